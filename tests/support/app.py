"""`tagloss app`, started as a user starts it, on a loopback port of its own."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager


@contextmanager
def served(*arguments, folder):
    """The process and the address that it printed. `folder` is its working and temporary folder."""
    command = [sys.executable, "-m", "tagloss", "app", *map(str, arguments), "--no-browser"]
    environment = {**os.environ, **dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder))}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=folder, env=environment, **pipes) as process:
        try:
            address = process.stdout.readline().strip()
            assert address, process.stderr.read()
            yield process, address
        finally:
            stop(process)


def stop(process):
    process.send_signal(signal.SIGINT if os.name == "posix" else signal.SIGTERM)
    try:
        process.wait(20)
    finally:
        process.kill()
