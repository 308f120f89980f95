"""`simulate`: one data set from a specification."""

import numpy as np
import pandas as pd

from tagloss.base.errors import InputError
from tagloss.base.keywords import takes
from tagloss.base.options import schema
from tagloss.studies.families import TRIALS
from tagloss.studies.keys.file_keys import ScenarioKeys
from tagloss.studies.keys.spec_file import Spec, checked_table, load_spec, within
from tagloss.studies.options import SimulateOptions
from tagloss.studies.scenarios import crossed, pick


@takes(SimulateOptions)
def simulate(spec: Spec, options: SimulateOptions) -> pd.DataFrame:
    """Simulate a data set with a known truth, in a layout that the readers take.

    Args:
        spec: The path of a TOML file, or a mapping with the same keys. Its `family` is
            `"shedding"`, `"recovery"` or `"abundance"`. A study gives its first scenario.

    Returns:
        The records. Their `attrs["credit"]` says that they are simulated, and for capture histories
        `attrs["truth"]` holds the numbers of animals that were really there.

    Raises:
        InputError: A key is unknown or missing, or a value is impossible.

    Examples:
        >>> import tagloss
        >>> truth = {"superpopulation": 500, "occasions": 4, "survival": 0.8, "capture": 0.5}
        >>> histories = tagloss.simulate({"family": "abundance", "retention": 0.7, **truth})
        >>> histories.attrs["truth"]["superpopulation"]
        500
    """
    seed, only = options.seed, options.only
    source, values, _ = load_spec(spec)
    credit = f"Simulated by tagloss, with seed {seed}."
    with within(source):
        values = checked_table("it", values)
        keys = ScenarioKeys(
            **{key: values.pop(key) for key in values.keys() & schema(ScenarioKeys)}
        )
        if keys.has_scenarios:
            scenario = pick(crossed(keys), only)[0]
            values = dict(scenario.truth)
            if scenario.factors:
                credit += f" The scenario is {scenario.label}."
        elif only:
            raise InputError("It is not a study, so --only has nothing to pick.")
        frame = TRIALS[keys.family](values).table(np.random.default_rng(seed))
    frame.attrs["credit"] = credit
    return frame
