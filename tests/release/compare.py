"""How a JSON document may differ from its pin: by new keys, new quantities and rounding."""

import json
import re
from functools import cache

from release.cases import KEY_ONLY, PINS

LIKELIHOODS = {"loglik", "aic", "aicc", "bic", "qaic", "qaicc", "delta", "likelihood_ratio"}

# Released results that were wrong: a pattern for the line that reports each, and what was wrong.
CORRECTED: dict[str, str] = {
    r"abundance\.(capture_by_time|numeric_capture)\.goodness_of_fit\.(g|pearson|c_hat)": (
        "Rounding error chose which of two equally expected cells to pool. The first is now taken."
    ),
    r"recovery\.\w+\.(models\[\d\]\.estimates|averaged)\[\d+ initial\]\.lower ": (
        "With no tag lost at once, the limit was half as far from 1 as the exact one."
    ),
    r"shedding\.set\.(models\[2\]\.\w+|averaged)\[[048] \w+\]\.(lower|upper) ": (
        "A rate that rests on about five losses had too low an upper limit."
    ),
}


@cache
def pins(group):
    return json.loads((PINS / f"{group}.json").read_text(encoding="utf-8"))


def differences(pinned, actual, path="", slack=1e-6):
    """Yield a line for each place at which `actual` breaks with `pinned`."""
    if isinstance(pinned, dict) and isinstance(actual, dict):
        # An optimiser may stop anywhere that is a small part of a standard error away.
        slack = max(1e-6, 1e-3 * (pinned.get("se") or 0)) if "estimate" in pinned else 1e-6
        for key, value in pinned.items():
            if key not in actual:
                yield f"{path}.{key} is missing"
            elif key == "level" and value != actual[key]:
                yield f"{path}.level was {value}, and is {actual[key]}"
            elif key not in KEY_ONLY:
                yield from differences(value, actual[key], f"{path}.{key}", slack)
    elif isinstance(pinned, list) and isinstance(actual, list):
        if path.endswith((".derived", ".averaged", ".usual", ".performance")):
            released = {row["parameter"] for row in pinned}
            actual = [row for row in actual if row["parameter"] in released]
        if len(pinned) != len(actual):
            yield f"{path} had {len(pinned)} rows, and has {len(actual)}"
            return
        for index, (old, new) in enumerate(zip(pinned, actual, strict=True)):
            label = f"{index} {old.get('parameter', '')}" if isinstance(old, dict) else str(index)
            yield from differences(old, new, f"{path}[{label.strip()}]")
    elif isinstance(pinned, float) and isinstance(actual, int | float):
        key = path.rpartition(".")[2]
        relative = 1e-5 if key == "estimate" else 1e-3
        tolerance = 1e-4 if key in LIKELIHOODS else slack + relative * abs(pinned)
        if not abs(actual - pinned) <= tolerance:
            yield f"{path} was {pinned}, and is {actual}"
    elif pinned != actual:
        yield f"{path} was {pinned!r}, and is {actual!r}"


def assert_holds(group, name, actual):
    lines = [
        line
        for line in differences(pins(group)[name], actual, f"{group}.{name}")
        if not any(re.match(pattern, line) for pattern in CORRECTED)
    ]
    assert not lines, "\n".join([f"{len(lines)} differences from the release:", *lines[:15]])
