"""Processes that do the work, so that the page stays responsive and a run can be cancelled."""

import asyncio
import multiprocessing
import os
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self, TypeVar

import psutil

from tagloss.base.errors import InputError
from tagloss.base.keywords import naming_flags
from tagloss.base.progress import watching
from tagloss.base.runner import deaf_workers, end_with, one_thread

Made = TypeVar("Made")

_DIED = "The work was ended by the system, most likely for want of memory. Try a simpler model."


class Workers:
    """Idle workers are kept, as each takes a second or two to import the library."""

    def __enter__(self) -> Self:
        self._idle = [_Worker()]
        self._all = set(self._idle)
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._all:
            worker.kill()

    async def call(self, job: Callable[[], Made], on_step: Callable[[str], None]) -> Made:
        """The job's result, or an `InputError`. Cancelling the call kills the work."""
        worker = self._idle.pop() if self._idle else _Worker()
        self._all.add(worker)
        try:
            outcome = await asyncio.to_thread(worker.exchange, job, on_step)
        except BaseException as error:
            worker.kill()
            self._all.remove(worker)
            if isinstance(error, EOFError | OSError):
                raise InputError(_DIED) from None
            raise
        self._idle.append(worker)
        if isinstance(outcome, InputError):
            raise outcome
        return outcome


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, os.getpid()))
        with deaf_workers(), theirs:
            self._process.start()

    def exchange(self, job: Callable[[], Any], on_step: Callable[[str], None]) -> Any:
        self._pipe.send(job)
        while True:
            is_step, message = self._pipe.recv()
            if not is_step:
                return message
            on_step(message)

    def kill(self) -> None:
        """End it, and any workers of its own."""
        with suppress(psutil.Error):
            process = psutil.Process(self._process.pid)
            for member in [process, *process.children(recursive=True)]:
                with suppress(psutil.Error):
                    member.kill()
        self._process.join()


def _serve(pipe: Any, parent: int) -> None:
    end_with(parent)
    warnings.filterwarnings("ignore", "No model converged")  # the result says so itself
    with suppress(EOFError, OSError):  # the app has gone
        while True:
            job = pipe.recv()
            with naming_flags(), one_thread(), watching(lambda step: pipe.send((True, step))):
                pipe.send((False, _outcome(job)))


def _outcome(job: Callable[[], Any]) -> Any:
    try:
        return job()
    except InputError as error:
        return InputError(str(error))
    except MemoryError:
        return InputError(_DIED)
    except Exception as error:
        traceback.print_exc()
        return InputError(
            f"tagloss failed unexpectedly ({type(error).__name__}). The details are in the window "
            "in which it was started. Please report them."
        )
