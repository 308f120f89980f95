"""How often the directed tests reject at the 5% level, in simulated populations with tag loss.

    python benchmarks/directed_tests.py [REPLICATES]

Where the model is true, each share should be near 5% or below it.
"""

import sys

import numpy as np

import tagloss
from tagloss.models.capture_recapture.directed_tests import (
    Captures,
    capture_frequencies,
    directed_tests,
)

OPEN = {"superpopulation": 2000, "occasions": 7, "survival": 0.8, "capture": 0.4, "retention": 0.7}
SITES = OPEN | {"superpopulation": 10_000, "sites": ["A", "C"], "movement": 0.2}
SITES |= {"capture": {"A": 0.2, "C": 0.7}, "survival": {"A": 0.9, "C": 0.7}}
CLOSED = {"closed": True, "superpopulation": 300, "occasions": 5, "retention": 1}
CLOSED |= {"capture": [0.2, 0.5, 0.3, 0.15, 0.4]}
SCENARIOS = {
    "true model": OPEN,
    "true model, 50,000 animals": OPEN | {"superpopulation": 50_000},
    "true model, tags unread": OPEN | {"superpopulation": 10_000, "unread": 0.2},
    "true model, two sites": SITES,
    "30% transients": OPEN | {"transients": 0.3},
    "trap-happy": OPEN | {"caught_last": 1},
    "trap-happy, two sites": SITES | {"caught_last": 1},
    "closed, true model": CLOSED,
    "closed, true model, tag loss": CLOSED | {"superpopulation": 3000, "retention": 0.7},
    "closed, capture SD 1": CLOSED | {"capture_sd": 1},
    "closed, capture SD 1, tag loss": CLOSED | {"capture_sd": 1, "retention": 0.85},
}


def rejections(truth: dict, seed: int) -> dict[str, bool]:
    frame = tagloss.simulate({"family": "abundance", **truth}, seed=seed)
    rows = tagloss.read_histories(frame)._rows
    sites = None if rows.sites is None else rows.sites[rows.history]
    captures = Captures(rows.states[rows.history], rows.count, rows.removed, sites=sites)
    checks = [capture_frequencies(captures)] if "closed" in truth else directed_tests(captures)
    return {check.name: check.p < 0.05 for check in checks}


def main(replicates: int) -> None:
    for name, truth in SCENARIOS.items():
        runs = [rejections(truth, seed) for seed in range(replicates)]
        shares = [f"{test} {np.mean([run[test] for run in runs]):.1%}" for test in runs[0]]
        print(f"{name:32}", ", ".join(shares), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 400)
