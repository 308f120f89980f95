"""Time of `tagloss recovery` on the striped bass and the sablefish, after import.

    python benchmarks/speed_recovery.py

Each run reads the file from ../shared/data, fits the model, and gives its estimates and covariance.
Exits with 1 if a target is missed.
"""

import sys
from functools import partial
from typing import Any

from timing import DATA, Report, seconds_in_turn

import tagloss

# file: (options, milliseconds)
FITS: dict[str, tuple[dict[str, Any], float]] = {
    "striped-bass/catch_and_release.csv": (
        {"reporting": 0.43, "hooking": 0.09, "natural": "~ I(year >= 2000)"},
        76,
    ),
    "sablefish/returns.csv": (
        {"model": "1", "max_years": 14, "survival": "~ 1", "recovery": "~ recovery_site"},
        500,
    ),
}


def fit(name: str, options: dict[str, Any]) -> object:
    result = tagloss.fit_recovery(DATA / name, **options)
    return result.estimates, result.vcov


def main() -> int:
    report = Report()
    for name, (options, target) in FITS.items():
        (seconds,) = seconds_in_turn(partial(fit, name, options))
        report(f"{name}, in ms", 1000 * seconds, "", target)
    return int(report.missed)


if __name__ == "__main__":
    sys.exit(main())
