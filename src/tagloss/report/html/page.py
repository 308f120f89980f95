"""A result as HTML. Every value goes through Jinja's escaping, and the page runs no script."""

import base64
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from tagloss._version import __version__
from tagloss.base.errors import count_rows
from tagloss.base.wording import listed, printable
from tagloss.report.checks import MEANINGS
from tagloss.report.content import Account, Table
from tagloss.report.html.references import cited_in
from tagloss.report.origin import Origin
from tagloss.report.text.formatting import number

Figures = Sequence[tuple[str, bytes]]  # each one's caption, and its SVG

_NO_ROLE = "a covariate, if a formula names it"
_MOST_ROWS = 100
_MOST_SKIPPED = 500
_IN_A_NOTEBOOK = 3  # tables
_HEADERS = {
    **{"se": "SE", "aic": "AIC", "aicc": "AICc", "bic": "BIC", "qaic": "QAIC", "qaicc": "QAICc"},
    **{"loglik": "log-likelihood", "level": "group", "interval": "method", "cv": "CV"},
}
_DECIMALS = {
    "loglik": 3,
    "weight": 3,
    **dict.fromkeys(("aic", "aicc", "bic", "qaic", "qaicc", "delta"), 2),
}


@dataclass(frozen=True)
class _Shown:
    title: str
    header: list[str]
    numeric: list[bool]
    rows: list[tuple[str, ...]]
    footnote: str


def whole_page(
    account: Account,
    figures: Figures,
    tables: Sequence[Table],
    origins: Sequence[Origin],
) -> str:
    skipped = account.sample.skipped if account.sample else ()
    by_meaning: dict[str, list[str]] = {}
    for header, role in account.sample.columns if account.sample else ():
        by_meaning.setdefault(MEANINGS.get(role, role) if role else _NO_ROLE, []).append(header)
    inputs = {given.label: given.checksum for origin in origins for given in origin.inputs}
    return _template("page.html").render(
        account=account,
        figures=_encoded(figures),
        tables=_for_a_page(tables),
        columns=[(listed(headers, 60), meaning) for meaning, headers in by_meaning.items()],
        skipped=skipped[:_MOST_SKIPPED],
        skipped_rows=count_rows(skipped),
        skipped_more=max(0, len(skipped) - _MOST_SKIPPED),
        references=cited_in(account.methods),
        commands=list(map(str, origins)),
        inputs=inputs,
        version=__version__,
    )


def notebook_view(account: Account, tables: Sequence[Table]) -> str:
    shown = _for_a_page(tables)[:_IN_A_NOTEBOOK]
    return _template("notebook.html").render(account=account, tables=shown)


def embedded_view(account: Account, figures: Figures, tables: Sequence[Table]) -> str:
    """The answer, figures and tables, as part of another page."""
    shown = {"figures": _encoded(figures), "tables": _for_a_page(tables)}
    return _template("embedded.html").render(account=account, **shown)


def _encoded(figures: Figures) -> list[tuple[str, str]]:
    return [(caption, base64.b64encode(svg).decode()) for caption, svg in figures]


def _template(name: str) -> jinja2.Template:
    return templates_of("tagloss.report.html").get_template(name)


@cache
def templates_of(package: str) -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader(package),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_as_text,
    )


def _as_text(value: object) -> object:
    is_markup = hasattr(value, "__html__")  # what a macro returns
    return printable(value) if isinstance(value, str) and not is_markup else value


def _for_a_page(tables: Sequence[Table]) -> list[_Shown]:
    shown = []
    for table in tables:
        frame = table.frame if table.shown is None else table.shown
        if not table.title or frame.empty:
            continue
        head = frame.head(_MOST_ROWS)
        cells = {
            name: [_cell(str(name), value) for value in column] for name, column in head.items()
        }
        cells = {name: texts for name, texts in cells.items() if set(texts) - {"", "no"}}
        footnote = table.footnote
        if hidden := len(frame) - len(head):
            footnote += f" {hidden:,} more rows are in {table.name}.csv, which --out writes."
        shown.append(
            _Shown(
                title=table.title,
                header=[_HEADERS.get(str(name), str(name).replace("_", " ")) for name in cells],
                numeric=[head[name].dtype.kind in "if" for name in cells],
                rows=list(zip(*cells.values(), strict=True)),
                footnote=footnote.strip(),
            )
        )
    return shown


def _cell(column: str, value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.isna(value):
        return "unknown" if column == "estimate" else ""
    if not isinstance(value, float):
        return "Wald" if (column, value) == ("interval", "wald") else str(value)
    if column in _DECIMALS and math.isfinite(value):
        return f"{value:.{_DECIMALS[column]}f}"
    whole = (value.is_integer() or abs(value) >= 1000) and abs(value) < 1e15
    return f"{value:,.0f}" if whole else number(value)
