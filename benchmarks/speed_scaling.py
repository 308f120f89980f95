"""How `tagloss abundance` grows with animals, covariates and sites. All the data are simulated.

    python benchmarks/speed_scaling.py [WORD OF A NAME ...]

Exits with 1 if a target is missed.
"""

import math
import sys
import tempfile
from functools import partial
from pathlib import Path

from timing import TAGLOSS, Report, is_wanted, peak_gigabytes, seconds_in_turn, seconds_of
from workloads import measured_animals

import tagloss


def fit(path: Path, **options: object) -> object:
    return tagloss.fit_abundance(path, **options).estimates


def continuous_covariate(report: Report, folder: Path) -> None:
    few, many = folder / "few.csv", folder / "many.csv"
    measured_animals(1000).to_csv(few, index=False)
    measured_animals(10_000).to_csv(many, index=False)
    calls = (partial(fit, path, survival="~ length") for path in (many, few))
    slow, quick = seconds_in_turn(*calls)
    detail = f"{slow:.2f} s / {quick:.2f} s"
    report("survival by length: 10,000 animals / 1,000", slow / quick, detail, 12)
    command = [*TAGLOSS, "abundance", str(many), "--survival", "~ length"]
    report("the 10,000 as a command, peak GB", peak_gigabytes(command), "", 1)


def groups(report: Report, folder: Path) -> None:
    """The sites are a column of categories here: no animal moves."""
    paths = [folder / f"{sites}.csv" for sites in (20, 2)]
    for path in paths:
        measured_animals(1000, sites=int(path.stem)).to_csv(path, index=False)
    slow, quick = seconds_in_turn(*(partial(fit, path, survival="~ site") for path in paths))
    report("survival by site: 20 sites / 2", slow / quick, f"{slow:.2f} s / {quick:.2f} s", 12)


def movement(report: Report, folder: Path) -> None:
    truth = {"superpopulation": 100_000, "occasions": 20, "sites": 5, "movement": 0.05}
    truth |= {"survival": 0.8, "capture": 0.5, "retention": 0.8}
    tagloss.simulate({"family": "abundance", **truth}).to_csv(
        path := folder / "sites.csv", index=False
    )
    fits = []
    seconds = seconds_of(lambda: fits.append(fit(path, survival="~ site", capture="~ site")))
    size = fits[0].query("parameter == 'superpopulation'").estimate.iloc[0]
    if not math.isclose(size, truth["superpopulation"], rel_tol=0.02):
        sys.exit(f"The fit is wrong, so its speed means nothing: superpopulation {size}.")
    report("5 sites, 20 occasions, 100,000 animals, seconds", seconds, "one run", 30)
    command = [*TAGLOSS, "abundance", str(path), "--survival", "~ site", "--capture", "~ site"]
    report("the same as a command, peak GB", peak_gigabytes(command), "", 1)


def main() -> int:
    report = Report()
    with tempfile.TemporaryDirectory() as folder:
        for part in (continuous_covariate, groups, movement):
            if is_wanted(part.__name__):
                part(report, Path(folder))
    return int(report.missed)


if __name__ == "__main__":
    sys.exit(main())
