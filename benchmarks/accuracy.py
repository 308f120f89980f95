"""Bias and coverage of 95% intervals in simulated studies with a known truth.

    python benchmarks/accuracy.py [REPLICATES]

Half the animals have a permanent mark. The simulator is the tests' own, which draws tag lifetimes.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import tagloss

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.plain import retention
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
}


def replicate(seed: int, truth: dict, sightings: int, options: dict, quantity: str) -> pd.DataFrame:
    data = simulate(seed, ANIMALS, marked=0.5, sightings=sightings, **truth)
    fit = tagloss.fit_shedding(data, times=1, **options)
    return (fit.comparison if len(fit.comparison.fits) > 1 else fit).predict(quantity=quantity)


def main() -> None:
    replicates = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
    print(f"{replicates} replicates of {ANIMALS} animals; Monte Carlo errors in brackets")
    for name, scenario in SCENARIOS.items():
        jobs = (delayed(replicate)(seed, *scenario) for seed in range(replicates))
        found = pd.concat(Parallel(n_jobs=-1)(jobs))
        truth, quantity = scenario[0], scenario[-1]
        value = truth["rate"] if quantity == "rate" else retention(1, **truth)
        errors = found.estimate / value - 1
        covered = ((found.lower <= value) & (value <= found.upper)).mean()  # unknown is a miss
        failed = found[["estimate", "lower", "upper"]].isna().any(axis=1).sum()
        print(
            f"{name:<42} {quantity:<9} bias {errors.mean():+.2%} ({errors.sem():.2%})  coverage "
            f"{covered:.1%} ({np.sqrt(covered * (1 - covered) / replicates):.1%})  failed {failed}",
            flush=True,
        )


if __name__ == "__main__":
    main()
