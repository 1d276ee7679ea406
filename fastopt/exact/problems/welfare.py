"""What `leximin` and `nash` share: each maximises a welfare function of the users' quality."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Self

import numpy as np

from fastopt.core.raw_result import RawResult
from fastopt.exact.attempt import Attempt, heuristic
from fastopt.exact.grant_space import Grants
from fastopt.exact.problem import Context
from fastopt.exact.problems.many_rounds import timeline_of
from fastopt.exact.problems.shares import SharesProblem
from fastopt.exact.result import SearchState
from fastopt.exact.stages import Stages
from fastopt.exact.whole_model import WholeModel
from fastopt.support.arrays import Floats, Ints, sum_by
from fastopt.support.deadline import Deadline
from fastopt.support.errors import InputError


class WelfareProblem(SharesProblem):
    """The users whom a lottery would give nothing can get nothing, and are left out."""

    @classmethod
    def stated(cls, context: Context) -> Self:
        problem = cls(timeline_of(context.attendance, context.settings.seconds))
        problem.check_has_capacity()
        return problem

    @abstractmethod
    def welfare(self, qualities: Floats) -> float:
        """It never falls as a quality rises."""

    @cached_property
    def served(self) -> Ints:
        return np.flatnonzero(self._of_everybody(self.even_share))

    def qualities(self, shares: Grants) -> Floats:
        """Per served user: their mean quality."""
        return self._of_everybody(shares)[self.served]

    def _of_everybody(self, shares: Grants) -> Floats:
        space = self.space
        totals = sum_by(space.pairs.user, space.quality_per_grant * shares, space.pairs.n_users)
        return totals if self.scale is None else totals * self.scale

    def objective(self, grants: Grants) -> float:
        return self.welfare(self.qualities(grants))

    @cached_property
    def loose_bound(self) -> float:
        """The welfare if everybody got all that has any room."""
        return self.objective(np.ceil(self.even_share))


class WelfareAttempt(Attempt, Stages):
    def __init__(self, problem: WelfareProblem) -> None:
        self._problem = problem

    def fallbacks(self) -> Iterator[RawResult]:
        yield heuristic(self._problem.even_share)

    def solve(
        self, model: WholeModel, state: SearchState, deadline: Deadline, start: Grants | None = None
    ) -> None:
        if model.additions.has_own_objective:
            raise InputError(
                f"{self._problem.name} is its objective. For one of your own over the same shares, "
                "use `model='long-run'`."
            )
        with model.kept_in_solver():
            model.solve(state, deadline, start)
