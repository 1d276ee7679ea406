"""What every solver back end offers, and how its native code is kept interruptible."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from fastopt.arrays import Floats
from fastopt.proof import Status

Result = TypeVar("Result")


@dataclass(frozen=True)
class Answer:
    """A solver's claim, not yet checked."""

    status: Status
    solver_status: str
    grants: Floats | None = None
    bound: float | None = None


class Deadline:
    def __init__(self, seconds: float) -> None:
        self._start = time.perf_counter()
        self._seconds = seconds

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return max(self._seconds - self.elapsed, 0.0)


class Backend(Protocol):
    dialect: str
    """The subpackage of `fastopt_models` whose models it solves."""

    def solve(self, model: Any, deadline: Deadline) -> Answer: ...


def run_interruptibly(work: Callable[[], Result], cancel: Callable[[], object]) -> Result:
    """Run native code in a thread, so that this one can hear Ctrl-C, cancel it and pass it on."""
    with ThreadPoolExecutor(max_workers=1) as pool:
        running = pool.submit(work)
        try:
            while not running.done():
                wait([running], timeout=0.1)
        finally:
            # A solver that has not quite started would miss a single request.
            while not running.done():
                cancel()
                wait([running], timeout=0.02)
        return running.result()
