"""A progress bar on standard error, or a line for each tenth where that is not a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tagloss.base.progress import announce


@contextmanager
def progress_bar(total: int, done: int, *, shown: bool) -> Iterator[Callable[[int], None]]:
    """Give the function to call with each further number of replicates done.

    Where no bar is shown, the count is announced, for a page that wants to show it.
    """
    if not shown:

        def announce_count(more: int) -> None:
            nonlocal done
            done += more
            announce(f"{done:,} of {total:,} replicates")

        yield announce_count
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    if done:
        print(f"Resuming: {done:,} of {total:,} replicates are done.", file=sys.stderr)
    console = Console(stderr=True)
    if console.is_terminal or console.is_jupyter:
        with Progress(
            *Progress.get_default_columns(), MofNCompleteColumn(), console=console
        ) as bar:
            task = bar.add_task("Replicates", total=total, completed=done)
            yield lambda more: bar.advance(task, more)
        return

    def advance(more: int) -> None:
        nonlocal done
        before, done = done, done + more
        if 10 * done // total > 10 * before // total:
            print(f"{done / total:4.0%}  {done:,} of {total:,} replicates", file=sys.stderr)

    yield advance
