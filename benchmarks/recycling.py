"""The recycling correction in simulated populations: bias, coverage, the bootstrap and ranking.

    python benchmarks/recycling.py [REPLICATES [coverage|bootstrap|ranking]]

`tagloss.simulate` follows each animal, and shares no probability code with the likelihood.
"""

import sys

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import tagloss

SIZE = 1000
SEVERE = {"survival": 0.9, "capture": 0.9, "retention": 0.2}
MILD = {"survival": 0.9, "capture": 0.5, "retention": 0.5}
VARYING = {"capture": [0.6, 0.6, 0.4, 0.7, 0.5, 0.8, 0.4, 0.6, 0.7, 0.5], "removed": 0.1}
BY_TIME = {"capture": "~ time", "equal": "capture[time=1|2]"}
# name: (truth, options for the fit)
POINTS = {
    "0.9, 0.9, 0.2": (SEVERE, {}),
    "0.9, 0.5, 0.5": (MILD, {}),
    "0.75, 0.74, 0.8": ({"survival": 0.75, "capture": 0.74, "retention": 0.8}, {}),
    "0.5, 0.5, 0.5": ({"survival": 0.5, "capture": 0.5, "retention": 0.5}, {}),
    "0.9, 0.9, 0.9": ({**SEVERE, "retention": 0.9}, {}),
    "0.9, 0.9, 0.2, entries known to be equal": (SEVERE, {"entry": "~ 1"}),
    "0.9, by time, 0.2, a tenth removed": (SEVERE | VARYING, BY_TIME),
    "0.9, by time, 0.5, a tenth removed": (MILD | VARYING, BY_TIME),
}
# name: (truth, two formulas for one parameter, of which the first is true)
CONTESTS = {
    "survival constant": ({}, {"survival": ["~ 1", "~ trend"]}),
    "survival by trend": (
        {"survival": (1 / (1 + np.exp(0.2 * np.arange(9) - 2.6))).tolist()},
        {"survival": ["~ trend", "~ 1"]},
    ),
    "entries equal": ({}, {"entry": ["~ 1", "~ time"]}),
    "entries equal, against a trend": ({}, {"entry": ["~ 1", "~ trend"]}),
    "entries by time": (
        {"entry": [1, 2, 1, 0.5, 1, 2, 1, 0.5, 1, 2]},
        {"entry": ["~ time", "~ 1"]},
    ),
}


def population(truth: dict, seed: int) -> pd.DataFrame:
    spec = {"family": "abundance", "superpopulation": SIZE, "occasions": 10}
    return tagloss.simulate(spec | truth, seed=seed)


def totals(truth: dict, options: dict, seed: int) -> pd.DataFrame:
    data = population(truth, seed)
    fit = tagloss.fit_abundance(data, **{"survival": "~ 1", "ci": "wald", **options})
    estimates = pd.concat(
        [
            fit.usual[:1].assign(parameter="usual superpopulation"),
            fit.estimates.query("parameter == 'superpopulation'"),
            fit.estimates.query("parameter == 'abundance' and time == 5"),
            fit.estimates.query("parameter == 'survival'"),
        ]
    )
    real = [SIZE, SIZE, data.attrs["truth"]["abundance"][4], truth["survival"]]
    return estimates.assign(truth=real)


def repeat(replicates: int, work, *arguments) -> list:
    return Parallel(n_jobs=-1)(delayed(work)(*arguments, seed) for seed in range(replicates))


def describe(name: str, results: pd.DataFrame) -> None:
    for quantity, rows in results.groupby("parameter", sort=False):
        errors = rows.estimate / rows.truth - 1
        covered = rows.truth.between(rows.lower, rows.upper).mean()  # unknown is a miss
        failed = rows[["estimate", "lower", "upper"]].isna().any(axis=1).sum()
        print(
            f"{name:<42} {quantity:<22} bias {errors.mean():+.3f} spread {errors.std():.3f} "
            f"median width {((rows.upper - rows.lower) / rows.truth).median():.3f} "
            f"coverage {covered:.1%} failed {failed}",
            flush=True,
        )


def coverage(replicates: int) -> None:
    for name, point in POINTS.items():
        describe(name, pd.concat(repeat(replicates, totals, *point)))


def bootstrap(replicates: int) -> None:
    """The same populations under both intervals. A fifth as many, as each takes 200 more fits."""
    for name in list(POINTS)[:3]:
        for method in ("wald", "bootstrap"):
            options = {"ci": method, "replicates": 200, "jobs": 1}
            results = pd.concat(repeat(replicates // 5, totals, POINTS[name][0], options))
            describe(f"{name}, {method}", results.query("parameter == 'superpopulation'"))


def contest(truth: dict, options: dict, seed: int) -> float:
    """Twice the log-likelihood that the second model gains, less twice its extra parameters."""
    data = population(truth, seed)
    ((name, formulas),) = options.items()
    true, other = (
        tagloss.fit_abundance(data, **{name: formula}, ci="wald") for formula in formulas
    )
    return true.aic - other.aic


def ranking(replicates: int) -> None:
    for point, base in {"0.9, 0.9, 0.2": SEVERE, "0.9, 0.5, 0.5": MILD}.items():
        for name, (truth, options) in CONTESTS.items():
            gains = np.array(repeat(replicates, contest, base | truth, options))
            print(
                f"{point} {name:<32} the true model ranks first in {(gains < 0).mean():.1%}, "
                f"by {-gains.mean():.2f} of AIC on average",
                flush=True,
            )


def main() -> None:
    replicates = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    print(f"{replicates} replicates. Points are survival, capture and retention.")
    for part in (coverage, bootstrap, ranking):
        if sys.argv[2:] in ([], [part.__name__]):
            part(replicates)


if __name__ == "__main__":
    main()
