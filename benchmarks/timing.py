"""Timers and a memory gauge for the benchmarks, and the report of their targets."""

import os
import platform
import statistics
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd
import psutil

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
REPEATS = 7


class Report:
    def __init__(self, repeats: int = REPEATS) -> None:
        self.missed = False
        print(
            f"{platform.system()}, {os.cpu_count()} cores, Python {platform.python_version()}, "
            f"pandas {pd.__version__}; medians of {repeats} runs"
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
    seconds: tuple[list[float], list[float]] = ([], [])
    for _ in range(REPEATS + 1):
        for taken, each in zip(seconds, (command, baseline), strict=True):
            started = time.perf_counter()
            subprocess.run(each, check=True, capture_output=True)
            taken.append(time.perf_counter() - started)
    ours, theirs = (statistics.median(taken[1:]) for taken in seconds)  # the first warms caches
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
    """Medians within this process, after import."""
    seconds: list[list[float]] = [[] for _ in calls]
    for _ in range(REPEATS + 1):
        for taken, call in zip(seconds, calls, strict=True):
            started = time.perf_counter()
            call()
            taken.append(time.perf_counter() - started)
    return [statistics.median(taken[1:]) for taken in seconds]
