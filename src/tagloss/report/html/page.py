"""A result as HTML. Every value goes through Jinja's escaping, and the page runs no script."""

import base64
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

import jinja2
import numpy as np
import pandas as pd

from tagloss._version import __version__
from tagloss.base.errors import count_rows
from tagloss.base.wording import listed, printable
from tagloss.report.checks import MEANINGS
from tagloss.report.content import Account, Drawing, Table
from tagloss.report.figures import canvas
from tagloss.report.html.references import cited_in
from tagloss.report.origin import Origin
from tagloss.report.text.formatting import number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
    figures: Sequence[tuple[Drawing, "Figure"]],
    tables: Sequence[Table],
    origins: Sequence[Origin],
) -> str:
    skipped = account.sample.skipped if account.sample else ()
    by_meaning: dict[str, list[str]] = {}
    for header, role in account.sample.columns if account.sample else ():
        by_meaning.setdefault(MEANINGS[role] if role else _NO_ROLE, []).append(header)
    inputs = {own.label: own.checksum for origin in origins for own in origin.inputs}
    return _template("page.html").render(
        account=account,
        figures=[
            (own.caption, base64.b64encode(canvas.rendered(figure, "svg")).decode())
            for own, figure in figures
        ],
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


@cache
def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tagloss.report.html"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda own: printable(own) if type(own) is str else own,
    )
    return environment.get_template(name)


def _for_a_page(tables: Sequence[Table]) -> list[_Shown]:
    shown = []
    for table in tables:
        frame = table.frame if table.shown is None else table.shown
        if not table.title or frame.empty:
            continue
        head = frame.head(_MOST_ROWS)
        columns = [
            (str(name), [_cell(str(name), v) for v in own], own) for name, own in head.items()
        ]
        columns = [own for own in columns if any(text not in ("", "no") for text in own[1])]
        hidden = len(frame) - len(head)
        more = f" {hidden:,} more rows are in {table.name}.csv, which --out writes." * bool(hidden)
        shown.append(
            _Shown(
                title=table.title,
                header=[_HEADERS.get(name, name.replace("_", " ")) for name, _, _ in columns],
                numeric=[own.dtype.kind in "if" for _, _, own in columns],
                rows=list(zip(*(texts for _, texts, _ in columns), strict=True)),
                footnote=(table.footnote + more).strip(),
            )
        )
    return shown


def _cell(column: str, value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.isna(value):
        return "unknown" * (column == "estimate")
    if not isinstance(value, float):
        return "Wald" if (column, value) == ("interval", "wald") else str(value)
    if column in _DECIMALS and math.isfinite(value):
        return f"{value:.{_DECIMALS[column]}f}"
    whole = (value.is_integer() or abs(value) >= 1000) and abs(value) < 1e15
    return f"{value:,.0f}" if whole else number(value)
