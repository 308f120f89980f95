"""`simulate`: one data set from a specification."""

import numpy as np
import pandas as pd

from tagloss.base.errors import InputError, require_whole
from tagloss.studies.families import TRIALS, checked_family
from tagloss.studies.scenarios import OnlyOption, crossed, pick
from tagloss.studies.spec_file import Spec, load_spec, within

_OF_A_STUDY = ("truth", "scenarios", "factors")


def simulate(spec: Spec, *, seed: int = 1, only: OnlyOption = None) -> pd.DataFrame:
    """Simulate a data set with a known truth, in a layout that the readers take.

    Args:
        spec: The path of a TOML file, or a mapping with the same keys. Its `family` is
            `"shedding"`, `"recovery"` or `"abundance"`. A study gives its first scenario.
        seed: The same seed gives the same data.
        only: Picks among a study's scenarios, as for `run_study`.

    Raises:
        InputError: A key is unknown or missing, or a value is impossible.
    """
    require_whole("--seed", seed, 0, 2**128)
    source, values, _ = load_spec(spec)
    credit = f"Simulated by tagloss, with seed {seed}."
    with within(source):
        family = checked_family(values.pop("family", None))
        if any(key in values for key in _OF_A_STUDY):
            scenario = pick(crossed(*(values.get(key, {}) for key in _OF_A_STUDY)), only)[0]
            values = dict(scenario.truth)
            if scenario.factors:
                credit += f" The scenario is {scenario.label}."
        elif only:
            raise InputError("It is not a study, so --only has nothing to pick.")
        frame = TRIALS[family](values).table(np.random.default_rng(seed))
    frame.attrs["credit"] = credit
    return frame
