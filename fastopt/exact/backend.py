"""What every solver back end offers."""

import time
from dataclasses import dataclass
from typing import Any, Protocol

from fastopt.arrays import Floats
from fastopt.proof import Status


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

    def objective_of(self, model: Any) -> object:
        """Something that compares unequal once the objective has been changed."""
