"""A progress bar that appears only on long work, and only where someone is watching."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

_PATIENCE_SECONDS = 1.0


@contextlib.contextmanager
def progress_bar(
    label: str, total: int, show: bool | None = None
) -> Iterator[Callable[[int], None]]:
    """Yield a function to call with the count done. `show=None` decides by itself."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    appear_at = time.monotonic() + (0 if show else _PATIENCE_SECONDS)
    bar: Any = None

    def update(done: int) -> None:
        nonlocal bar
        if bar is None and (watched if show is None else show) and time.monotonic() >= appear_at:
            from rich.console import Console
            from rich.progress import Progress

            bar = Progress(console=Console(stderr=True), transient=not show, redirect_stdout=False)
            bar.add_task(label, total=total)
            bar.start()
        if bar is not None:
            bar.update(bar.task_ids[0], completed=done)

    try:
        update(0)
        yield update
    finally:
        if bar is not None:
            bar.stop()
