"""What a result has to show, whether on a page, in a folder or in a notebook."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tagloss.inference.sample import Sample

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Table:
    """`name` is its file's. One with no `title` is only written to a folder.

    `shown` is what a page has in its place, where that is less.
    """

    name: str
    title: str
    frame: pd.DataFrame
    shown: pd.DataFrame | None = None
    footnote: str = ""


@dataclass(frozen=True, eq=False)
class Drawing:
    """One that is too `slow` is drawn only when it is asked for by name."""

    name: str
    caption: str
    draw: Callable[..., "Figure"]
    slow: bool = False

    def figure(self, **options: object) -> "Figure":
        with np.errstate(all="ignore"):
            return self.draw(**options)


@dataclass(frozen=True, eq=False)
class Account:
    """A result in words. `blocks` are titled lists, such as what was found and assumed."""

    title: str
    answer: Sequence[str]
    warnings: Sequence[str]
    notes: Sequence[str]
    methods: str
    seed: int
    sample: Sample | None = None
    blocks: Sequence[tuple[str, Sequence[str]]] = ()
