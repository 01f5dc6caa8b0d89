"""Show what a long command is doing, where someone is watching."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

from timemetric._checks.text import printable

_PATIENCE_SECONDS = 1.0


class Display:
    """One line on the terminal, which appears after a second and leaves no trace."""

    def __init__(self) -> None:
        self._label = ""
        self._bar: Any = None

    @contextlib.contextmanager
    def working(self, label: str) -> Iterator[None]:
        """For work that cannot tell how far it is. It never yields, so a thread shows it."""
        self._label = label
        timer = threading.Timer(_PATIENCE_SECONDS, self._appear)
        if sys.stderr is not None and sys.stderr.isatty():
            timer.start()
        try:
            yield
        finally:
            timer.cancel()
            if timer.is_alive():
                timer.join()
            if self._bar is not None:
                self._bar.stop()
                self._bar = None

    @contextlib.contextmanager
    def counting(self, label: str, total: int) -> Iterator[Callable[[int], None]]:
        """For a part of that work which can."""
        outer = self._label
        try:
            yield lambda done: self._say(f"{label}: {done / max(total, 1):.0%}")
        finally:
            self._say(outer)

    def _say(self, label: str) -> None:
        self._label = label
        if self._bar is not None:
            self._bar.update(self._bar.task_ids[0], description=printable(label))

    def _appear(self) -> None:
        from rich.console import Console
        from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        bar = Progress(
            *(SpinnerColumn("line"), TextColumn("{task.description}", markup=False)),
            TimeElapsedColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        bar.add_task(printable(self._label))
        bar.start()
        self._bar = bar
