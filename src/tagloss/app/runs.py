"""One run, made in a worker: the public function's result, in each form that the page offers."""

import io
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import tagloss
from tagloss.base.files import holding
from tagloss.base.progress import announce
from tagloss.report.analysis import Analysis
from tagloss.report.export import workbook_bytes
from tagloss.report.figures import canvas
from tagloss.report.html.page import embedded_view, whole_page
from tagloss.report.origin import Origin

DOWNLOADS = {
    "report.html": "Report",
    "tables.xlsx": "Tables (Excel)",
    "figures.zip": "Figures",
    "result.json": "JSON",
    "plan.toml": "Plan file",
}


@dataclass(frozen=True)
class Run:
    """`view` is HTML, and `code` the same run by language."""

    command: str
    title: str
    headline: str
    warnings: int
    view: str
    code: Mapping[str, str]
    downloads: Mapping[str, bytes]


def analyse(function: str, name: str, files: Mapping[str, bytes], keywords: dict[str, Any]) -> Run:
    with holding(files):
        result: Analysis = getattr(tagloss, function)(name, **keywords)
    account, tables, (origin,) = result._account(), result._tables(), result._origins
    figures, archive = _figures(result)
    announce("Writing the report")
    downloads = {
        "report.html": whole_page(account, figures, tables, [origin]).encode(errors="replace"),
        "tables.xlsx": workbook_bytes({table.name: table.frame for table in tables}),
        "figures.zip": archive,
        "result.json": result.to_json().encode(errors="replace"),
    }
    if origin.command == "plan":
        downloads[name] = files[name]
    return Run(
        command=origin.command,
        title=account.title,
        headline=" ".join(account.answer[:2]),
        warnings=len(account.warnings),
        view=embedded_view(account, figures, tables),
        code=_code(origin),
        downloads={name: content for name, content in downloads.items() if content},
    )


def _figures(result: Analysis) -> tuple[list[tuple[str, bytes]], bytes]:
    """Each figure's caption and SVG, and an archive of them all as SVG and PNG."""
    figures = []
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for drawing in (drawing for drawing in result._drawings() if not drawing.slow):
            announce(f"Drawing the figure of {drawing.name}")
            figure = drawing.figure()
            figures.append((drawing.caption, canvas.rendered(figure, "svg")))
            archive.writestr(f"{drawing.name}.svg", figures[-1][1])
            archive.writestr(f"{drawing.name}.png", canvas.rendered(figure, "png"))
    return figures, buffer.getvalue() if figures else b""


def _code(origin: Origin) -> dict[str, str]:
    return {
        "Command": str(origin),
        "Python": f"import tagloss\n\nresult = {origin.in_python()}\nprint(result.summary())",
        "R": (
            f'source(reticulate::import("tagloss.r")$script)\n\nresult <- {origin.in_r()}\n'
            "print(result)"
        ),
    }
