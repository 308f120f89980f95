"""Work that both release 4dbb44b and the checkout can do, for `against_release.py`.

    python benchmarks/workloads.py NAME FOLDER

prints the seconds that the tagloss on the path takes. It uses public names only.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from speed import LEATHERBACK, TUNA, fit_command, write_simulated
from timing import DATA, run, seconds_in_turn, seconds_of

import tagloss

BEARS = DATA / "black-bear" / "bears.csv"
POPULATION = {"family": "abundance", "survival": 0.8, "capture": 0.5, "retention": 0.8}


@dataclass(frozen=True)
class Workload:
    """`work` is given a file: a real one, or one that `write` makes."""

    work: Callable[[Path], object]
    data: Path | None = None
    write: Callable[[Path], object] | None = None
    speedup: float = 1 / 1.2  # the least that the checkout must reach
    once: bool = False  # it is too slow to repeat


def measured_animals(size: int, sites: int = 2) -> pd.DataFrame:
    """Histories of double-tagged animals, each with a site, and a length that sets survival."""
    random = np.random.default_rng(1)
    length, first = random.normal(55, 5, size).round(3), random.integers(0, 7, size)
    survival = 1 / (1 + np.exp(-1.4 - 0.08 * (length - 55)))
    alive, tags, seen = np.ones(size, bool), np.full(size, 2), np.zeros((size, 8), int)
    for occasion in range(8):
        later = occasion > first
        alive &= ~later | (random.random(size) < survival)
        tags = np.where(later, random.binomial(tags, 0.85), tags)
        caught = (occasion == first) | (later & alive & (random.random(size) < 0.5))
        seen[:, occasion] = np.where(caught, tags, 0)
    histories = ["".join(map(str, row)) for row in seen]
    site = [f"S{number}" for number in random.integers(0, sites, size)]
    return pd.DataFrame({"history": histories, "length": length, "site": site})


def simulated(**truth: object) -> Callable[[Path], object]:
    return lambda path: tagloss.simulate(truth).to_csv(path, index=False)


def write_million_histories(path: Path) -> None:
    table = tagloss.simulate(POPULATION | {"superpopulation": 1_250_000, "occasions": 10})
    rows = np.random.default_rng(1).permutation(table.history.repeat(table["count"]).to_numpy())
    pd.DataFrame({"history": rows[:1_000_000]}).to_csv(path, index=False)


def estimates(function: str, **options: object) -> Callable[[Path], object]:
    return lambda path: getattr(tagloss, function)(path, **options).estimates


def summary(function: str, **options: object) -> Callable[[Path], object]:
    return lambda path: getattr(tagloss, function)(path, **options).summary()


def command(path: Path) -> None:
    run(fit_command(path))


def study(name: str, replicates: int) -> Workload:
    return Workload(lambda _: tagloss.run_study(name, replicates=replicates, jobs=1), once=True)


WORKLOADS = {
    "command: tuna": Workload(command, TUNA),
    "command: a million rows of days": Workload(
        command, write=partial(write_simulated, rows=1_000_000, dated=False)
    ),
    "command: a million rows of dates": Workload(
        command, write=partial(write_simulated, rows=1_000_000, dated=True)
    ),
    "shedding: 1,000 bootstrap refits": Workload(
        estimates("fit_shedding", initial="~ 1", ci="bootstrap", jobs=1), TUNA
    ),
    "shedding: leatherback log": Workload(
        summary("fit_shedding", permanent=True, dependence="~ 1"), LEATHERBACK
    ),
    "recovery: 40 by 40 years": Workload(
        estimates("fit_recovery", model="1"),
        write=simulated(family="recovery", released=[1000] * 40, survival=0.6, recovery=0.1),
    ),
    "abundance: dependent loss": Workload(
        estimates(
            "fit_abundance",
            survival_only=True,
            column={"permanent": "perm"},
            retention="~ tag",
            dependence="~ 1",
            ci="wald",
        ),
        DATA / "marked-tagloss" / "tagloss.csv",
    ),
    "abundance: dippers": Workload(
        estimates("fit_abundance", survival="~ 1", ci="wald"), DATA / "mark" / "dipper.inp"
    ),
    "abundance: a million histories": Workload(
        estimates("fit_abundance", survival="~ 1", ci="wald"), write=write_million_histories
    ),
    "abundance: 30 occasions by time": Workload(
        estimates("fit_abundance", survival="~ time", capture="~ time", ci="wald"),
        write=simulated(**POPULATION, superpopulation=10_000, occasions=30),
    ),
    "study: venerus-2013": study("venerus-2013", 500),
    "study: waterhouse-hoenig-2012": study("waterhouse-hoenig-2012", 10_000),
    "study: malcolm-white-2020": study("malcolm-white-2020", 25),
    "covariate: survival by length": Workload(
        summary("fit_abundance", survival="~ length"),
        DATA.parent / "cases" / "files" / "continuous_covariate.csv",
        speedup=15,
        once=True,
    ),
    "profiles: Rivalan's curve": Workload(
        summary("fit_shedding", curve="rivalan"), BEARS, speedup=10, once=True
    ),
    "profiles: Weibull with immediate loss": Workload(
        summary("fit_shedding", curve="weibull", initial="~ tag"), TUNA, speedup=10, once=True
    ),
    "profiles: sparse returns": Workload(
        summary("fit_recovery", model="0"),
        write=simulated(family="recovery", released=[40] * 25, survival=0.6, recovery=0.05),
        speedup=10,
        once=True,
    ),
}


def file_of(name: str, folder: Path) -> Path:
    return WORKLOADS[name].data or folder / f"{list(WORKLOADS).index(name)}.csv"


def main() -> None:
    name, folder = sys.argv[1:]
    workload = WORKLOADS[name]
    call = partial(workload.work, file_of(name, Path(folder)))
    for function in tagloss.__all__:  # imports are not charged
        getattr(tagloss, function)
    print(seconds_of(call) if workload.once else seconds_in_turn(call)[0])


if __name__ == "__main__":
    main()
