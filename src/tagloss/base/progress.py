"""Word of how long work is going, for a terminal or a page that wants to show it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_watcher: ContextVar[Callable[[str], None] | None] = ContextVar("watcher", default=None)


@contextmanager
def watching(watcher: Callable[[str], None] | None) -> Iterator[None]:
    """Send each announcement to `watcher`, which may raise an exception to cancel the work."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def announce(step: str) -> None:
    """Name the step that is about to start."""
    if watcher := _watcher.get():
        watcher(step)
