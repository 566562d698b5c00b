"""Shows how far a run or a study has come, on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn


@contextmanager
def progress_bar(
    total: int, unit: str, shown: bool, done: float = 0
) -> Iterator[Callable[..., None]]:
    """Yields a function that takes how much is done by now, and perhaps a new total."""
    columns = (
        BarColumn(),
        TextColumn("{task.completed:.0f} of {task.total} {task.description}"),
        TimeRemainingColumn(),
    )
    console = Console(stderr=True, force_jupyter=False)  # rich's notebook mode needs ipywidgets
    with Progress(*columns, console=console, disable=not shown, refresh_per_second=2) as bar:
        task = bar.add_task(unit, total=total, completed=int(done))
        yield lambda done, total=None: bar.update(task, completed=done, total=total)
