"""Time and memory of the three published studies, as whole commands.

    python benchmarks/speed_studies.py

Exits with 1 if a target is missed, or if one core and two give different numbers.
"""

import subprocess
import sys
import time

from timing import Report, peak_gigabytes

from tagloss.studies.spec_file import SHIPPED

STUDY = [sys.executable, "-m", "tagloss", "study"]
ROUNDS = 3


def run_all(jobs: int) -> tuple[float, list[bytes]]:
    started = time.perf_counter()
    commands = ([*STUDY, name, "--jobs", str(jobs), "--json"] for name in SHIPPED)
    outputs = [subprocess.run(own, check=True, capture_output=True).stdout for own in commands]
    return time.perf_counter() - started, outputs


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
    rounds = [(run_all(1), run_all(2)) for _ in range(ROUNDS)]
    if any(one[1] != two[1] for one, two in rounds):
        sys.exit("The numbers depend on the cores.")
    one, two = (
        sorted(seconds for seconds, _ in own)[ROUNDS // 2] for own in zip(*rounds, strict=True)
    )
    report("all three on two cores, seconds", two, "", 300)
    report("one core / two cores", one / two, f"{one:.0f} s / {two:.0f} s", 1.7, at_least=True)
    peak = max(peak_gigabytes([*STUDY, name, "--jobs", "2", "--json"]) for name in SHIPPED)
    report("peak GB, with the workers", peak, "", 2)
    found = growth("waterhouse-hoenig-2012", "truth=0prime", 10_000, 100_000, 5 * 13)
    report("growth in memory / results kept", *found, 1.5)
    return int(report.missed)


if __name__ == "__main__":
    sys.exit(main())
