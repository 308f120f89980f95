"""Who may talk to the app: only a page of its own, at its own address, that has the token.

Any web site that the user visits can send requests to a local port. The token keeps those out, the
Host header stops a name that was pointed at 127.0.0.1, and the Origin header stops other pages.
"""

import secrets
from dataclasses import dataclass

from starlette.datastructures import Headers, MutableHeaders, QueryParams
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK = "127.0.0.1"

_REFUSAL = "Open the whole address that tagloss app printed, with its token."
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


@dataclass(frozen=True)
class Guard:
    app: ASGIApp
    token: str
    port: int

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if self._admits(scope):
            await self.app(scope, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await PlainTextResponse(_REFUSAL, 403)(scope, receive, send_with_headers)

    def _admits(self, scope: Scope) -> bool:
        headers = Headers(scope=scope)
        hosts = [f"{name}:{self.port}" for name in (LOOPBACK, "localhost")]
        host = headers.get("host")
        # Scripts and styles carry the token as their first folder, and all else in the query.
        offered = [
            QueryParams(scope["query_string"]).get("token", ""),
            *scope["path"].split("/")[1:2],
        ]
        return (
            host in hosts
            and headers.get("origin") in (None, f"http://{host}")
            and any(secrets.compare_digest(text.encode(), self.token.encode()) for text in offered)
        )
