"""Files from the browser. They are held in memory, so none is left behind however the app stops."""

import re
import secrets
from dataclasses import dataclass, field
from importlib.resources import files

from starlette.requests import Request
from starlette.responses import PlainTextResponse

from tagloss.base.errors import InputError
from tagloss.base.limits import MOST_BYTES, require_within
from tagloss.base.wording import printable

DATA = "data"  # the main file, among those of the options

# What an example's file cannot say for itself: its form, and its other tables.
_FORMS = {
    "simulated_live_dead.csv": {"layout": ["live-dead"]},
    "simulated_robust_design.csv": {"periods": ["3,3,3,3"]},
}
_RELEASES = {"simulated_recoveries.csv": "simulated_releases.csv"}
_MOST_WAITING = 4


@dataclass(frozen=True)
class Upload:
    name: str
    content: bytes = field(repr=False)
    is_example: bool = False


class Uploads:
    """Those that have arrived, until the page's session claims each by its ticket."""

    def __init__(self) -> None:
        self._waiting: dict[str, Upload] = {}

    async def receive(self, request: Request) -> PlainTextResponse:
        name, content = _label(request.query_params.get("name", "")), bytearray()
        try:
            declared = int(request.headers.get("content-length", 0))
            require_within(name, declared, MOST_BYTES, "bytes")
            async for chunk in request.stream():
                content += chunk
                require_within(name, len(content), MOST_BYTES, "bytes or more")
        except InputError as error:
            return PlainTextResponse(str(error), 413)
        ticket = secrets.token_hex(16)
        self._waiting[ticket] = Upload(name, bytes(content))
        self._waiting = dict(list(self._waiting.items())[-_MOST_WAITING:])
        return PlainTextResponse(ticket)

    def claim(self, ticket: str) -> Upload | None:
        return self._waiting.pop(ticket, None)


@dataclass(frozen=True)
class Example:
    """An example's files by option, and how the reading form starts."""

    files: dict[str, Upload]
    form: dict[str, list[str]]


def examples() -> dict[str, Example]:
    shipped = {
        file.name: Upload(file.name, file.read_bytes(), is_example=True)
        for file in files("tagloss.examples").iterdir()
        if file.name.endswith(".csv")
    }
    offered = {}
    for name in sorted(shipped.keys() - _RELEASES.values()):
        releases = {"releases": shipped[_RELEASES[name]]} if name in _RELEASES else {}
        offered[name] = Example({DATA: shipped[name], **releases}, _FORMS.get(name, {}))
    return offered


def _label(name: str) -> str:
    """The browser's name for a file is only a label: no folder, and nothing like an option."""
    return printable(re.split(r"[/\\]", name)[-1]).lstrip("-~. ")[-200:] or "records"
