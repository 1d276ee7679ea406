"""Time limits. They count all of a call's time, except what Numba spends compiling."""

from typing import TextIO

from fastopt.support.jit import clock
from fastopt.support.progress import GapLog, Watcher


class Deadline:
    """A time limit that runs from now, with the watcher who follows the solve, if any."""

    def __init__(self, seconds: float, watcher: Watcher | None = None) -> None:
        self._watcher = watcher
        self._start = clock()
        self._seconds = seconds

    @property
    def elapsed(self) -> float:
        return clock() - self._start

    @property
    def remaining(self) -> float:
        return max(self._seconds - self.elapsed, 0.0)

    def report(self, objective: float | None = None, bound: float | None = None) -> None:
        """Tell whoever waits how far the solve has come. A `part` tells nobody."""
        if self._watcher is not None:
            self._watcher.update(objective, bound)

    def report_gap(self, gap: float) -> None:
        """Report the gap alone, for a solve that has no valid answer until its end."""
        if self._watcher is not None:
            self._watcher.show(f"gap {gap:.1e}", gap)

    @property
    def log(self) -> TextIO | None:
        """Where the log goes, if there is one."""
        return self._watcher.stream if isinstance(self._watcher, GapLog) else None

    def say(self, news: str) -> None:
        """Add a line of fastopt's own to the log, if there is one."""
        if isinstance(self._watcher, GapLog):
            self._watcher.say(news)

    def echo(self, text: str) -> None:
        """Add a solver's text to the log, if there is one."""
        if isinstance(self._watcher, GapLog):
            self._watcher.echo(text)

    def sooner(self, seconds: float) -> "Deadline":
        """A deadline this many seconds earlier, with the same watcher."""
        return Deadline(self.remaining - seconds, self._watcher)

    def part(self, share: float) -> "Deadline":
        """A deadline after this share of the remaining time."""
        return Deadline(share * self.remaining)
