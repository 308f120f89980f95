"""Time and memory of the three published studies. It takes about ten minutes.

    python benchmarks/speed_studies.py

Exits with 1 if a target is missed, or if one core and two give different numbers.
"""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable

from timing import TAGLOSS, Report, peak_gigabytes

PUBLISHED = ("venerus-2013", "waterhouse-hoenig-2012", "malcolm-white-2020")
STUDY = [*TAGLOSS, "study"]
ROUNDS = 3


def as_commands(jobs: int) -> list[list[str]]:
    return [[*STUDY, name, "--jobs", str(jobs), "--json"] for name in PUBLISHED]


def in_one_process(jobs: int) -> list[list[str]]:
    """Python and the workers start once, not three times."""
    each = f"print(tagloss.run_study(name, jobs={jobs}).to_json())"
    return [[sys.executable, "-c", f"import tagloss\nfor name in {PUBLISHED}: {each}"]]


def timed(commands: list[list[str]]) -> tuple[float, bytes]:
    started = time.perf_counter()
    outputs = [
        subprocess.run(command, check=True, capture_output=True).stdout for command in commands
    ]
    return time.perf_counter() - started, b"".join(outputs)


def on_one_and_two(commands: Callable[[int], list[list[str]]]) -> tuple[float, float]:
    rounds = [(timed(commands(1)), timed(commands(2))) for _ in range(ROUNDS)]
    if any(one[1] != two[1] for one, two in rounds):
        sys.exit("The numbers depend on the cores.")
    one, two = (
        statistics.median(seconds for seconds, _ in runs) for runs in zip(*rounds, strict=True)
    )
    return one, two


def growth(name: str, only: str, few: int, many: int, estimates: int) -> tuple[float, str]:
    """The memory that more replicates add, over the 32 bytes that each estimate is kept in."""
    small, large = (
        peak_gigabytes([*STUDY, name, "--only", only, "--jobs", "1", "--replicates", str(size)])
        for size in (few, many)
    )
    kept = 32e-9 * (many - few) * estimates
    return (large - small) / kept, f"{small:.2f} GB to {large:.2f} GB, of which {kept:.2f} GB kept"


def main() -> int:
    report = Report(ROUNDS)
    for name, commands in (("three commands", as_commands), ("one process", in_one_process)):
        one, two = on_one_and_two(commands)
        report(f"{name}: seconds on two cores", two, "", 300)
        report(
            f"{name}: one core / two", one / two, f"{one:.0f} s / {two:.0f} s", 1.7, at_least=True
        )
    peak = max(peak_gigabytes(command) for command in as_commands(2))
    report("peak GB, with the workers", peak, "", 2)
    added = growth("waterhouse-hoenig-2012", "truth=0prime", 10_000, 100_000, 5 * 13)
    report("growth in memory / results kept", *added, 1.5)
    return int(report.missed)


if __name__ == "__main__":
    sys.exit(main())
