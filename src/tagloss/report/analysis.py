"""What every result offers: a summary, figures, a page and a folder of tables."""

import inspect
import os
from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from tagloss.base.errors import InputError, choose
from tagloss.base.files import write_atomically
from tagloss.base.options import with_home
from tagloss.base.wording import quoted
from tagloss.report.content import Account, Drawing, Table
from tagloss.report.export import csv_bytes, make_folder, spare_inputs
from tagloss.report.figures import canvas
from tagloss.report.folder import write_folder
from tagloss.report.origin import Origin
from tagloss.report.tables import diagnostic_table
from tagloss.report.text.formatting import Summarised
from tagloss.report.text.screen import Section, on_screen

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Summarised):
    _origins: tuple[Origin, ...] = field(default=(), kw_only=True)

    @property
    def diagnostics(self) -> pd.DataFrame:
        """Every warning, with its stable code."""
        return diagnostic_table(self._account().warnings)

    def summary(self, *, full: bool = False) -> str:
        """The text that the command prints: one screen, unless it is asked for in `full`."""
        return on_screen(self._sections(), full=full)

    @abstractmethod
    def to_json(self) -> str:
        """The document that `--json` prints."""

    def plot(self, name: str | None = None, **options: Any) -> "Figure":
        """A Matplotlib figure: the main one, or another by its `name`.

        Raises:
            InputError: There is no such figure. The message lists those that there are.
        """
        drawings = {drawing.name: drawing for drawing in self._drawings()}
        if not drawings:
            raise InputError("There is nothing to draw, as there are no estimates.")
        drawing = drawings[choose("The figure", name or next(iter(drawings)), drawings)]
        if unknown := set(options).difference(inspect.signature(drawing.draw).parameters):
            raise InputError(f"The figure {drawing.name} takes no {quoted(min(unknown))}.")
        return drawing.figure(**options)

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write one HTML page that needs no other file, and give its path."""
        from tagloss.report.html.page import whole_page

        check_report_path(path := Path(with_home(path)), "path")
        spare_inputs([path], self._input_paths())
        figures = [
            (drawing.caption, canvas.rendered(drawing.figure(), "svg"))
            for drawing in self._drawings()
            if not drawing.slow
        ]
        make_folder(path.parent)
        write_atomically(path, whole_page(self._account(), figures, self._tables(), self._origins))
        return path

    def save(
        self, folder: str | os.PathLike[str], *, figures: str | Iterable[str] = "png"
    ) -> list[Path]:
        """Write the tables as CSV, the JSON, and the `figures` as png, svg, pdf or none.

        They take the place of all that an earlier run wrote there. No other file is touched.
        """
        forms = checked_formats(figures, "figures")
        files = {f"{table.name}.csv": csv_bytes(table.frame) for table in self._tables()}
        files["result.json"] = (self.to_json() + "\n").encode(errors="replace")
        for drawing in self._drawings() if forms else ():
            if not drawing.slow:
                figure = drawing.figure()
                files |= {f"{drawing.name}.{form}": canvas.rendered(figure, form) for form in forms}
        return write_folder(Path(with_home(folder)), files, self._input_paths())

    def _repr_html_(self) -> str:
        from tagloss.report.html.page import notebook_view

        return notebook_view(self._account(), self._tables())

    def _input_paths(self) -> list[Path]:
        return [given.path for origin in self._origins for given in origin.inputs if given.path]

    @abstractmethod
    def _sections(self) -> list[Section]: ...

    @abstractmethod
    def _account(self) -> Account: ...

    @abstractmethod
    def _tables(self) -> list[Table]: ...

    @abstractmethod
    def _drawings(self) -> list[Drawing]: ...


def checked_formats(figures: str | Iterable[str], option: str = "--figures") -> list[str]:
    texts = [figures] if isinstance(figures, str) else figures
    words = [word for text in texts for word in str(text).split(",")]
    chosen = [choose(option, word, (*canvas.FORMATS, "none")) for word in words]
    return [form for form in canvas.FORMATS if form in chosen]


def check_report_path(path: Path, option: str = "--report") -> None:
    if path.suffix.casefold() not in (".html", ".htm"):
        raise InputError(f"{option} cannot be {quoted(path)}. Give a name that ends in .html.")
