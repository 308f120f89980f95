"""What can befall the process itself: Ctrl-C, a closed pipe, a full disk under its output.

This module imports only the standard library, so that it is in force from the first moment.
"""

import errno
import io
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

BAD_INPUT = 2
NOT_CONVERGED = 3
INTERRUPTED = 130

_READER_LEFT = (errno.EPIPE, errno.EINVAL)  # the second is what Windows gives


class _Stream(io.TextIOWrapper):
    """A standard stream that discards its text once it has failed, so that the work goes on."""

    failure: OSError | None = None

    def write(self, text: str) -> int:
        with self._surviving():
            super().write(text)
        return len(text)

    def flush(self) -> None:
        with self._surviving():
            super().flush()

    @contextmanager
    def _surviving(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = error
            os.dup2(os.open(os.devnull, os.O_WRONLY), self.fileno())


class _Interruption:
    """The first Ctrl-C unwinds the work, and a second ends the process at once."""

    def __init__(self) -> None:
        self.happened = self.is_over = False
        signal.signal(signal.SIGINT, self._stop)
        sys.unraisablehook = self._unraisable

    def _stop(self, *_: object) -> None:
        if self.happened:
            os._exit(INTERRUPTED)
        self.happened = True
        if self.is_over:
            return
        with suppress(OSError):  # not print, which may be what was interrupted
            os.write(2, b"\nStopped.\n")
        raise KeyboardInterrupt

    def _unraisable(self, report: Any) -> None:
        if issubclass(report.exc_type, KeyboardInterrupt):  # it fell in a finaliser, and was lost
            os._exit(INTERRUPTED)
        if not self.happened:
            sys.__unraisablehook__(report)


def run_guarded(program: Callable[[], None]) -> None:
    interruption = _Interruption()
    sys.stdout, sys.stderr = _in_utf8(sys.stdout), _in_utf8(sys.stderr)
    try:
        program()
    except BaseException:
        # A library that is interrupted while it loads may raise something else in its place.
        if interruption.happened:
            sys.exit(INTERRUPTED)
        raise
    finally:
        interruption.is_over = True
        sys.stdout.flush()
        failure = getattr(sys.stdout, "failure", None)
        if failure and failure.errno not in _READER_LEFT:
            print(
                f"Error: the output cannot be written ({failure.strerror}). Free some space, or "
                "send it elsewhere.",
                file=sys.stderr,
            )
            sys.exit(BAD_INPUT)


def _in_utf8(stream: TextIO | None) -> TextIO:
    """On Windows, redirected output would otherwise use a code page that lacks some letters."""
    if stream is None:  # it was closed, or there is no console
        return open(os.devnull, "w", encoding="utf-8")  # noqa: PTH123
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    return _Stream(stream.buffer, "utf-8", "backslashreplace", line_buffering=True)
