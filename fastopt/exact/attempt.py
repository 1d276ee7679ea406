"""One attempt at a problem: the ways to solve it, and all that the solve learns on the way."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from types import ModuleType
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.core.requirements import Requirement
from fastopt.exact.grant_space import Grants
from fastopt.exact.violations import Violation
from fastopt.support.arrays import Floats
from fastopt.support.deadline import Deadline
from fastopt_models.data import CountColumns, Cuts

Models: TypeAlias = Callable[[str], ModuleType]
"""Looks up a module of `fastopt_models` by name, in the version for the chosen solver."""

Native: TypeAlias = Any
"""A solver's own model: Pyomo's `ConcreteModel`, which has no types, or CP-SAT's `CpModel`."""


class Algorithm(NamedTuple):
    """One of our own, which does without the whole model. `run` gives None where it gives up."""

    name: str
    solver: str
    run: Callable[[Deadline], RawResult | None]


def heuristic(grants: Grants | None, bound: float | None = None) -> RawResult:
    """An answer, a bound or both, from something other than a solver."""
    amounts = None if grants is None else grants.astype(np.float64)
    return RawResult("heuristic", Status.FEASIBLE, "not run", amounts, bound)


class Attempt(ABC):
    """Only `build` is needed. A copy of an attempt can go on without disturbing the original."""

    gap_limit = 0.0
    """The gap, as a share, at which the solve may stop short of a proof."""
    conflict = ""
    """What has been found infeasible in the problem's own constraints, if anything."""
    columns: CountColumns | None = None
    """The count columns of the last model built, if it has any."""
    is_steep = False
    """Whether the last model built has cuts so steep that a solver may go wrong."""
    is_relaxed = False
    """Whether the model admits answers that the problem does not, and so gives only a bound."""
    cut_model = "penalty"
    """The module of `fastopt_models` whose `add_cuts` takes what `separate` finds."""

    # Routes that do without the whole model.

    def algorithms(self, solver: str, requirements: list[Requirement]) -> list[Algorithm]:
        """The algorithms to try in turn, for this solver. This only chooses, and does no work."""
        return []

    def fallbacks(self) -> Iterable[RawResult]:
        """Answers that take next to no time, for when the solver stops without a better one."""
        return ()

    def estimates(self, deadline: Deadline) -> Iterable[RawResult]:
        """Better answers and bounds, worth some of the time of a whole model."""
        return ()

    # The whole model.

    def prepare(self, deadline: Deadline) -> None:  # noqa: B027
        """Do the timed work that `build` starts from."""

    @abstractmethod
    def build(self, models: Models, deadline: Deadline) -> Native:
        """The solver's own model."""

    def restricted(self, native: Native) -> AbstractContextManager[None]:
        """Where it `is_relaxed`: for a while, the model admits only valid answers, if not all."""
        raise NotImplementedError

    @property
    def is_approximated(self) -> bool:
        """Whether the built model only approaches the problem, as cuts are added to it."""
        return False

    def separate(self, grants: Grants) -> Cuts | None:
        """New cuts, where the model flattered this answer."""
        return None

    def in_true_units(self, answer: RawResult) -> RawResult:
        """The solver's result, where the model maximises a rising function of the objective."""
        return answer

    def penalties(self, grants: Grants) -> Floats | None:
        """The true values of the variables `penalty[k]`, in a model whose cuts hold them up."""
        return None

    # Aims that rank above the objective.

    @property
    def levels(self) -> tuple[float, ...]:
        """Per aim, the level at which it is held."""
        return ()

    def admits(self, grants: Grants) -> bool:
        """Whether valid grants reach those levels."""
        return True

    def missed_levels(self, grants: Grants) -> list[Violation]:
        """The first aim whose level valid grants do not reach, if any."""
        return []

    @property
    def doubt(self) -> str:
        """Why no answer can be called optimal, whatever a solver says of it."""
        return ""

    def take_over_from(self, earlier: Self) -> None:  # noqa: B027
        """Keep the levels of an earlier attempt, and none of its plans, which may be cut short."""
