"""A study's fits against the papers' own way: R, one replicate at a time, with the Hessian.

    python benchmarks/against_r.py

It needs Rscript (Debian's r-base-core). Both sides get the same simulated replicates and one
thread, and neither is charged for starting or for simulating. Exits with 1 if the estimates differ
or a target is missed.
"""

import os

os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"))

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from timing import REPEATS, Report

from tagloss.studies.abundance.batch.statistics import summarise_histories
from tagloss.studies.abundance.trial import Populations
from tagloss.studies.recovery.simulation import follow_releases
from tagloss.studies.shedding.simulation import follow_animals
from tagloss.studies.specification import read_study
from tagloss.studies.trial import Estimator, Outcomes

BASELINE = Path(__file__).parent / "baseline"
TARGET = 30


@dataclass
class Contest:
    family: str
    rows: np.ndarray  # a replicate in each, for R
    settings: list
    fit: Callable[[], list[Outcomes]]
    columns: Callable[[list[Outcomes]], list[np.ndarray]]  # estimates and errors, as R gives them


def trial_of(name: str, only: dict):
    study = read_study(name, only, None, None)
    return study.trial(study.scenarios[0])


def shedding(scenario: str) -> Contest:
    trial, random = trial_of("venerus-2013", {"scenario": scenario}), np.random.default_rng(1)
    states = np.array([follow_animals(trial.truth, random) for _ in range(500)])
    estimators = [Estimator(name, name) for name in ("riv_full", "riv_nz", "riv_first", "kw_exact")]
    return Contest(
        "shedding",
        states.reshape(len(states), -1),
        trial.truth.days.tolist(),
        lambda: trial.estimate(states, estimators, 0.95),
        lambda outcomes: [row for one in outcomes for row in one.scores["rate", ()][1:3]],
    )


def recovery() -> Contest:
    trial = trial_of("waterhouse-hoenig-2012", {"truth": "0prime", "fouled_reporting": 0.5})
    returns = follow_releases(trial.truth, np.random.default_rng(1), 500)
    return Contest(
        "recovery",
        returns.sum(axis=(2, 3)).reshape(len(returns), -1),
        trial.truth.released.tolist(),
        lambda: trial.estimate(returns, [Estimator("0prime", "0prime")], 0.95),
        lambda outcomes: [
            row for year in list(outcomes[0].scores.values())[:2] for row in year[1:3]
        ],
    )


def abundance() -> Contest:
    point = {"superpopulation": 1000, "occasions": 10, "double_tagged": 1}
    point |= {"survival": 0.5, "capture": 0.5, "retention": 0.5}
    trial = trial_of("malcolm-white-2020", point)
    random, rows, parts = np.random.default_rng(1), [], []
    for _ in range(100):
        table = trial.table(random)
        tags = table.history.map(lambda history: tuple(pair.count("1") for pair in history.split()))
        distinct = table["count"].groupby(tags).sum()
        rows.append([value for states, count in distinct.items() for value in (count, *states)])
        counts = summarise_histories(table, trial.marks)
        parts.append(Populations(counts, counts, np.array([table.attrs["truth"]["abundance"]])))
    populations, width = Populations.joined(parts), max(map(len, rows))

    def columns(outcomes: list[Outcomes]) -> list[np.ndarray]:
        *rates, size = list(outcomes[0].scores.values())[:4]
        return [*(row for rate in rates for row in rate[1:3]), size[1]]

    return Contest(
        "abundance",
        np.array([row + [0] * (width - len(row)) for row in rows]),
        [trial.occasions],
        lambda: trial.estimate(populations, [Estimator("included", "included")], 0.95),
        columns,
    )


def compete(contest: Contest, folder: Path) -> tuple[float, str]:
    """The two take turns, so that a slow spell of the machine falls on both."""
    np.savetxt(given := folder / "given.csv", contest.rows, fmt="%d", delimiter=",")
    command = ["Rscript", BASELINE / "run.R", BASELINE / f"{contest.family}.R", given]
    command += [written := folder / "estimates.csv", *map(str, contest.settings)]
    theirs, ours = [], []
    for _ in range(REPEATS):
        theirs.append(float(subprocess.run(command, check=True, capture_output=True).stdout))
        for _ in range(3):
            started = time.process_time()
            with np.errstate(all="ignore"):
                outcomes = contest.fit()
            ours.append(time.process_time() - started)
    gaps = np.abs(
        np.column_stack(contest.columns(outcomes)) / np.loadtxt(written, delimiter=",") - 1
    )
    estimates, errors = gaps[:, ::2].max(), gaps[:, 1::2].max()
    if not (estimates < 0.001 and errors < 0.02):
        sys.exit(f"{contest.family}: estimates differ by {estimates:.3%}, errors by {errors:.3%}.")
    slow, fast = (
        1000 * statistics.median(seconds) / len(contest.rows) / len(outcomes)
        for seconds in (theirs, ours)
    )
    agreement = f"estimates within {estimates:.0e}, errors {errors:.0e}"
    return slow / fast, f"{slow:.2f} ms / {fast:.4f} ms; {agreement}"


def main() -> int:
    if not shutil.which("Rscript"):
        sys.exit("This needs R. On Debian: apt-get install r-base-core")
    report = Report()
    contests = {
        "shedding, four exact estimators in A1": shedding("A1"),
        "the same in the sparsest, D20": shedding("D20"),
        "recovery, model 0prime": recovery(),
        "abundance, 10 occasions": abundance(),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, contest in contests.items():
            report(f"R / ours: {name}", *compete(contest, Path(folder)), TARGET, at_least=True)
    return int(report.missed)


if __name__ == "__main__":
    sys.exit(main())
