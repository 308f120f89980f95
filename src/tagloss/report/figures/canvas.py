"""The look of every figure. Series differ in marker and line as well as in colour, so that a
figure reads in grey, and the colours are Okabe and Ito's, for the colour-blind."""

import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from tagloss.base.wording import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")
WIDTH = 6.0  # inches: its text can still be read on a phone
GREY = "#666666"
_COLOURS = ("#0072B2", "#D55E00", "#000000", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", GREY)
_MARKERS = "os^DvPX*"
_LINES = ("-", "--", ":", "-.")
MOST_SERIES = len(_COLOURS)


def look(series: int, *, line: bool = True, marker: bool = True, **more: Any) -> dict[str, Any]:
    return {
        "color": _COLOURS[series % len(_COLOURS)],
        "linestyle": _LINES[series % len(_LINES)] if line else "none",
        "marker": _MARKERS[series % len(_MARKERS)] if marker else "",
        "markerfacecolor": "white" if series % 2 else _COLOURS[series % len(_COLOURS)],
        "markersize": 5.5,
        **more,
    }


def label(text: object, width: int = 50, lines: int = 2) -> str:
    """Users' text, wrapped. Matplotlib would take what lies between dollar signs as a formula."""
    wrapped = textwrap.wrap(printable(str(text)), width, max_lines=lines, placeholder="...")
    return "\n".join(wrapped).replace("$", r"\$")


def panels(
    count: int = 1, *, columns: int = 1, height: float = 3.6, share: bool = True
) -> tuple["Figure", list["Axes"]]:
    """`height` is that of each row."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = _figure_type()(figsize=(WIDTH, height * rows), layout="constrained")
    grid = figure.subplots(rows, columns, sharex=share, sharey=share, squeeze=False).ravel()
    for at, axes in enumerate(grid):
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#E5E5E5", linewidth=0.6)
        axes.set_axisbelow(True)
        axes.title.set_fontsize(10)
        axes.tick_params(labelbottom=not share or at + columns >= count)
    for unused in grid[count:]:
        unused.remove()
    return figure, list(grid[:count])


def finish(figure: "Figure", x: str = "", y: str = "", *, legend: bool = True) -> "Figure":
    """Name the axes, and put one legend above for all the panels."""
    if len(figure.axes) == 1:
        figure.axes[0].set(xlabel=label(x, 70), ylabel=label(y, 40))
    else:
        for name, text in ((figure.supxlabel, x), (figure.supylabel, y)):
            if text:
                name(label(text, 70), fontsize=10)
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        for handle, text in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(text, handle)
    if legend and len(entries) > 1:
        longest = max(len(line) for text in entries for line in text.split("\n"))
        columns = max(1, min(len(entries), 4, 72 // (longest + 8)))
        style: dict[str, Any] = {"loc": "outside upper center", "frameon": False, "fontsize": 9}
        figure.legend(list(entries.values()), list(entries), ncols=columns, **style)
        rows = math.ceil(sum(text.count("\n") + 1 for text in entries) / columns)
        figure.set_figheight(figure.get_figheight() + 0.2 * rows)
    return figure


def series_name(text: object, width: int = 60) -> str:
    """Matplotlib leaves a name out of the legend if it starts with an underscore."""
    name = label(text, width)
    return f" {name}" if name.startswith("_") else name


def whiskers(axes: "Axes", at: Any, rows: Any, *, across: bool = False, **style: Any) -> None:
    """Estimates with their intervals. `rows` has the columns estimate, lower and upper."""
    estimate, lower, upper = (np.asarray(rows[n], float) for n in ("estimate", "lower", "upper"))
    known = np.concatenate([estimate, lower, upper])
    far = 1.15 * np.max(known[np.isfinite(known)], initial=0)
    at, open_ended = np.asarray(at, float), np.isposinf(upper)
    upper = np.where(open_ended, far, upper)
    (axes.hlines if across else axes.vlines)(at, lower, upper, color=style["color"], linewidth=1.2)
    ends = (upper[open_ended], at[open_ended])
    arrow = {"marker": ">" if across else "^", "linestyle": "none", "color": style["color"]}
    axes.plot(*(ends if across else ends[::-1]), **arrow)
    axes.plot(*((estimate, at) if across else (at, estimate)), **style)


def whole_numbers(axes: "Axes", values: Sequence[float]) -> None:
    from matplotlib.ticker import MaxNLocator

    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.set_xlim(min(values) - 0.5, max(values) + 0.5)


def rendered(figure: "Figure", form: str) -> bytes:
    """The same bytes for the same figure. In SVG and PDF the text stays text."""
    import matplotlib

    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "tagloss", "pdf.fonttype": 42}
    undated = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}
    buffer = io.BytesIO()
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=form, dpi=200, metadata=undated.get(form))
    return buffer.getvalue()


@cache
def _figure_type() -> type["Figure"]:
    from matplotlib.figure import Figure

    class ShownFigure(Figure):
        """A notebook shows it even if pyplot has never been imported."""

        def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
            return rendered(self, "png"), {"width": int(100 * WIDTH)}

    return ShownFigure
