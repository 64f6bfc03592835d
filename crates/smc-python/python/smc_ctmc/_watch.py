"""How calls run: their threads, and where their progress goes."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace

from ._errors import RequestError

Progress = Callable[[str, int, int | None], object]
"""Hears of the task, how much of it is done, and its total if that is known."""

# A call that ends within so many seconds shows nothing. Then its line is redrawn so often.
_DELAY = 1.0
_REDRAW = 0.25

_MOST_THREADS = 1024


@dataclass(frozen=True)
class Options:
    threads: int | None = None
    progress: bool | Progress | None = None


current: ContextVar[Options] = ContextVar("smc options", default=Options())  # noqa: B039


@contextmanager
def options(
    *, threads: int | None = None, progress: bool | Progress | None = None
) -> Iterator[None]:
    """Set how the calls inside a ``with`` block run. Neither option changes a result.

    Args:
        threads: How many to use. The default is one for each core.
        progress: Whether long calls show a line on standard error. By default they do on a
            terminal and in a notebook. A function is called every 50 ms instead, with the task,
            how much is done and the total or ``None``. It can stop the call by raising.
    """
    if threads is not None and not 1 <= threads <= _MOST_THREADS:
        raise RequestError(f"threads= is {threads}, and not from 1 to {_MOST_THREADS}")
    outer = current.get()
    shown = outer.progress if progress is None else progress
    token = current.set(replace(outer, threads=threads or outer.threads, progress=shown))
    try:
        yield
    finally:
        current.reset(token)


class Watcher:
    """Watches one call. The native part reads ``threads`` and calls ``report``."""

    def __init__(self) -> None:
        given = current.get()
        self.threads = given.threads or 0
        self._progress = given.progress
        self._next_time = time.monotonic() + _DELAY
        self._width = 0

    def __enter__(self) -> "Watcher":  # noqa: PYI034
        return self

    def __exit__(self, *_: object) -> None:
        if self._width:
            self._show("")

    def report(
        self, task: str, done: int, total: int | None, held: tuple[int, float] | None = None
    ) -> None:
        if callable(self._progress):
            self._progress(task, done, total)
        elif time.monotonic() >= self._next_time and self._is_shown():
            self._next_time = time.monotonic() + _REDRAW
            line = f"smc: {task} {done:,}" + (f" of {total:,}" if total else " so far")
            self._show(line + (f", {held[0]:,} states held, {held[1]:.0e} lost" if held else ""))

    def _is_shown(self) -> bool:
        if self._progress is not None:
            return bool(self._progress)
        return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())

    def _show(self, line: str) -> None:
        print(f"\r{line:{self._width}}", end="" if line else "\r", file=sys.stderr, flush=True)
        self._width = len(line)
