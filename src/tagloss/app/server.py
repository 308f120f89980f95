"""The local server: its address, its routes, and how it stops."""

import mimetypes
import os
import secrets
import socket
import sys
import webbrowser
from functools import partial
from pathlib import Path

import uvicorn
from shiny import App
from starlette.applications import Starlette
from starlette.responses import PlainTextResponse
from starlette.routing import Mount, Route

from tagloss.app.guard import LOOPBACK, Guard
from tagloss.app.session import start_session
from tagloss.app.uploads import Upload, Uploads
from tagloss.app.views import page
from tagloss.app.workers import Workers
from tagloss.base.errors import InputError
from tagloss.base.files import read_bytes
from tagloss.base.wording import printable


def run_server(file: str | None, port: int, *, open_browser: bool) -> None:
    """Serve the page until Ctrl-C."""
    first = Upload(file, read_bytes(Path(file), printable(file), "CSV or Excel")) if file else None
    token = secrets.token_hex(24)
    with _listener(port) as listener, Workers() as workers:
        port = listener.getsockname()[1]
        address = f"http://{LOOPBACK}:{port}/?token={token}"
        guarded = Guard(_application(token, workers, first), token, port)
        config = uvicorn.Config(
            guarded,
            lifespan="off",
            log_level="error",
            proxy_headers=False,
            timeout_graceful_shutdown=1,
        )
        print(address, flush=True)
        print("The page is at that address. Stop it with Ctrl-C.", file=sys.stderr)
        if open_browser:
            webbrowser.open(address)
        uvicorn.Server(config).run([listener])


def _listener(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        raise InputError(
            f"Port {port} cannot be used ({os.strerror(error.errno or 0)}). Give another --port, "
            "or leave it out."
        ) from None


def _application(token: str, workers: Workers, first: Upload | None) -> Starlette:
    # The registry of Windows may give these another type, which a browser would then refuse.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")
    uploads = Uploads()
    start = partial(start_session, workers=workers, uploads=uploads, first=first)
    shiny = App(lambda _request: page(), lambda input, _output, session: start(input, session))
    shiny.lib_prefix = f"{token}/lib/"
    return Starlette(
        routes=[
            Route("/upload", uploads.receive, methods=["POST"]),
            # Shiny's own uploads go to the disk with no limit, and name their path to the browser.
            Route("/session/{id}/upload/{job}", PlainTextResponse("Not Found", 404)),
            Mount("/", shiny),
        ]
    )
