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
from fastopt.support.arrays import Floats, sum_by
from fastopt.support.deadline import Deadline

# No quality is this low, so a bound below it proves a cap infeasible.
_BELOW_ANY_QUALITY = -1.0
# The near columns that rounding tries: so many a user, within this share of its first cost.
_NEAR_COLUMNS = 24
_NEAR_SHARE = 0.005


class HorizonRelaxation:
    def __init__(self, timeline: Timeline, weight: float, budget: float | None) -> None:
        slots = replace(timeline.slots, value=timeline.slots.value / timeline.rounds)
        rate = np.full(slots.n_users, float(weight) if budget is None else 1.0)
        whole = Subproblems(
            slots.offsets, timeline.step, timeline.base, rate, SQUARED, timeline.most
        )
        self.relaxation = LagrangianRelaxation(slots, timeline.quota, whole, budget, is_merged=True)
        self._lowest = -np.inf if budget is None else _BELOW_ANY_QUALITY

    def generate_columns(self, deadline: Deadline) -> LpSolution:
        return generate_columns(
            self.relaxation, self._descend(deadline.part(0.5)), deadline, self._lowest
        )

    def estimate(self, deadline: Deadline, gap_limit: float = 0) -> tuple[RawResult, DualPoint]:
        """A bound and an answer near it, with the dual point behind them.

        It stops once the gap is a share of `gap_limit`.
        """
        relaxation = self.relaxation
        relaxed = self.generate_columns(deadline.part(0.6))
        dual = relaxed.dual
        grants = None
        if len(relaxation.multiplicity) == 0:
            grants = relaxation.placed(dual.chosen)
        elif dual.bound > self._lowest:
            start = relaxed.rounded(relaxation)
            near = partial(self._near, dual)
            grants = rounded(relaxation, dual, start, near, deadline, gap_limit * abs(dual.bound))
        return RawResult("pricing", Status.FEASIBLE, "priced", grants, dual.bound), dual

    def prove(self, deadline: Deadline, known: float, gap_limit: float) -> RawResult:
        """`known` is the objective of some valid answer, which this need not match."""
        estimate, dual = self.estimate(deadline.part(0.9 if gap_limit else 0.5), gap_limit)
        objective = (
            -np.inf if estimate.grants is None else self.relaxation.objective(estimate.grants)
        )
        needed = max(known, objective, self._lowest)
        deadline.report(objective=max(known, objective), bound=dual.bound)
        if dual.bound - needed <= max(gap_limit * abs(needed), 1e-10) and needed > self._lowest:
            return estimate
        settled = enumerate_by_reduced_cost(self.relaxation, dual, deadline, needed, gap_limit)
        assert settled.bound is not None
        if settled.bound <= self._lowest:
            return RawResult("pricing", Status.INFEASIBLE, "no columns meet the cap")
        is_better = (
            settled.grants is not None and self.relaxation.objective(settled.grants) > objective
        )
        return settled if is_better else replace(settled, grants=estimate.grants)

    def _near(self, dual: DualPoint, reduced_cost: float) -> Columns:
        most = _NEAR_COLUMNS * len(self.relaxation.multiplicity)
        near = columns_of_low_reduced_cost(
            self.relaxation, dual, _NEAR_SHARE * reduced_cost + 1e-12, most, _NEAR_COLUMNS
        )
        assert near is not None
        return near

    def _descend(self, deadline: Deadline) -> DualPoint:
        relaxation = self.relaxation
        services = len(relaxation.quota)
        price = sum_by(relaxation.service, relaxation.value, services) / np.bincount(
            relaxation.service, minlength=services
        )
        stride = 0.1 * price
        if relaxation.budget is not None:
            price = np.append(price, 0)
            stride = np.append(stride, 0.7)
        best = first = self._step(price)
        for step in descend(self._step, first, stride):
            best = min(step, best, key=lambda each: each.dual.bound)
            if not deadline.remaining:
                break
        return best.dual

    def _step(self, price: Floats) -> "_Step":
        """The cap's price spans many powers of ten, so the descent moves its logarithm."""
        budget = self.relaxation.budget
        if budget is None:
            dual = self.relaxation.dual_function(price)
            return _Step(price, dual.excess_demand, dual)
        dual = self.relaxation.dual_function(
            np.append(price[:-1], np.exp(np.clip(price[-1], -14, 14)))
        )
        breach = 10 * np.log(max(dual.excess_demand[-1] / budget + 1, 1e-3))
        return _Step(price, np.append(dual.excess_demand[:-1], breach), dual)


@dataclass(frozen=True)
class _Step:
    price: Floats
    excess_demand: Floats
    dual: DualPoint
