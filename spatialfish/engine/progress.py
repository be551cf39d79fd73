"""Showing how far a run has come."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[float], None]
"""Told the share of the work that is done."""


def quiet(_: float) -> None:
    """Show no progress."""


@contextmanager
def progress_bar(name: str, shown: bool) -> Iterator[Progress]:
    """A bar on a terminal or in a notebook; in a log file, a line for every tenth."""
    if not shown:
        yield quiet
        return
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    live = console.is_terminal or console.is_jupyter
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
    )
    bar = progress.Progress(*columns, console=console, refresh_per_second=4)
    task, steps, reached = bar.add_task(name, total=1), 200 if live else 10, 0

    def show(done: float) -> None:
        nonlocal reached
        if int(done * steps) > reached:
            reached = int(done * steps)
            bar.update(task, completed=done)
            if not live:
                console.print(f"{name}: {done:.0%}", markup=False, highlight=False)

    if live:
        with bar:
            yield show
    else:
        yield show
