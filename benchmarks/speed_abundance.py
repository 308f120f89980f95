"""Time and memory of `tagloss abundance`, after import and with the covariance.

    python benchmarks/speed_abundance.py

The small fits use ../shared/data, and the large ones simulated data. Exits with 1 if a target is
missed.
"""

import math
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import DATA, TAGLOSS, Report, peak_gigabytes, seconds_in_turn

import tagloss

TRUTH = {"family": "abundance", "survival": 0.8, "capture": 0.5, "retention": 0.8}
# file: (options, milliseconds)
SMALL = {
    "marked-tagloss/tagloss.csv": (
        {
            "survival_only": True,
            "column": {"permanent": "perm"},
            "retention": "~ tag",
            "dependence": "~ 1",
        },
        65,
    ),
    "mark/dipper.inp": ({"survival": "~ 1"}, 60),
    "possums/first_day.csv": ({"survival": "~ 1", "heterogeneity": "2"}, 100),
    "geese/geese.inp": (
        {"symbols": "sites", "survival_only": True, "survival": "~ site", "capture": "~ site"},
        64,
    ),
    "sea-lions/sealions.csv": (
        {
            "survival_only": True,
            "permanent": True,
            "survival": "~ 1",
            "capture": "~ site",
            "fix": "capture[site=A,time=19]=0",
        },
        160,
    ),
}
# A profile is then needed too, which is no part of the peer's time, nor of the target.
AT_A_BOUNDARY = {"sea-lions/sealions.csv"}


def fitted(data: Path, **options: object) -> pd.DataFrame:
    """From the file to every estimate, with its standard error and Wald interval."""
    return tagloss.fit_abundance(data, ci="wald", **options).estimates


def time_small(name: str, options: dict) -> tuple[float, str]:
    covariance, intervals = seconds_in_turn(
        lambda: tagloss.fit_abundance(DATA / name, ci="wald", **options).vcov,
        lambda: fitted(DATA / name, **options),
    )
    detail = f"{1000 * covariance:.0f} to the covariance, {1000 * intervals:.0f} to every interval"
    return 1000 * (covariance if name in AT_A_BOUNDARY else intervals), detail


def time_million(path: Path) -> tuple[float, str]:
    """A row for each history, in random order."""
    frame = tagloss.simulate(TRUTH | {"superpopulation": 1_250_000, "occasions": 10})
    rows = np.random.default_rng(1).permutation(frame.history.repeat(frame["count"]).to_numpy())
    pd.DataFrame({"history": rows[:1_000_000]}).to_csv(path, index=False)
    survival = fitted(path, survival="~ 1").estimate[0]
    if len(rows) < 1_000_000 or not math.isclose(survival, TRUTH["survival"], rel_tol=0.01):
        sys.exit(f"The fit is wrong, so its speed means nothing: survival {survival}.")
    ours, reading = seconds_in_turn(
        lambda: fitted(path, survival="~ 1"), lambda: pd.read_csv(path, dtype=str)
    )
    return ours / reading, f"{ours:.2f} s / {reading:.2f} s"


def main() -> int:
    report = Report()
    for name, (options, target) in SMALL.items():
        if (DATA / name).exists():
            report(f"{name}, ms", *time_small(name, options), target)
        else:
            print(f"Not measured: {name}, which is absent.")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "histories.csv"
        report("a million histories / read_csv", *time_million(path), 3)
        frame = tagloss.simulate(TRUTH | {"superpopulation": 10_000, "occasions": 30})
        frame.to_csv(path, index=False)
        ours, constant = seconds_in_turn(
            lambda: fitted(path, survival="~ time", capture="~ time"),
            lambda: fitted(path, survival="~ 1"),
        )
        detail = f"{ours / constant:.0f} times constant rates"
        report("30 occasions, all by time, seconds", ours, detail, 15)
        command = [*TAGLOSS, "abundance", str(path), "--json"]
        command += ["--survival", "~ time", "--capture", "~ time"]
        report("the same as a command, peak GB", peak_gigabytes(command), "", 1)
    return int(report.missed)


if __name__ == "__main__":
    sys.exit(main())
