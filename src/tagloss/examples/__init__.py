"""Data that ship with tagloss."""

from importlib.resources import files

import pandas as pd

from tagloss.base.errors import choose

__all__ = ["lake_trout", "simulated"]

_LAKE_TROUT_CREDIT = (
    "Fabrizio, Nichols, Hines, Swanson and Schram (1999), Canadian Journal of Fisheries and "
    "Aquatic Sciences 56: 1409-1419, Table 2."
)
_TRUTHS = {
    "recaptures": "5% lost at once, then yearly rates of 0.15 for females and 0.32 for males",
    "returns": "survival 0.65, and a yearly retention of 0.8",
    **dict.fromkeys(
        ("releases", "recoveries"),
        "harvest 0.25, live release 0.1, natural mortality 0.2, reporting 0.45 and retention 0.8",
    ),
    "histories": "a superpopulation of 2,000, survival 0.85, capture 0.5 and retention 0.7",
    "multistate": (
        "a superpopulation of 1,500, survival 0.85 at A and 0.7 at B, capture 0.5, retention 0.75, "
        "and movement 0.3 from A to B and 0.15 from B to A"
    ),
    "live_dead": (
        "a superpopulation of 1,500, survival 0.8, capture 0.5, retention 0.75, dead recovery 0.4 "
        "and fidelity 0.85"
    ),
    "robust_design": (
        "a superpopulation of 600 in four periods of three samples, survival 0.8, capture 0.35, "
        "retention 0.75, emigration 0.2 and immigration 0.5"
    ),
}


def lake_trout() -> pd.DataFrame:
    """Lake Superior lake trout recaptured one year after tagging, 1978 to 1985.

    Each fish had a numbered anchor tag and a plain one. The plain tag marks a recapture whether or
    not the numbered tag is still there, so it serves as the permanent mark, and the counts are
    about the numbered tag alone. They are reconstructed from Table 2 of:

    Fabrizio, M.C., Nichols, J.D., Hines, J.E., Swanson, B.L. and Schram, S.T. (1999). Modeling
    data from double-tagging experiments to estimate heterogeneous rates of tag shedding in lake
    trout (Salvelinus namaycush). Canadian Journal of Fisheries and Aquatic Sciences 56: 1409-1419.
    """
    return _read("lake_trout", _LAKE_TROUT_CREDIT)


def simulated(kind: str) -> pd.DataFrame:
    """Give the simulated data of a page of the manual.

    Args:
        kind: `"recaptures"`, `"returns"` or `"histories"`; or histories of one of the designs
            `"multistate"`, `"live_dead"` and `"robust_design"`; or a fishery's `"releases"` and
            `"recoveries"`.

    Returns:
        The records, whose `attrs["credit"]` gives the truth.

    Examples:
        >>> import tagloss
        >>> histories = tagloss.examples.simulated("multistate")
        >>> list(histories.columns)
        ['history', 'count']
    """
    kind = choose("kind", kind, _TRUTHS)
    return _read(f"simulated_{kind}", f"Simulated by tagloss, with {_TRUTHS[kind]}.")


def _read(name: str, credit: str) -> pd.DataFrame:
    with files(__name__).joinpath(f"{name}.csv").open("rb") as file:
        frame = pd.read_csv(file)
    frame.attrs["credit"] = credit
    return frame
