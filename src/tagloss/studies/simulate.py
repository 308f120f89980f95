"""`simulate`: one data set from a specification."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tagloss.abundance import simulation as histories
from tagloss.data.files import parse_toml, read_utf8
from tagloss.data.problems import InputError, choose, require_whole
from tagloss.data.wording import printable
from tagloss.recovery import simulation as returns

FORMAT = 1
_LAYOUT = 'Give a line for each value, as in family = "recovery" and survival = 0.6.'


def simulate(spec: str | os.PathLike[str] | Mapping[str, Any], *, seed: int = 1) -> pd.DataFrame:
    """Simulate a data set with a known truth, in a layout that the readers take.

    Args:
        spec: The path of a TOML file, or a mapping with the same keys. Its `family` is
            `"recovery"` or `"abundance"`.
        seed: The same seed gives the same data.

    Raises:
        InputError: A key is unknown or missing, or a value is impossible.
    """
    require_whole("--seed", seed, 0, 2**128)
    if isinstance(spec, Mapping):
        source, values = "the specification", dict(spec)
        choose("format", str(values.pop("format", FORMAT)), [str(FORMAT)])
    elif isinstance(spec, str | os.PathLike):
        source = printable(str(spec))
        values = parse_toml(read_utf8(Path(spec), "TOML")[0], source, FORMAT, _LAYOUT)
    else:
        raise InputError("spec must be the path of a TOML file, or a dict.")
    try:
        family = choose("family", values.pop("family", ""), ("recovery", "abundance"))
        random = np.random.default_rng(seed)
        if family == "recovery":
            frame = returns.simulate_returns(returns.checked_truth(values), random)
        else:
            frame = histories.simulate_histories(histories.checked_truth(values), random)
    except InputError as error:
        raise InputError(f"In {source}: {error}") from None
    frame.attrs["credit"] = f"Simulated by tagloss, with seed {seed}."
    return frame
