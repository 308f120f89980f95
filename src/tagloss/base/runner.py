"""Independent tasks on this machine's cores or on a Dask cluster, for studies and bootstraps."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, nullcontext
from functools import cache, partial
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from tagloss._version import __version__
from tagloss.base.errors import InputError, require_whole
from tagloss.base.wording import printable, quoted

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_SECONDS_TO_CONNECT = 10
_QUEUED_PER_THREAD = 4
_MOST_ON_WINDOWS = 60  # processes that it can wait for


def check_workers(jobs: int | None, scheduler: str | None) -> None:
    if jobs not in (None, -1):
        require_whole("--jobs", jobs, 1, 1024)
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(
            f"--scheduler cannot be {quoted(scheduler)}. Give the address that dask scheduler "
            "prints, such as tcp://HOST:8786."
        )


def run_tasks(
    work: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    jobs: int | None,
    scheduler: str | None,
    *,
    brief: bool = False,
) -> Iterator[tuple[int, Outcome]]:
    """Each task's position and outcome, as it ends. Only a few are in hand at once.

    `brief` work runs in threads, as it would be over before processes had started.
    """
    if scheduler and tasks:
        yield from _on_cluster(work, tasks, scheduler)
    elif len(tasks) <= 1 or jobs == 1:
        with nullcontext() if brief else one_thread():
            yield from (_call(work, *numbered) for numbered in enumerate(tasks))
    else:
        yield from _on_cores(work, tasks, jobs or -1, "threads" if brief else "processes")


def _on_cores(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], jobs: int, prefer: str
) -> Iterator[tuple[int, Outcome]]:
    from joblib import Parallel, delayed

    pool = Parallel(
        min(jobs, _MOST_ON_WINDOWS) if sys.platform == "win32" else jobs,
        prefer=prefer,
        return_as="generator_unordered",
        batch_size=1,
        # joblib fails on an accent in its temporary folder. With no arrays to map, it makes none.
        max_nbytes=None,
        temp_folder=os.environ.get("SYSTEMROOT", os.sep),
    )
    calls = (delayed(_call_for)(os.getpid(), work, *numbered) for numbered in enumerate(tasks))
    outcomes = None
    try:
        with deaf_workers() if prefer == "processes" else nullcontext():
            outcomes = pool(calls)
        while outcome := next(outcomes, None):  # `yield from` would close it before we can
            yield outcome
    except BrokenExecutor:
        raise InputError(
            "A worker process was killed, most likely for want of memory. Run it again with "
            "fewer at once, as with --jobs 1."
        ) from None
    finally:
        if outcomes is not None:
            with warnings.catch_warnings(action="ignore"):  # of tasks that Ctrl-C cancelled
                outcomes.close()


@contextmanager
def deaf_workers() -> Iterator[None]:
    """Ctrl-C reaches every process. Those that start within this leave it to their parent."""
    if sys.platform == "win32":
        import ctypes

        ignore = ctypes.windll.kernel32.SetConsoleCtrlHandler
        ignore(None, True)
        restore = partial(ignore, None, False)
    else:
        from multiprocessing import resource_tracker

        from joblib.externals.loky.backend import resource_tracker as joblibs_tracker

        for tracker in (resource_tracker, joblibs_tracker):
            tracker.ensure_running()  # starting one would unblock the signal
        blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        restore = partial(signal.pthread_sigmask, signal.SIG_SETMASK, blocked)
    try:
        yield
    finally:
        restore()


def one_thread() -> Any:
    """Linear algebra would spin on every core over these small matrices. joblib's workers don't."""
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)


def _call(work: Callable[[Task], Outcome], position: int, task: Task) -> tuple[int, Outcome]:
    with np.errstate(all="ignore"):  # each thread has its own setting
        return position, work(task)


def _call_for(
    parent: int, work: Callable[[Task], Outcome], position: int, task: Task
) -> tuple[int, Outcome]:
    if os.getpid() != parent:
        end_with(parent)
    return _call(work, position, task)


@cache
def end_with(parent: int) -> None:
    """A run that is killed would otherwise leave its workers behind."""
    import psutil

    def watch() -> None:
        try:
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                threading.Event().wait(0.5)
        except psutil.NoSuchProcess:
            pass
        os._exit(1)

    # A joblib backend of the user's own may run on another machine.
    if parent in (ancestor.pid for ancestor in psutil.Process().parents()):
        threading.Thread(target=watch, daemon=True).start()


def _versions() -> str:
    """NumPy may change what a seed draws from one minor version to the next."""
    return f"tagloss {__version__} with NumPy {'.'.join(np.__version__.split('.')[:2])}"


def _call_as(
    versions: str, work: Callable[[Task], Outcome], position: int, task: Task
) -> tuple[int, Outcome]:
    if versions != _versions():
        raise InputError(
            f"A worker has {_versions()}, and this machine has {versions}. Their numbers could "
            "differ, so install the same on both."
        )
    return _call(work, position, task)


def _on_cluster(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], address: str
) -> Iterator[tuple[int, Outcome]]:
    """The scheduler gives a lost worker's tasks to another."""
    client, versions = _connect(address), _versions()
    from distributed import as_completed

    with client:
        if not client.nthreads():
            print(f"Waiting for a worker to join {printable(address)}.", file=sys.stderr)
        waiting, queued = iter(enumerate(tasks)), 0
        running: Any = as_completed(loop=client.loop)  # type: ignore[no-untyped-call]
        try:
            while True:
                room = _QUEUED_PER_THREAD * max(1, sum(client.nthreads().values())) - queued
                for numbered in islice(waiting, max(room, 0)):
                    running.add(client.submit(_call_as, versions, work, *numbered, pure=False))
                    queued += 1
                if not queued:
                    return
                outcome, queued = next(running).result(), queued - 1
                yield outcome
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"The cluster at {printable(address)} failed ({type(error).__name__}: "
                f"{quoted(error, 200)}). Check that its scheduler is up, and that its workers "
                "have tagloss installed and enough memory."
            ) from error


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. In the folder of tagloss, run: pip install ".[cluster]"'
        ) from None
    try:
        return Client(  # type: ignore[no-untyped-call]
            address, timeout=_SECONDS_TO_CONNECT, set_as_default=False
        )
    except (OSError, ValueError, OverflowError):
        raise InputError(
            f"No Dask scheduler answers at {quoted(address)}. Start one with dask scheduler, and "
            "give the address that it prints."
        ) from None
