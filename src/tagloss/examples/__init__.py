"""Data that ship with tagloss."""

from importlib.resources import files

import pandas as pd

__all__ = ["lake_trout"]

_LAKE_TROUT_CREDIT = (
    "Fabrizio, Nichols, Hines, Swanson and Schram (1999), Canadian Journal of Fisheries and "
    "Aquatic Sciences 56: 1409-1419, Table 2."
)


def lake_trout() -> pd.DataFrame:
    """Lake Superior lake trout recaptured one year after tagging, 1978 to 1985.

    Each fish had a numbered anchor tag and a plain one. The plain tag marks a recapture whether or
    not the numbered tag is still there, so it serves as the permanent mark, and the counts are
    about the numbered tag alone. They are reconstructed from Table 2 of:

    Fabrizio, M.C., Nichols, J.D., Hines, J.E., Swanson, B.L. and Schram, S.T. (1999). Modeling
    data from double-tagging experiments to estimate heterogeneous rates of tag shedding in lake
    trout (Salvelinus namaycush). Canadian Journal of Fisheries and Aquatic Sciences 56: 1409-1419.
    """
    with files(__name__).joinpath("lake_trout.csv").open("rb") as file:
        frame = pd.read_csv(file)
    frame.attrs["credit"] = _LAKE_TROUT_CREDIT
    return frame
