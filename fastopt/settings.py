"""The options of exact solves, which mean the same in every function that takes them."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import TypedDict

from fastopt.errors import InputError, check_choice, check_number

SOLVERS = ("highs", "cpsat")
PENALTIES = ("squared", "absolute")
# Past this, quality vanishes beside the penalty in double precision.
MAX_WEIGHT = 1e6


class SolverOptions(TypedDict, total=False):
    """The fields of `Settings`, as keyword arguments."""

    solver: str
    fairness_weight: float
    penalty: str
    time_limit: float | None


@dataclass(frozen=True, kw_only=True)
class Settings:
    solver: str = "highs"
    fairness_weight: float = 1.0
    penalty: str = "squared"
    time_limit: float | None = 60.0
    """Seconds for one solve, building included. None or infinity lifts the limit."""

    def __post_init__(self) -> None:
        check_choice("solver", self.solver, SOLVERS)
        check_choice("penalty", self.penalty, PENALTIES)
        check_number("The fairness weight (--fairness-weight)", self.fairness_weight, 0, MAX_WEIGHT)
        if not (isinstance(self.seconds, Real) and self.seconds > 0):
            raise InputError(
                f"The time limit (--time-limit) must be above 0 seconds, not {self.time_limit!r}."
            )

    @property
    def seconds(self) -> float:
        return math.inf if self.time_limit is None else self.time_limit
