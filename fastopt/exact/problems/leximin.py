"""Leximin: the lowest quality as high as it can be, then the next lowest, and so on."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.exact.attempt import Attempt, Models, Native
from fastopt.exact.grant_space import Grants
from fastopt.exact.problem import ModelSize, PricedRows
from fastopt.exact.problems.welfare import WelfareAttempt, WelfareProblem
from fastopt.exact.result import CheckedResult
from fastopt.exact.solvers.pyomo.checks import is_convex
from fastopt.exact.whole_model import WholeModel
from fastopt.support.arrays import Bools, Floats, sum_by
from fastopt.support.deadline import Deadline
from fastopt.support.display import Formula, counted
from fastopt.support.errors import InputError
from fastopt.support.wording import worded
from fastopt_models.pyomo import leximin

# The open users' prices add up to 1, so one of them is far above this.
_LEAST_PRICE = 1e-9


class Leximin(WelfareProblem):
    """Its objective is the lowest quality. The rest of the order decides between the optima."""

    name = "leximin"

    def attempt(self) -> Attempt:
        return LeximinAttempt(self)

    def welfare(self, qualities: Floats) -> float:
        return float(qualities.min())

    def priced_rows(self, grants: Grants) -> dict[str, PricedRows]:
        return {name: PricedRows(name) for name in ("quota", "floor")}

    @property
    def own_indexes(self) -> dict[str, pd.DataFrame]:
        return {"floor": self.space.user_table()}

    @property
    def maths(self) -> list[Formula]:
        aim = Formula("max min_i u_i", "the lowest quality, and then the next lowest, and so on")
        return [aim, *self._maths_of_shares]

    @property
    def size(self) -> ModelSize:
        pairs = len(self.space.pairs)
        return ModelSize(pairs, 2 * pairs + len(self.served), "Use fewer users or rounds.")


class LeximinAttempt(WelfareAttempt):
    def build(self, models: Models, deadline: Deadline) -> Native:
        native = self._problem.shares_model()
        leximin.add_to(native, self._problem.served)
        return native

    def first_stage(
        self,
        model: WholeModel,
        deadline: Deadline,
        start: Grants | None = None,
        is_unaided: bool = False,
    ) -> None:
        if model.additions.is_opaque and not is_convex(model.adapter.native):
            raise InputError(
                "leximin goes by dual prices, which a model with whole variables lacks. Make yours "
                "continuous, or use `model='nash'`."
            )

    def break_ties(
        self, result: CheckedResult, model: WholeModel, deadline: Deadline
    ) -> CheckedResult:
        """Raise the others in turn. Only HiGHS is asked for prices."""
        assert result.grants is not None
        shares = result.grants
        is_open = self._has_a_choice
        if is_open.any() and model.fits(deadline):
            native = model.adapter.native
            try:
                shares = self._raise_all(model, is_open, shares, deadline)
            finally:
                leximin.reopen(native)
                native.lowest.set_value(self._problem.objective(shares))
        proof = replace(result.proof, objective=self._problem.objective(shares))
        if is_open.any():
            note = (
                f"The lowest quality is proven, but {counted(int(is_open.sum()), 'user')} may yet "
                "rise. Raise `time_limit`."
            )
            proof = replace(proof, status=Status.FEASIBLE, note=worded(note))
        return replace(result, grants=shares, proof=proof)

    @property
    def _has_a_choice(self) -> Bools:
        """Per served user: whether any of their shares is open. Each other would take a solve."""
        space = self._problem.space
        contested = space.slots.contested_under(space.quota)
        return sum_by(space.pairs.user, contested, space.pairs.n_users)[self._problem.served] > 0

    def _raise_all(
        self, model: WholeModel, is_open: Bools, shares: Grants, deadline: Deadline
    ) -> Grants:
        """Settle users until none `is_open`, which is kept up to date, or until a solve fails."""
        problem = self._problem
        native = model.adapter.native
        floors = [native.floor[user] for user in problem.served.tolist()]
        for user in problem.served[~is_open].tolist():
            leximin.settle(native, user, 0.0)
        by_highs = model.for_highs()
        with by_highs.kept_in_solver():
            while is_open.any() and deadline.remaining:
                step = by_highs.solve_again(deadline)
                if not self._is_usable(step, model):
                    break
                assert step.grants is not None
                assert step.duals is not None
                shares = step.grants.clip(0, 1)
                qualities = problem.qualities(shares)
                level = qualities[is_open].min()
                price = abs(np.array([step.duals[row] for row in floors]))
                is_stuck = is_open & (price > _LEAST_PRICE)
                for user in problem.served[is_stuck].tolist():
                    leximin.settle(native, user, float(level))
                is_open &= ~is_stuck
        model.take_point_from(by_highs)
        return shares

    def _is_usable(self, step: RawResult, model: WholeModel) -> bool:
        if step.status != Status.OPTIMAL or step.grants is None or step.duals is None:
            return False
        requirements = model.additions.requirements
        shares = step.grants
        return self._problem.is_valid(shares) and all(r.holds_for(shares) for r in requirements)
