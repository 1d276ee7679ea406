"""`horizon` by Lagrangian relaxation."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fastopt.algorithms.lagrangian.column_generation import (
    LpSolution,
    enumerate_by_reduced_cost,
    generate_columns,
)
from fastopt.algorithms.lagrangian.master import columns_of_low_reduced_cost
from fastopt.algorithms.lagrangian.relaxation import DualPoint, LagrangianRelaxation
from fastopt.algorithms.lagrangian.rounding import rounded
from fastopt.algorithms.lagrangian.subproblem import SQUARED, Columns, Subproblems
from fastopt.algorithms.subgradient import descend
from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.core.timeline import Timeline
from fastopt.support.arrays import Floats
from fastopt.support.deadline import Deadline

# No quality is this low, so a bound below it proves a cap infeasible.
_BELOW_ANY_QUALITY = -1.0
# The near columns that rounding tries: so many a user, within this share of its first cost.
_NEAR_COLUMNS = 24
_NEAR_SHARE = 0.005


@dataclass(frozen=True)
class _DescentPoint:
    """A dual point as the descent sees it, with the cap's price and excess on a log scale."""

    price: Floats
    excess_demand: Floats
    dual: DualPoint


class HorizonRelaxation:
    """The relaxation of all rounds at once, with a weight on the penalty or a budget for it."""

    def __init__(self, timeline: Timeline, weight: float, budget: float | None) -> None:
        slots = replace(timeline.slots, value=timeline.slots.value / timeline.rounds)
        rate = np.full(slots.n_users, float(weight) if budget is None else 1.0)
        whole = Subproblems(
            slots.offsets, timeline.step, timeline.base, rate, SQUARED, timeline.most
        )
        self.relaxation = LagrangianRelaxation(slots, timeline.quota, whole, budget, is_merged=True)
        self._lowest = -np.inf if budget is None else _BELOW_ANY_QUALITY

    def generate_columns(self, deadline: Deadline) -> LpSolution:
        start = self._descend(deadline.part(0.5))
        return generate_columns(self.relaxation, start, deadline, self._lowest)

    def estimate(self, deadline: Deadline, gap_limit: float = 0) -> tuple[RawResult, DualPoint]:
        """A bound and an answer near it, with the dual point behind them.

        It stops once the relative gap falls to `gap_limit`.
        """
        relaxation = self.relaxation
        relaxed = self.generate_columns(deadline.part(0.6))
        dual = relaxed.dual
        grants = None
        if len(relaxation.multiplicity) == 0:
            grants = relaxation.grants_of(dual.chosen)
        elif dual.bound > self._lowest:
            start = relaxed.rounded(relaxation)
            near_columns = partial(self._near_columns, dual)
            good_enough = gap_limit * abs(dual.bound)
            grants = rounded(relaxation, dual, start, near_columns, deadline, good_enough)
        return RawResult("pricing", Status.FEASIBLE, "priced", grants, dual.bound), dual

    def prove(self, deadline: Deadline, known: float, gap_limit: float) -> RawResult:
        """Estimate, and then close the gap by enumeration.

        `known` is the objective of some valid answer, which the result need not match.
        """
        estimate, dual = self.estimate(deadline.part(0.9 if gap_limit else 0.5), gap_limit)
        objective = self._objective_of(estimate)
        needed = max(known, objective, self._lowest)
        deadline.report(objective=max(known, objective), bound=dual.bound)
        allowed_gap = max(gap_limit * abs(needed), 1e-10)
        if needed > self._lowest and dual.bound - needed <= allowed_gap:
            return estimate
        settled = enumerate_by_reduced_cost(self.relaxation, dual, deadline, needed, gap_limit)
        assert settled.bound is not None
        if settled.bound <= self._lowest:
            return RawResult("pricing", Status.INFEASIBLE, "no columns meet the cap")
        if self._objective_of(settled) > objective:
            return settled
        return replace(settled, grants=estimate.grants)

    def _objective_of(self, result: RawResult) -> float:
        return -np.inf if result.grants is None else self.relaxation.objective(result.grants)

    def _near_columns(self, dual: DualPoint, first_cost: float) -> Columns:
        """The columns for rounding to try, given the reduced cost of its first allocation."""
        allowance = _NEAR_SHARE * first_cost + 1e-12
        most_columns = _NEAR_COLUMNS * len(self.relaxation.multiplicity)
        near = columns_of_low_reduced_cost(
            self.relaxation, dual, allowance, most_columns, sample_size=_NEAR_COLUMNS
        )
        assert near is not None
        return near

    def _descend(self, deadline: Deadline) -> DualPoint:
        """The point of lowest bound along a descent from each service's mean value."""
        relaxation = self.relaxation
        price = relaxation.mean_by_service(relaxation.value)
        stride = 0.1 * price
        if relaxation.budget is not None:
            price = np.append(price, 0)
            stride = np.append(stride, 0.7)
        best = self._descent_point(price)
        for point in descend(self._descent_point, best, stride):
            if point.dual.bound <= best.dual.bound:
                best = point
            if not deadline.remaining:
                break
        return best.dual

    def _descent_point(self, price: Floats) -> _DescentPoint:
        """The cap's price spans many powers of ten, so the descent moves its logarithm."""
        budget = self.relaxation.budget
        if budget is None:
            dual = self.relaxation.dual_function(price)
            return _DescentPoint(price, dual.excess_demand, dual)
        cap_price = np.exp(np.clip(price[-1], -14, 14))
        dual = self.relaxation.dual_function(np.append(price[:-1], cap_price))
        share_spent = dual.excess_demand[-1] / budget + 1
        breach = 10 * np.log(max(share_spent, 1e-3))
        return _DescentPoint(price, np.append(dual.excess_demand[:-1], breach), dual)
