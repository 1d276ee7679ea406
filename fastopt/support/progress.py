"""Progress bars, shown on standard error and only where a person is watching."""

import io
import math
import os
import sys
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TextIO, TypeVar, cast

from rich.console import Console
from rich.progress import (
    BarColumn,
    DownloadColumn,
    MofNCompleteColumn,
    Progress,
    ProgressColumn,
    TaskID,
    TextColumn,
    TimeElapsedColumn,
)

from fastopt.support.jit import clock

Item = TypeVar("Item")
_DIGITS_OF_A_PROOF = 9
_tracking: list[Progress] = []
"""The bars of `track` that are showing, the innermost last."""


def track(items: Iterable[Item], label: str, total: int | None, show: bool) -> Iterator[Item]:
    """Yield the items, under a bar that counts them."""
    console = Console(stderr=True)
    if not (show and _is_watched(console)):
        yield from items
        return
    with _bar(console, MofNCompleteColumn()) as bar:
        task = bar.add_task(label, total=total)
        _tracking.append(bar)
        try:
            for item in items:
                yield item
                bar.update(task, advance=1, refresh=True)
        finally:
            _tracking.remove(bar)


class DownloadBar:
    """The part of tqdm's interface that pooch calls."""

    def __init__(self, bar: Progress, label: str) -> None:
        self._bar = bar
        self._task = bar.add_task(label)
        self.total = 0

    def update(self, size: int) -> None:
        self._bar.update(self._task, total=self.total or None, advance=size, refresh=True)

    def reset(self) -> None:
        self._bar.reset(self._task)

    def close(self) -> None:
        pass


@contextmanager
def download_bar(label: str) -> Iterator[DownloadBar]:
    console = Console(stderr=True)
    with _bar(console, DownloadColumn(), is_hidden=not _is_watched(console)) as bar:
        yield DownloadBar(bar, label)


def _is_watched(console: Console) -> bool:
    return console.is_terminal or console.is_jupyter


def _bar(console: Console, count: ProgressColumn, is_hidden: bool = False) -> Progress:
    # No refresh thread: Pyomo captures standard error while it solves, and would tear the bar.
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        count,
        TimeElapsedColumn(),
        console=console,
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
        disable=is_hidden,
    )


class Watcher(ABC):
    """Follows the best objective and the lowest bound of a solve."""

    _objective = -math.inf
    _bound = math.inf

    def update(self, objective: float | None, bound: float | None) -> None:
        if objective is not None:
            self._objective = max(self._objective, objective)
        if bound is not None:
            self._bound = min(self._bound, bound)
        low, high = self._objective, self._bound
        if math.isfinite(low) and math.isfinite(high):
            gap = max(high - low, 0) / max(abs(low), abs(high), 1e-300)
            self.show(f"{low:,.3f} to {high:,.3f}, gap {gap:.4%}", gap)

    @abstractmethod
    def show(self, news: str, gap: float) -> None: ...


class GapBar(Watcher):
    """Shows a solve as a bar, which grows by a step each time that the gap shrinks tenfold."""

    def __init__(self, bar: Progress, task: TaskID) -> None:
        self._bar = bar
        self._task = task

    def show(self, news: str, gap: float) -> None:
        digits = min(-math.log10(gap or 1e-300), _DIGITS_OF_A_PROOF)
        self._bar.update(self._task, completed=max(digits, 0), news=news)


class _Cell(io.TextIOBase):
    """A notebook's output without its file number, by which Pyomo would write past the cell."""

    def __init__(self, output: TextIO) -> None:
        self._output = output

    def write(self, text: str) -> int:
        return self._output.write(text)


class GapLog(Watcher):
    """Logs each step of a solve on standard error or, as Jupyter shows that in red, in the cell."""

    def __init__(self) -> None:
        self._start = clock()
        self._news = ""
        self.stream = cast(TextIO, _Cell(sys.stdout)) if Console().is_jupyter else sys.stderr

    def say(self, news: str) -> None:
        self.echo(f"[fastopt {clock() - self._start:6.2f} s] {news}")

    def echo(self, text: str) -> None:
        print(text.removesuffix("\n"), file=self.stream, flush=True)

    def show(self, news: str, gap: float) -> None:
        if news != self._news:
            self._news = news
            self.say(news)


@contextmanager
def closing_gap(label: str, show: bool) -> Iterator[GapBar | None]:
    """Yield a bar for the gap of one solve, or None where none is to be shown."""
    console = Console(stderr=True)
    if not (show and _is_watched(console)):
        yield None
        return
    with ExitStack() as stack:
        if not console.is_jupyter:
            # Pyomo captures standard error while it solves, but not a copy of it.
            copy = os.fdopen(os.dup(console.file.fileno()), "w", encoding=console.encoding)
            console = Console(file=stack.enter_context(copy))
        bar = Progress(
            TextColumn(label, markup=False),
            BarColumn(16),
            TextColumn("{task.fields[news]}"),
            TimeElapsedColumn(),
            console=console,
            transient=True,
            refresh_per_second=4,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        stack.enter_context(bar)
        task = bar.add_task(label, total=_DIGITS_OF_A_PROOF + 0.01, news="")
        yield GapBar(bar, task)


@contextmanager
def long_step(label: str) -> Iterator[GapBar | None]:
    """Give a step its own line, with a running clock, under the bar that is showing, if any."""
    if not _tracking:
        yield None
        return
    bar = _tracking[-1]
    is_done = threading.Event()
    task = bar.add_task(label, total=_DIGITS_OF_A_PROOF, visible=False)

    def keep_showing() -> None:
        while not is_done.wait(0.5):
            bar.update(task, visible=True, refresh=True)

    ticking = threading.Thread(target=keep_showing, daemon=True)
    ticking.start()
    try:
        yield GapBar(bar, task)
    finally:
        is_done.set()
        ticking.join()
        bar.remove_task(task)
