"""Warnings with stable codes, tests of assumptions, and assumptions that cannot be tested."""

import math
import re
import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Literal, Self


class Diagnostic(str):
    """A warning's text, which also knows its `code` in the catalogue and any `model` it is of.

    It is a string because results have always given their warnings as strings.
    """

    code: str
    model: str | None

    def __new__(cls, code: str, text: str, model: str | None = None) -> Self:
        diagnostic = super().__new__(cls, text)
        diagnostic.code, diagnostic.model = code, model
        return diagnostic

    def __getnewargs__(self) -> tuple[str, str, str | None]:  # type: ignore[override]
        return self.code, self.text, self.model

    @property
    def text(self) -> str:
        return str.__str__(self)


def coded(warning: str, model: str | None = None) -> Diagnostic:
    """The warning as a diagnostic of this `model`. Plain text gets the code `uncoded`."""
    if isinstance(warning, Diagnostic):
        return Diagnostic(warning.code, warning.text, model or warning.model)
    return Diagnostic("uncoded", warning, model)


@dataclass(frozen=True)
class Check:
    """A test of one assumption. `z` is NaN unless the test has a direction.

    `points_to` names the departure that a failure suggests, and is empty if the test passes.
    """

    name: str
    statistic: float
    df: int
    p: float
    z: float = math.nan
    points_to: str = ""


@dataclass(frozen=True)
class Assumption:
    """Something that the data cannot test, and the way in which the answer errs if it fails."""

    code: str
    text: str
    direction: Literal["too low", "too high", "either way"]


@dataclass(frozen=True)
class CatalogueEntry:
    section: str
    meaning: str
    remedy: str


@cache
def catalogue() -> dict[str, CatalogueEntry]:
    """Every code of a warning. Each file in `catalogue/` is one section of the manual's page."""
    entries: dict[str, CatalogueEntry] = {}
    for file in sorted((files(__package__) / "catalogue").iterdir(), key=lambda file: file.name):
        codes = tomllib.loads(file.read_text(encoding="utf-8"))
        section = codes.pop("section")
        entries |= {code: CatalogueEntry(section, **entry) for code, entry in codes.items()}
    return entries


def catalogue_markdown() -> str:
    """The tables of the manual's page of warnings."""
    sections: dict[str, list[str]] = {}
    for code, entry in catalogue().items():
        cells = (f"`{code}`", entry.meaning, entry.remedy)
        row = " | ".join(re.sub(r"\\?\|", r"\\|", " ".join(cell.split())) for cell in cells)
        sections.setdefault(entry.section, []).append(f"| {row} |\n")
    header = "| Code | Meaning | What to do |\n|---|---|---|\n"
    return "\n".join(
        f"## {section}\n\n{header}{''.join(rows)}" for section, rows in sorted(sections.items())
    )
