"""What every result offers: a summary, figures, a page and a folder of tables."""

import inspect
import os
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tagloss.base.errors import InputError, choose
from tagloss.base.files import write_atomically
from tagloss.base.wording import quoted
from tagloss.report.content import Account, Drawing, Table
from tagloss.report.export import make_folder, spare_inputs, write_table
from tagloss.report.figures import canvas
from tagloss.report.origin import Origin
from tagloss.report.text.formatting import Summarised
from tagloss.report.text.screen import Section, on_screen

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Summarised):
    _origins: tuple[Origin, ...] = field(default=(), kw_only=True)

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
        drawings = {own.name: own for own in self._drawings()}
        if not drawings:
            raise InputError("There is nothing to draw, as there are no estimates.")
        drawing = drawings[choose("The figure", name or next(iter(drawings)), drawings)]
        if unknown := set(options).difference(inspect.signature(drawing.draw).parameters):
            raise InputError(f"The figure {drawing.name} takes no {quoted(min(unknown))}.")
        return drawing.figure(**options)

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write one HTML page that needs no other file, and give its path."""
        from tagloss.report.html.page import whole_page

        check_report_path(path := Path(path))
        self._spare_inputs([path])
        figures = [(own, own.figure()) for own in self._drawings() if not own.slow]
        make_folder(path.parent)
        write_atomically(path, whole_page(self._account(), figures, self._tables(), self._origins))
        return path

    def save(
        self, folder: str | os.PathLike[str], *, figures: str | Iterable[str] = "png"
    ) -> list[Path]:
        """Write the tables as CSV, the JSON, and the `figures` as png, svg, pdf or none."""
        folder, forms = Path(folder), checked_formats(figures)
        tables = {folder / f"{own.name}.csv": own.frame for own in self._tables()}
        drawings = [own for own in self._drawings() if forms and not own.slow]
        pictures = [folder / f"{own.name}.{form}" for own in drawings for form in forms]
        self._spare_inputs(paths := [*tables, folder / "result.json", *pictures])
        make_folder(folder)
        for path, frame in tables.items():
            write_table(path, frame)
        write_atomically(folder / "result.json", self.to_json() + "\n")
        for drawing in drawings:
            figure = drawing.figure()
            for form in forms:
                write_atomically(folder / f"{drawing.name}.{form}", canvas.rendered(figure, form))
        return paths

    def _repr_html_(self) -> str:
        from tagloss.report.html.page import notebook_view

        return notebook_view(self._account(), self._tables())

    def _spare_inputs(self, paths: Sequence[Path]) -> None:
        inputs = (own.path for origin in self._origins for own in origin.inputs)
        spare_inputs(paths, filter(None, inputs))

    @abstractmethod
    def _sections(self) -> list[Section]: ...

    @abstractmethod
    def _account(self) -> Account: ...

    @abstractmethod
    def _tables(self) -> list[Table]: ...

    @abstractmethod
    def _drawings(self) -> list[Drawing]: ...


def checked_formats(figures: str | Iterable[str]) -> list[str]:
    texts = [figures] if isinstance(figures, str) else figures
    words = [word for text in texts for word in str(text).split(",")]
    chosen = [choose("--figures", word, (*canvas.FORMATS, "none")) for word in words]
    return [form for form in canvas.FORMATS if form in chosen]


def check_report_path(path: Path) -> None:
    if path.suffix.casefold() not in (".html", ".htm"):
        raise InputError(f"--report cannot be {quoted(path)}. Give a name that ends in .html.")
