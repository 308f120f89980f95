"""Bias and coverage of 95% intervals in simulated studies with a known truth.

    python benchmarks/accuracy.py [REPLICATES [PART OF A STUDY'S NAME]]

The simulators are the tests' own, which draw tag lifetimes.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import tagloss

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.plain import retention
from support.returns import dated_animals
from support.sightings import blur, counted, simulate_log
from support.simulation import simulate

ANIMALS = 400
CONSTANT = {"rate": 0.3}
# name: (truth, sightings per animal, options for the fit, quantity). Retention is at one year.
SCENARIOS = {
    "Constant rate, Wald": (CONSTANT, 1, {"rate": "~ 1"}, "rate"),
    "Constant rate, profile": (CONSTANT, 1, {"ci": "profile", "rate": "~ 1"}, "rate"),
    "Constant rate, bootstrap": (
        CONSTANT,
        1,
        {"ci": "bootstrap", "rate": "~ 1", "jobs": 1},
        "rate",
    ),
    "Each animal seen up to 3 times": (CONSTANT, 3, {"rate": "~ 1"}, "rate"),
    "About 5 losses": ({"rate": 0.003}, 1, {"rate": "~ 1"}, "rate"),
    "Rate near 0 beside immediate loss": (
        {"rate": 0.005, "initial": 0.95},
        1,
        {"initial": "~ 1"},
        "rate",
    ),
    "The same, with Wald intervals": (
        {"rate": 0.005, "initial": 0.95},
        1,
        {"initial": "~ 1", "ci": "wald"},
        "rate",
    ),
    "Weibull": (
        {**CONSTANT, "curve": "weibull", "shape": 1.5},
        1,
        {"curve": "weibull"},
        "retention",
    ),
    "Averaged, with and without immediate loss": (
        {**CONSTANT, "initial": 0.97},
        1,
        {"initial": ["none", "~ 1"]},
        "retention",
    ),
    "Dependent loss": ({**CONSTANT, "dependence": 2}, 1, {"dependence": "~ 1"}, "dependence"),
}


def fitted(truth: dict, sightings: int, options: dict, quantity: str, seed: int) -> pd.DataFrame:
    data = simulate(seed, ANIMALS, marked=0.5, sightings=sightings, **truth)
    fit = tagloss.fit_shedding(data, times=1, **options)
    estimates = (fit.comparison if len(fit.comparison.fits) > 1 else fit).predict(quantity=quantity)
    return estimates.assign(truth=truth.get(quantity) or retention(1, **truth))


def from_log(share_in_doubt: float, seed: int) -> pd.DataFrame:
    log = blur(seed, counted(simulate_log(seed, 60, detection=0.5)), share_in_doubt)
    fit = tagloss.fit_shedding(log, rate="~ 1", per="day", matrices=100)
    return fit.estimates.assign(truth=1 / 400)


def corrected(seed: int) -> pd.DataFrame:
    """Fishing 0.3 and natural mortality 0.9; reporting is known with an error of its own."""
    random, released = np.random.default_rng([1, seed]), 2000
    fit = tagloss.fit_shedding(simulate(seed, ANIMALS, initial=0.9), initial="~ 1")
    death, shed = random.exponential([1 / 1.2, 1 / 0.3], (released, 2)).T
    returned = (shed > death) & (random.random(released) < 0.25 * 0.9 * 0.8)
    options = {"reporting": random.normal(0.8, 0.03), "reporting_sd": 0.03, "replicates": 1000}
    recoveries = pd.DataFrame({"years": death[returned]})
    result = tagloss.correct_rates(recoveries, released=released, fit=fit, **options)
    return result.estimates.assign(truth=[0.25, 1.2])


def from_returns(retention: str, seed: int) -> pd.DataFrame:
    """Five releases of 1,000, half with two tags, of which a fifth go each year at any moment."""
    animals = dated_animals(seed, 1000, 5, loss=-np.log(0.8), doubles=0.5)
    estimates = tagloss.fit_recovery(animals, model="1", retention=retention).estimates
    return estimates[estimates.parameter == "survival"].assign(truth=np.exp(-0.5))


def from_taggers(spread: float, seed: int) -> pd.DataFrame:
    """Six taggers of 100 animals each, whose log rates are normal about that of 0.3."""
    rates = 0.3 * np.exp(np.random.default_rng([2, seed]).normal(0, spread, 6)).repeat(100)
    taggers = {"tagger": np.repeat(list("ABCDEF"), 100)}
    animals = simulate(seed, 600, rate=rates[:, None], covariates=taggers)
    estimates = tagloss.fit_shedding(animals, rate="~ (1|tagger)").estimates
    return estimates.assign(truth=estimates.parameter.map({"rate": 0.3, "sd": spread}))


def main() -> None:
    replicates = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
    studies = {name: partial(fitted, *scenario) for name, scenario in SCENARIOS.items()}
    studies["A log of 60 animals"] = partial(from_log, 0)
    studies["A log, a sixth of sightings in doubt"] = partial(from_log, 0.3)
    studies["Six taggers, much alike"] = partial(from_taggers, 0.15)
    studies["Six taggers, unlike"] = partial(from_taggers, 0.7)
    studies["Corrected rates"] = corrected
    studies["Tag returns, ignoring tag loss"] = partial(from_returns, "none")
    studies["Tag returns, joint model"] = partial(from_returns, "~ 1")
    wanted = sys.argv[2].casefold() if len(sys.argv) > 2 else ""
    print(f"{replicates} replicates; Monte Carlo errors in brackets")
    for name, study in (pair for pair in studies.items() if wanted in pair[0].casefold()):
        results = pd.concat(Parallel(n_jobs=-1)(map(delayed(study), range(replicates))))
        for quantity, rows in results.groupby("parameter"):
            errors = rows.estimate / rows.truth - 1
            covered = rows.truth.between(rows.lower, rows.upper).mean()  # unknown is a miss
            failed = rows[["estimate", "lower", "upper"]].isna().any(axis=1).sum()
            print(
                f"{name:<42} {quantity:<15} bias {errors.mean():+.2%} ({errors.sem():.2%})  "
                f"coverage {covered:.1%} ({np.sqrt(covered * (1 - covered) / replicates):.1%})  "
                f"failed {failed}",
                flush=True,
            )


if __name__ == "__main__":
    main()
