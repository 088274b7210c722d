"""A one-line progress display for long work. It shows on a terminal and nowhere else."""

from __future__ import annotations

import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TextIO, TypeVar

Item = TypeVar("Item")

_QUIET_SECONDS = 0.7  # work that ends sooner shows nothing
_REDRAW_SECONDS = 0.1


class Progress:
    """Tasks nest, and the line shows them all: "BY group 7 of 200 | iteration 12"."""

    def __init__(self, stream: TextIO | None = None, clock: Callable[[], float] = time.monotonic) -> None:
        self._terminal = stream if stream is not None and stream.isatty() else None
        self._clock = clock
        self._states: list[str] = []
        self._next_draw = 0.0
        self._drawn = 0  # how many characters are showing

    def __reduce__(self) -> tuple[type[Progress], tuple[()]]:
        """A copy sent to a worker process is silent."""
        return Progress, ()

    @contextmanager
    def task(self) -> Iterator[Callable[[str], None]]:
        """Yields a function that says how far the task has come."""
        if not self._states:
            self._next_draw = self._clock() + _QUIET_SECONDS
        level = len(self._states)
        self._states.append("")

        def report(state: str) -> None:
            self._states[level] = state
            self._draw()

        try:
            yield report
        finally:
            del self._states[level:]
            if not self._states:
                self.clear()

    def track(self, items: Iterable[Item], noun: str, total: int) -> Iterator[Item]:
        if self._terminal is None:
            yield from items
            return
        with self.task() as report:
            for number, item in enumerate(items, start=1):
                report(f"{noun} {number:,} of {total:,}")
                yield item

    def clear(self) -> None:
        """Erase the line, as must be done before anything else is written to the terminal."""
        if self._drawn:
            self._show("", then="\r")

    def _draw(self) -> None:
        if self._terminal is None or self._clock() < self._next_draw:
            return
        line = " | ".join(filter(None, self._states))[: shutil.get_terminal_size().columns - 1]
        self._show(line)
        self._next_draw = self._clock() + _REDRAW_SECONDS

    def _show(self, line: str, then: str = "") -> None:
        """Blanks erase the old line, since the older consoles of Windows would print an ANSI code as it is."""
        print("\r" + line.ljust(self._drawn), end=then, file=self._terminal, flush=True)
        self._drawn = len(line)
