"""Nash welfare: the highest geometric mean of the users' quality."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.exact.attempt import Attempt, Models, Native
from fastopt.exact.grant_space import Grants
from fastopt.exact.problem import ModelSize
from fastopt.exact.problems.welfare import WelfareAttempt, WelfareProblem
from fastopt.exact.result import SearchState
from fastopt.exact.solvers.pyomo.backend import values_kept
from fastopt.exact.whole_model import WholeModel
from fastopt.support.arrays import Bools, Floats
from fastopt.support.deadline import Deadline
from fastopt.support.display import Formula
from fastopt_models.data import Cuts
from fastopt_models.pyomo import nash

# Half of the 1e-6 that the manual promises, so that it also holds as a share of a mean of 0.5.
_TOLERANCE = 5e-7
_FIRST_RATIOS = (0.1, 0.5, 1, 2)
"""The first tangents touch at these multiples of a user's lottery value."""
_LOWEST_RATIO = 1e-5
_NOTHING = 1e-12
_LEAST_GAIN = 5e-8
"""A tangent is added where those so far overstate a user's logarithm by more than this."""


class Nash(WelfareProblem):
    name = "nash"

    def attempt(self) -> Attempt:
        return NashAttempt(self)

    def welfare(self, qualities: Floats) -> float:
        return float(np.exp(np.log(qualities).mean())) if (qualities > 0).all() else 0.0

    def tolerance(self, objective: float) -> float:
        return _TOLERANCE

    @property
    def own_indexes(self) -> dict[str, pd.DataFrame]:
        return dict.fromkeys(["received", "logarithm", "adds_up"], self.space.user_table())

    @property
    def maths(self) -> list[Formula]:
        aim = Formula("max exp(sum_i log(u_i) / n)", "the geometric mean of the users' quality")
        return [aim, *self._maths_of_shares]

    @property
    def size(self) -> ModelSize:
        pairs = len(self.space.pairs)
        users = len(self.served)
        terms = 2 * pairs + 2 * len(_FIRST_RATIOS) * users
        return ModelSize(pairs + 2 * users, terms, "Use fewer users or rounds.")


class NashAttempt(WelfareAttempt):
    cut_model = "nash"

    @property
    def is_approximated(self) -> bool:
        return True

    def build(self, models: Models, deadline: Deadline) -> Native:
        problem = self._problem
        everybody = np.ones(len(problem.served), np.bool_)
        self._lottery_value = problem.qualities(problem.even_share)
        self._touching: list[Floats] = []
        """Per batch of tangents and served user: the logarithm at which it touches, or NaN."""
        first = [self._tangents(ratio * self._lottery_value, everybody) for ratio in _FIRST_RATIOS]
        native = problem.shares_model()
        nash.add_to(native, problem.served, Cuts(*map(np.concatenate, zip(*first, strict=True))))
        return native

    def in_true_units(self, answer: RawResult) -> RawResult:
        """The model maximises the logarithm of the mean."""
        if answer.bound is None:
            return answer
        mean = math.exp(answer.bound)
        duals = answer.duals and {row: mean * dual for row, dual in answer.duals.items()}
        return replace(answer, bound=mean, duals=duals)

    def separate(self, grants: Grants) -> Cuts:
        """With a tangent at each user's quality, the model values these shares truly."""
        qualities = np.maximum(self._problem.qualities(grants), _LOWEST_RATIO * self._lottery_value)
        distance = np.log(qualities) - np.array(self._touching)
        overstated = np.nanmin(np.expm1(distance) - distance, axis=0)
        return self._tangents(qualities, overstated > _LEAST_GAIN)

    def _tangents(self, at: Floats, is_new: Bools) -> Cuts:
        self._touching = [*self._touching, np.where(is_new, np.log(at), np.nan)]
        users = self._problem.served[is_new]
        return Cuts(users, users, np.log(at[is_new]) - 1, 1 / at[is_new])

    def solve(
        self, model: WholeModel, state: SearchState, deadline: Deadline, start: Grants | None = None
    ) -> None:
        super().solve(model, state, deadline, start)
        if state.best_grants is not None and not state.is_settled and model.fits(deadline):
            self._bound_by_the_poorest(model, state, deadline)

    def _bound_by_the_poorest(
        self, model: WholeModel, state: SearchState, deadline: Deadline
    ) -> None:
        """Where constraints leave somebody with nothing the mean is 0, which no tangent shows."""
        qualities = self._problem.qualities
        with values_kept(model.adapter.native):
            best = model.maximise(nash.add_poorest, lambda y: qualities(y).min(), deadline)
        if best.status == Status.OPTIMAL and best.claim <= _NOTHING:
            state.add_solver_result(replace(best, grants=None, bound=0.0))
