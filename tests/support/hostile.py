"""A result of every kind, from simulated data with names like markup, formulas and escapes."""

from functools import cache

import numpy as np
import pandas as pd

import tagloss
from support.tagging import programme

HOSTILE = ("<script>alert(1)</script>", "=cmd()", "$x^$ \x1b[31m")
FORMULA = "~ `<script>`"


def _named(frame, column):
    return frame.assign(
        **{
            "<script>": frame[column].map(
                dict(zip(sorted(set(frame[column])), HOSTILE, strict=False))
            )
        }
    )


@cache
def every_result():
    recaptures = _named(tagloss.examples.simulated("recaptures"), "sex").assign(**{"=cmd()": 1})
    batches, _ = programme(1, skill=(0, 0, 1), cruises=3)
    batches = batches.assign(tagger=_named(batches, "tagger")["<script>"])
    returns, histories = (
        pd.concat([tagloss.examples.simulated(kind).assign(**{"<script>": own}) for own in HOSTILE])
        for kind in ("returns", "histories")
    )
    study = {"family": "recovery", "title": HOSTILE[0], "replicates": 50, "estimators": ["1", "0"]}
    study |= {"truth": {"released": [900] * 3, "years": 4, "survival": 0.6, "recovery": 0.1}}
    plan = {"family": "shedding", "title": HOSTILE[0], "cv": 0.2, "choices": {"occasions": [3, 6]}}
    single = pd.DataFrame({"years": np.random.default_rng(1).exponential(1, 200), "<script>": 1})
    return {
        "shedding": tagloss.fit_shedding(recaptures, rate=["~ 1", FORMULA], initial="~ 1"),
        "estimators": tagloss.classical_estimators(recaptures, replicates=50),
        "taggers": tagloss.fit_taggers(batches),
        "correct": tagloss.correct_rates(single, released=2000, rate=0.2, rate_sd=0.02),
        "recovery": tagloss.fit_recovery(returns, survival=FORMULA, recovery="~ 1", initial="none"),
        "abundance": tagloss.fit_abundance(histories, survival=FORMULA, entry="~ 1"),
        "study": tagloss.run_study(study | {"scenarios": [{"name": own} for own in HOSTILE]}),
        "plan": tagloss.plan_study(plan | {"truth": {"rate": 0.5, "intervals": 90}}),
    }
