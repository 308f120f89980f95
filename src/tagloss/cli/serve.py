"""`tagloss app`."""

from typing import Any

from tagloss.api.options.shared import Command
from tagloss.base.options import NoOptions, Options, switch, whole

APP = Command(
    "app",
    "",
    NoOptions,
    argument="A file to open the page with.",
    needs_argument=False,
    help="""Open a point-and-click page in your browser.

    It runs on this computer alone, and needs no network. Stop it with Ctrl-C.
    """,
    examples="""
    tagloss app
    tagloss app recaptures.xlsx
    """,
)


class AppOptions(Options):
    port: int | None = whole("The port to listen on. By default, a free one.", least=0, most=65535)
    no_browser: bool = switch("Print the page's address, but do not open it.")


def serve(file: str | None, keywords: dict[str, Any], options: AppOptions) -> None:
    from tagloss.app.server import run_server  # which imports Shiny

    run_server(file, options.port or 0, open_browser=not options.no_browser)
