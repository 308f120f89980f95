"""Timers and a memory gauge for the benchmarks, and the report of their targets.

The processes started here do their linear algebra on one thread, and so do the calls timed here.
The environment variable REPEATS sets how many runs a median is taken over.
"""

import os
import platform
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path

import psutil
from threadpoolctl import threadpool_limits

os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"))

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
REPEATS = int(os.environ.get("REPEATS", "7"))
TAGLOSS = [sys.executable, "-m", "tagloss"]
IMPORT_PANDAS = [sys.executable, "-c", "import pandas"]


def clock() -> float:
    """The CPU time of this process and its ended children, which other work disturbs little.

    Windows does not count the children's, so there it is the wall clock.
    """
    if os.name == "nt":
        return time.perf_counter()
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def seconds_of(call: Callable[[], object]) -> float:
    started = clock()
    call()
    return clock() - started


def run(command: list[str]) -> None:
    subprocess.run(command, check=True, capture_output=True)


def is_wanted(name: str) -> bool:
    """Whether a benchmark's name holds a word of the command line, if that has any."""
    return not sys.argv[1:] or any(word.casefold() in name.casefold() for word in sys.argv[1:])


class Report:
    def __init__(self, repeats: int = REPEATS) -> None:
        self.missed = False
        print(
            f"{platform.system()}, {os.cpu_count()} cores, Python {platform.python_version()}, "
            f"pandas {version('pandas')}; medians of {repeats} runs"
        )

    def __call__(
        self, name: str, value: float, detail: str, target: float, *, at_least: bool = False
    ) -> None:
        missed = value < target if at_least else value > target
        self.missed |= missed
        bound = f"at {'least' if at_least else 'most'} {target:<4g} {'MISSED' if missed else 'met'}"
        print(f"{name:<52} {value:6.2f}  {bound:<20} {detail}", flush=True)


def time_ratio(command: list[str], baseline: list[str]) -> tuple[float, str]:
    """The two take turns, so that a slow spell of the machine falls on both."""
    ours, theirs = seconds_in_turn(partial(run, command), partial(run, baseline))
    return ours / theirs, f"{ours:.2f} s / {theirs:.2f} s"


def peak_gigabytes(command: list[str]) -> float:
    """Sampled every millisecond. Children count, as a Windows launcher starts one."""
    peak = 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            try:
                family = [process, *process.children()]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            except psutil.Error:
                break
            time.sleep(0.001)
    return peak / 1e9


def seconds_in_turn(*calls: Callable[[], object]) -> list[float]:
    """The median time of each call."""
    seconds: list[list[float]] = [[] for _ in calls]
    with threadpool_limits(1):
        for _ in range(REPEATS + 1):
            for taken, call in zip(seconds, calls, strict=True):
                taken.append(seconds_of(call))
    return [statistics.median(taken[1:]) for taken in seconds]  # the first run warms caches
