"""Column generation in box steps for the best prices, then enumeration by reduced cost."""

from typing import NamedTuple

import numpy as np

from fastopt.algorithms.lagrangian.master import (
    RestrictedMaster,
    columns_in_box,
    columns_of_low_reduced_cost,
)
from fastopt.algorithms.lagrangian.relaxation import DualPoint, LagrangianRelaxation
from fastopt.algorithms.lagrangian.subproblem import Columns
from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.support.arrays import Floats, Ints
from fastopt.support.deadline import Deadline

SHARE_OF_TIME_FOR_PRICES = 0.7
_MOST_COLUMNS = 500_000
_MOST_LPS = 300


class LpSolution(NamedTuple):
    dual: DualPoint
    last_lp: tuple[DualPoint, RestrictedMaster, Floats] | None

    def rounded(self, relaxation: LagrangianRelaxation) -> Ints:
        """The LP's solution as whole counts for each member, which may miss the quotas."""
        if self.last_lp is None:
            return relaxation.dealt(self.dual.chosen)
        dual, master, amounts = self.last_lp
        return relaxation.dealt(dual.chosen, master.taken(master.nearest_whole(amounts)))


def solve_relaxation(
    relaxation: LagrangianRelaxation, deadline: Deadline, needed: float, gap_limit: float = 0
) -> RawResult:
    """Solve the relaxation, then the integer model. Stop once the bound falls to `needed`."""
    pricing = deadline.part(SHARE_OF_TIME_FOR_PRICES)
    dual = generate_columns(
        relaxation, relaxation.subgradient_descent(pricing, needed), pricing, needed
    ).dual
    return enumerate_by_reduced_cost(relaxation, dual, deadline, needed, gap_limit)


def cleared(relaxation: LagrangianRelaxation, dual: DualPoint) -> RawResult:
    grants = relaxation.grants_at(dual)
    return RawResult("pricing", Status.OPTIMAL, "prices clear the market", grants, dual.bound)


def enumerate_by_reduced_cost(
    relaxation: LagrangianRelaxation,
    dual: DualPoint,
    deadline: Deadline,
    needed: float = -np.inf,
    gap_limit: float = 0,
) -> RawResult:
    """Allow columns of more and more reduced cost, until the best allocation costs no more.

    It also stops once the gap is a share of `gap_limit`.
    """
    if not dual.excess_demand.any():
        return cleared(relaxation, dual)
    allowance = 1e-5 * (1 + abs(dual.price[: len(relaxation.quota)]).mean())
    reduced_cost = np.inf
    grants = None
    bound = dual.bound
    while deadline.remaining and bound > needed:
        near = columns_of_low_reduced_cost(relaxation, dual, allowance, _MOST_COLUMNS)
        if near is None:
            break
        found = RestrictedMaster(relaxation, dual, near).solve_integer(allowance, deadline)
        assert found.objective is not None
        if found.grants is not None and -found.objective <= reduced_cost:
            grants = found.grants
            reduced_cost = -found.objective
        # An allocation with any column that was left out costs more than the allowance.
        bound = min(bound, dual.bound - min(-found.claim, allowance) * dual.is_exact)
        deadline.report(objective=dual.bound - reduced_cost, bound=bound)
        if found.is_finished and -found.objective <= allowance:
            return RawResult("pricing", Status.OPTIMAL, "optimal", grants, bound)
        reached = dual.bound - reduced_cost
        if grants is not None and gap_limit and bound - reached <= gap_limit * abs(reached):
            break
        worthwhile = min(reduced_cost, dual.bound - needed)
        allowance = max(min(5 * allowance, 1.001 * worthwhile), 1.001 * allowance)
    status = Status.UNKNOWN if grants is None else Status.FEASIBLE
    return RawResult("pricing", status, "stopped", grants, bound)


def generate_columns(
    relaxation: LagrangianRelaxation, dual: DualPoint, deadline: Deadline, needed: float = -np.inf
) -> LpSolution:
    """The prices of lowest bound, by a series of LPs that each move them a limited way.

    An LP that lacked a column promises too much. The best ones at its prices then join the next.
    """
    radius = 3e-3 * (1 / relaxation.subproblems.most + abs(dual.price))
    if relaxation.budget is not None:
        radius[-1] = 0.1 * dual.price[-1]
    # Many small LPs are quicker than a few large ones.
    most = min(20 * len(dual.gain) + 1000, _MOST_COLUMNS)
    missed = list[Columns]()
    last = None
    for _ in range(_MOST_LPS):
        if not (deadline.remaining and dual.excess_demand.any() and dual.bound > needed):
            break
        if relaxation.budget is not None:
            radius[-1] = min(radius[-1], dual.price[-1] / 2)
        near = columns_in_box(relaxation, dual, radius, most)
        if near is None and radius.max() > 1e-9:
            radius = radius / 3
            most = min(most + most // 8, _MOST_COLUMNS)
            continue
        if near is None:
            break
        master = RestrictedMaster(relaxation, dual, near, *missed)
        if (move := master.box_step(radius, deadline)) is None:
            break
        moved = relaxation.dual_function(dual.price + move.change)
        noise = 1e-12 * (1 + abs(dual.bound))
        fall = dual.bound - moved.bound
        is_unmet = move.unmet > 1e-7
        last = dual, master, move.amounts
        is_kept = fall >= move.fall * (1 - 1e-6) - noise
        if move.fall <= noise or (is_kept and not is_unmet.any()):
            return LpSolution(min(moved, dual, key=lambda each: each.bound), last)
        if not is_kept:
            used = master.taken((move.amounts > 0).astype(np.int64))
            missed = [*missed[-8:], used, _best_columns(dual), _best_columns(moved)]
        if fall > 0:
            dual = _follow(relaxation, moved, move.change, needed)
        if is_kept:
            radius = radius * np.where(is_unmet, 4, 1.5)
        elif fall > move.fall / 2:
            radius = radius * np.where(is_unmet, 2, 1)
        elif fall <= 0:
            radius = 0.7 * radius
    return LpSolution(dual, last)


def _best_columns(dual: DualPoint) -> Columns:
    return Columns(np.arange(len(dual.gain)), dual.chosen, dual.gain, np.zeros(0))


def _follow(
    relaxation: LagrangianRelaxation, dual: DualPoint, move: Floats, needed: float
) -> DualPoint:
    """Go on in the same direction, at doubling strides, while the bound falls."""
    while dual.bound > needed and (relaxation.budget is None or dual.price[-1] + move[-1] > 0):
        further = relaxation.dual_function(dual.price + move)
        if further.bound >= dual.bound:
            break
        dual = further
        move = 2 * move
    return dual
