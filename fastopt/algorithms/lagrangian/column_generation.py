"""Column generation in box steps for the best prices, then enumeration by reduced cost."""

from typing import NamedTuple

import numpy as np

from fastopt.algorithms.lagrangian.master import (
    BoxStep,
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
_SMALLEST_RADIUS = 1e-9
# So many of the older sets of extra columns stay when new ones join.
_OLD_COLUMN_SETS = 8


class _SolvedLp(NamedTuple):
    """A restricted master, the dual point that it was built around, and its solution."""

    dual: DualPoint
    master: RestrictedMaster
    amounts: Floats  # per column


class LpSolution(NamedTuple):
    """The outcome of column generation: the dual point of lowest bound, and the last LP."""

    dual: DualPoint
    last_lp: _SolvedLp | None

    def rounded(self, relaxation: LagrangianRelaxation) -> Ints:
        """The LP's solution as whole counts for each member, which may miss the quotas."""
        if self.last_lp is None:
            return relaxation.member_counts(self.dual.chosen)
        dual, master, amounts = self.last_lp
        columns = master.repeated_columns(master.nearest_whole(amounts))
        return relaxation.member_counts(dual.chosen, columns)


def solve_relaxation(
    relaxation: LagrangianRelaxation, deadline: Deadline, needed: float, gap_limit: float = 0
) -> RawResult:
    """Solve the relaxation, then the integer model. Stop once the bound falls to `needed`."""
    pricing = deadline.part(SHARE_OF_TIME_FOR_PRICES)
    start = relaxation.subgradient_descent(pricing, needed)
    dual = generate_columns(relaxation, start, pricing, needed).dual
    return enumerate_by_reduced_cost(relaxation, dual, deadline, needed, gap_limit)


def market_clearing_result(relaxation: LagrangianRelaxation, dual: DualPoint) -> RawResult:
    """The optimum at prices that leave no excess demand: each user takes their best column."""
    grants = relaxation.grants_at(dual)
    return RawResult("pricing", Status.OPTIMAL, "prices clear the market", grants, dual.bound)


def enumerate_by_reduced_cost(
    relaxation: LagrangianRelaxation,
    dual: DualPoint,
    deadline: Deadline,
    needed: float = -np.inf,
    gap_limit: float = 0,
) -> RawResult:
    """Solve the integer model over all columns whose reduced cost is within a growing allowance.

    An allocation that costs no more than the allowance is optimal. The search also stops once the
    bound falls to `needed`, or the relative gap to `gap_limit`.
    """
    if not dual.excess_demand.any():
        return market_clearing_result(relaxation, dual)
    service_prices = dual.price[: len(relaxation.quota)]
    allowance = 1e-5 * (1 + abs(service_prices).mean())
    best_grants = None
    best_cost = np.inf
    bound = dual.bound
    while deadline.remaining and bound > needed:
        columns = columns_of_low_reduced_cost(relaxation, dual, allowance, _MOST_COLUMNS)
        if columns is None:
            break
        found = RestrictedMaster(relaxation, dual, columns).solve_integer(allowance, deadline)
        assert found.objective is not None
        cost = -found.objective
        if found.grants is not None and cost <= best_cost:
            best_grants = found.grants
            best_cost = cost
        if dual.is_exact:
            # An allocation with any column that was left out costs more than the allowance.
            least_cost = min(-found.claim, allowance)
            bound = min(bound, dual.bound - least_cost)

        objective = dual.bound - best_cost
        deadline.report(objective=objective, bound=bound)
        if found.is_finished and cost <= allowance:
            return RawResult("pricing", Status.OPTIMAL, "optimal", best_grants, bound)
        gap = bound - objective
        if best_grants is not None and gap_limit and gap <= gap_limit * abs(objective):
            break

        # A dearer allocation would beat neither the best one so far nor `needed`.
        highest_useful_cost = min(best_cost, dual.bound - needed)
        wanted = min(5 * allowance, 1.001 * highest_useful_cost)
        allowance = max(wanted, 1.001 * allowance)
    status = Status.UNKNOWN if best_grants is None else Status.FEASIBLE
    return RawResult("pricing", status, "stopped", best_grants, bound)


def generate_columns(
    relaxation: LagrangianRelaxation, dual: DualPoint, deadline: Deadline, needed: float = -np.inf
) -> LpSolution:
    """Find the prices of lowest bound by the box-step method. Stop if it falls to `needed`.

    Each step solves an LP for the best prices within a box around the present ones. If the bound
    falls by less than the LP promised, the LP lacked a column, and later LPs get extra ones.
    """
    box = _Box(relaxation, dual)
    extra_columns: list[Columns] = []
    last_lp = None
    for _ in range(_MOST_LPS):
        if not deadline.remaining or not dual.excess_demand.any() or dual.bound <= needed:
            break
        box.centre_on(dual)
        columns = columns_in_box(relaxation, dual, box.radius, box.most_columns)
        if columns is None:
            if not box.can_shrink:
                break
            box.shrink_to_fit_columns()
            continue

        master = RestrictedMaster(relaxation, dual, columns, *extra_columns)
        step = master.box_step(box.radius, deadline)
        if step is None:
            break
        last_lp = _SolvedLp(dual, master, step.amounts)

        moved = relaxation.dual_function(dual.price + step.change)
        fall = dual.bound - moved.bound
        noise = 1e-12 * (1 + abs(dual.bound))
        has_kept_promise = fall >= step.promised_fall * (1 - 1e-6) - noise
        is_inside_box = not step.is_at_edge.any()
        if step.promised_fall <= noise or (has_kept_promise and is_inside_box):
            return LpSolution(min(moved, dual, key=lambda each: each.bound), last_lp)

        if not has_kept_promise:
            extra_columns = [*extra_columns[-_OLD_COLUMN_SETS:], *_columns_to_add(last_lp, moved)]
        if fall > 0:
            dual = _line_search(relaxation, moved, step.change, needed)
        box.resize(step, fall, has_kept_promise)
    return LpSolution(dual, last_lp)


class _Box:
    """How far each price may move in one step, and how many columns that step's LP may have."""

    def __init__(self, relaxation: LagrangianRelaxation, dual: DualPoint) -> None:
        self._is_capped = relaxation.budget is not None
        self.radius: Floats = 3e-3 * (1 / relaxation.subproblems.most + abs(dual.price))
        if self._is_capped:
            self.radius[-1] = 0.1 * dual.price[-1]
        # Many small LPs are quicker than a few large ones.
        self.most_columns = min(20 * len(dual.gain) + 1000, _MOST_COLUMNS)

    def centre_on(self, dual: DualPoint) -> None:
        """Keep the cap's price, which is the last, above 0 throughout the box."""
        if self._is_capped:
            self.radius[-1] = min(self.radius[-1], dual.price[-1] / 2)

    @property
    def can_shrink(self) -> bool:
        return bool(self.radius.max() > _SMALLEST_RADIUS)

    def shrink_to_fit_columns(self) -> None:
        """The box held too many columns. Make it smaller, and allow a few more."""
        self.radius = self.radius / 3
        self.most_columns = min(self.most_columns + self.most_columns // 8, _MOST_COLUMNS)

    def resize(self, step: BoxStep, fall: float, has_kept_promise: bool) -> None:
        """Grow after a good step, most where a price reached the edge. Shrink after a bad one."""
        if has_kept_promise:
            self.radius = self.radius * np.where(step.is_at_edge, 4, 1.5)
        elif fall > step.promised_fall / 2:
            self.radius = self.radius * np.where(step.is_at_edge, 2, 1)
        elif fall <= 0:
            self.radius = 0.7 * self.radius


def _columns_to_add(lp: _SolvedLp, moved: DualPoint) -> list[Columns]:
    """The columns that the LP used, and the users' best ones before and after its step."""
    is_used = lp.amounts > 0
    used = lp.master.repeated_columns(is_used.astype(np.int64))
    return [used, _best_columns(lp.dual), _best_columns(moved)]


def _best_columns(dual: DualPoint) -> Columns:
    users = np.arange(len(dual.gain))
    return Columns(users, dual.chosen, dual.gain, unexplored=np.zeros(0))


def _line_search(
    relaxation: LagrangianRelaxation, dual: DualPoint, move: Floats, needed: float
) -> DualPoint:
    """Go on in the direction of `move`, at doubling strides, while the bound falls."""
    while dual.bound > needed:
        price = dual.price + move
        if relaxation.budget is not None and price[-1] <= 0:  # the cap's price must stay above 0
            break
        further = relaxation.dual_function(price)
        if further.bound >= dual.bound:
            break
        dual = further
        move = 2 * move
    return dual
