"""Loops that Python runs while they are short, and that Numba compiles once they add up.

Loading Numba takes a quarter of a second, and compiling about twenty, once after an install.
A small fit is over before either would pay. The arithmetic is the same both ways, to the last bit.

A compiled loop allocates nothing: its caller passes contiguous arrays to work in and to fill.
"""

import hashlib
import inspect
import math
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

from tagloss.base.progress import announce

Arguments = ParamSpec("Arguments")
Helper = TypeVar("Helper", bound=Callable[..., Any])

_WORTH_COMPILING = 0.1  # seconds in Python
_MULTIPLICATIONS_A_SECOND = 1e6
# Without Numba's runtime, taking a row of an array does not count references, which is far slower.
_OPTIONS = {"error_model": "numpy", "_nrt": False}
_NEWEST_KNOWN = (0, 68)  # the last Numba whose private names were checked

_helpers: list[Callable[..., Any]] = []


def inlined(helper: Helper) -> Helper:
    """Mark a function that compiled loops call. It must be in their folder."""
    _helpers.append(helper)
    return helper


class CompiledLoop(Generic[Arguments]):
    """A decorator. `loop(work)(*arguments)` runs it, where `work` is about its multiplications."""

    seconds_in_python = 0.0  # of all the loops in this process

    def __init__(self, function: Callable[Arguments, None]) -> None:
        self.function = function

    def __call__(self, work: float) -> Callable[Arguments, None]:
        if CompiledLoop.seconds_in_python + work / _MULTIPLICATIONS_A_SECOND < _WORTH_COMPILING:
            return self._in_python
        CompiledLoop.seconds_in_python = math.inf
        return _compiled(self.function)

    def _in_python(self, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> None:
        started = time.perf_counter()
        self.function(*arguments, **keywords)
        CompiledLoop.seconds_in_python += time.perf_counter() - started


@cache
def _compiled(function: Callable[..., None]) -> Callable[..., None]:
    numba: Any = import_module("numba")
    if numba.config.DISABLE_JIT:
        return function
    while _helpers:
        numba.extending.register_jitable(**_OPTIONS)(_helpers.pop())
    # Numba names its cache after the function, and would not notice a change in a helper's file.
    sources = sorted(Path(inspect.getfile(function)).parent.glob("*.py"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    function.__qualname__ = f"{function.__name__}_{digest[:8]}"
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # there is no folder that the cache may be written to
        return numba.njit(**_OPTIONS)(function)
    if not any(Path(compiled.stats.cache_path).glob(f"*{function.__qualname__}*")):
        announce(f"Compiling {function.__name__}, which is needed only once")
    if numba.version_info.short <= _NEWEST_KNOWN:
        compiled._cache.load_overload = partial(_load_without_compiler, compiled._cache)
        compiled._cache.save_overload = partial(_save_if_possible, compiled._cache.save_overload)
    return compiled


def _load_without_compiler(cache: Any, signature: object, context: object) -> object:
    """Numba sets up its whole compiler before it looks in its cache, which triples its start-up.
    Code that does without its runtime needs none of that."""
    with cache._guard_against_spurious_io_errors():
        return cache._load_overload(signature, context)
    return None


def _save_if_possible(save: Callable[..., None], signature: object, code: object) -> None:
    """A full disk, or a path too long for Windows, must not stop a fit."""
    with suppress(OSError):
        save(signature, code)
