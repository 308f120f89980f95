"""The loops' cache, tried on a small loop in a process of its own."""

import subprocess
import sys

LOOP = """
import sys
import numpy as np
from helper import amount
from tagloss.base.compiled import CompiledLoop
from tagloss.base.progress import watching

@CompiledLoop
def fill(array):
    array[0] = amount()

array = np.zeros(1)
with watching(print):
    fill(float(sys.argv[1]))(array)
print(array[0], "numba" in sys.modules)
"""
HELPER = "from tagloss.base.compiled import inlined\n@inlined\ndef amount():\n    return {}\n"


def test_a_loop_is_compiled_only_for_much_work_once_and_again_when_its_helper_changes(tmp_path):
    def run(work, amount):
        (tmp_path / "helper.py").write_text(HELPER.format(amount))
        command = [sys.executable, "-B", str(tmp_path / "loop.py"), str(work)]
        printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        return "Compiling fill" in printed, printed.splitlines()[-1]

    (tmp_path / "loop.py").write_text(LOOP)
    assert run(10, 1) == (False, "1.0 False")
    assert run(1e9, 1) == (True, "1.0 True")
    assert run(1e9, 1) == (False, "1.0 True")
    assert run(1e9, 2) == (True, "2.0 True")
