"""Time of `tagloss recovery` on the striped bass and the sablefish, after import.

    python benchmarks/speed_recovery.py

Each run reads the file from ../shared/data, fits the model, and gives the covariance and every
estimate with its Wald interval. The time with the default intervals is shown beside that. Exits
with 1 if a target is missed.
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
        if (DATA / name).exists():
            by_wald = partial(fit, name, options | {"ci": "wald"})
            wald, auto = seconds_in_turn(by_wald, partial(fit, name, options))
            report(f"{name}, in ms", 1000 * wald, f"{1000 * auto:.0f} with --ci auto", target)
    return int(report.missed)


if __name__ == "__main__":
    sys.exit(main())
