"""`assign` under rules that no flow can keep, by branch and cut on its linear program.

Once it is settled which services open, that LP is nearly a flow. So a few branches prove what
takes a general solver minutes, which treats every grant as a decision of its own.
"""

import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import highspy
import numpy as np

from fastopt.algorithms.highs import LARGEST_COST, Rows, linear_program, run_highs
from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.core.requirements import Requirement, safely_relaxed
from fastopt.core.tolerances import tolerance
from fastopt.support.arrays import Floats, offsets_of, sum_by
from fastopt.support.deadline import Deadline
from fastopt_models.data import Aim, Market, Placing

_WHOLE = 1e-7
# Past so many nodes, a general solver's cuts and heuristics are the better bet.
_MOST_NODES = 1000
_CUT_ROUNDS_AT_ROOT = 50
_CUT_ROUNDS = 3
_OPTIONS = {"threads": 1, "presolve": "off", "primal_feasibility_tolerance": 1e-9}


class BranchAndCut:
    """The columns are the grants, then whether each service opens, then how many it takes.

    The steps of an aim come last.
    """

    def __init__(
        self, market: Market, placing: Placing, requirements: Sequence[Requirement]
    ) -> None:
        self._market = market
        self._pairs = len(market.value)
        services = len(market.quota)
        self._fixed = placing.fixed
        self._requirements = requirements
        self._fixings: dict[int, int] = {}
        self._worth: Callable[[Floats], float] = self._satisfaction
        self._most = 0.0
        self._scale = 1.0
        self._row_of: dict[str, int] = {}
        self._first_step = self._pairs + 2 * services
        self._is_left_behind = False
        demand = np.bincount(market.service, minlength=services)
        seats = np.minimum(market.quota, demand)
        self._least = np.minimum(placing.minimum, demand + 1)
        upper = np.append(np.ones(self._pairs + services), seats)
        lower = np.zeros(len(upper))
        lower[placing.fixed] = 1
        grant = np.arange(self._pairs)
        each = np.arange(services)
        none = np.zeros(services)
        opens = self._pairs + each
        taken = self._pairs + services + each
        pooled = placing.pool >= 0
        groups = np.ones(placing.clash_group.max(initial=-1) + 1)
        places = placing.places[: market.user.max(initial=-1) + 1]
        rows = [
            Rows.at_least(0, taken, 1),  # the places filled, which is the first aim
            Rows(0, places, [(market.user, grant, 1)]),
            Rows(0, none, [(market.service, grant, 1), (each, taken, -1)]),
            Rows(-np.inf, none, [(each, taken, 1), (each, opens, -seats)]),
            Rows(none, np.inf, [(each, taken, 1), (each, opens, -self._least)]),
            Rows(0, groups, [(placing.clash_group, placing.clash_pair, 1)]),
            Rows(0, placing.pool_capacity, [(placing.pool[pooled], taken[pooled], 1)]),
        ]
        for _, pairs, amounts, at_least, _ in requirements:
            amounts, at_least = safely_relaxed(amounts, at_least, reach=1)
            rows.append(Rows.at_least(at_least, pairs, amounts))
        self._lp = linear_program(0 * upper, lower, upper, rows, **_OPTIONS)

    def hold(self, aims: Sequence[Aim], floors: Sequence[int]) -> None:
        """From now on, each aim must reach its floor."""
        if self._is_left_behind:
            return
        self._row_of[aims[0].name] = 0
        for aim, floor in zip(aims, floors, strict=True):
            if aim.name not in self._row_of:
                self._row_of[aim.name] = self._add_floor(self._gains_of(aim), floor)
            self._lp.changeRowBounds(self._row_of[aim.name], floor, np.inf)

    def hold_value(self, at_least: float) -> None:
        """From now on, the satisfaction must reach this."""
        if not self._is_left_behind:
            self._add_floor(self._market.value, at_least)

    def best_by(
        self,
        aim: Aim,
        worth: Callable[[Floats], float],
        at_most: int,
        known: Floats | None,
        deadline: Deadline,
    ) -> RawResult:
        """`worth` is the aim's value of some grants."""

        def is_no_better(bound: float, best: float) -> bool:
            return min(math.floor(bound + 1e-6), at_most) <= best

        self._maximise(self._gains_of(aim), worth)
        found = self._search(known, is_no_better, deadline)
        return replace(found, bound=min(float(np.floor(found.claim + 1e-6)), at_most))

    def first_answer(self, deadline: Deadline) -> RawResult:
        """A good one, by a dive without cuts. It is quick."""
        self._maximise(self._market.value, self._satisfaction)
        return self._search(None, lambda *_: False, deadline, is_dive=True)

    def most_satisfaction(self, known: Floats, gap: float, deadline: Deadline) -> RawResult:
        def is_no_better(bound: float, best: float) -> bool:
            return bound - best <= max(tolerance(best) / 2, gap * abs(best))

        self._maximise(self._market.value, self._satisfaction)
        return self._search(known, is_no_better, deadline)

    def _satisfaction(self, grants: Floats) -> float:
        return float(self._market.value @ grants)

    def _gains_of(self, aim: Aim) -> Floats:
        """Per column. The aim's steps are added when they are first needed."""
        lp = self._lp
        steps = len(aim.step_user)
        if steps and not self._is_left_behind and lp.getNumCol() == self._first_step:
            lp.addVars(steps, np.zeros(steps), np.ones(steps))
            user = np.append(self._market.user, aim.step_user)
            order = np.argsort(user, kind="stable")
            starts = offsets_of(np.bincount(user))[:-1]
            columns = np.append(np.arange(self._pairs), self._first_step + np.arange(steps))[order]
            signs = np.where(order < self._pairs, 1.0, -1.0)
            none = np.zeros(len(starts))
            lp.addRows(len(starts), none, none, len(order), starts, columns, signs)
        return np.concatenate([aim.gain, np.zeros(self._first_step - self._pairs), -aim.step_cost])

    def _add_floor(self, gains: Floats, at_least: float) -> int:
        columns = np.flatnonzero(gains)
        self._lp.addRow(at_least, np.inf, len(columns), columns, gains[columns])
        return int(self._lp.getNumRow()) - 1

    def _maximise(self, gains: Floats, worth: Callable[[Floats], float]) -> None:
        self._worth = worth
        self._most = float(gains.clip(min=0).sum())
        self._scale = LARGEST_COST / (abs(gains).max(initial=0) or 1)
        if not self._is_left_behind:
            columns = self._lp.getNumCol()
            cost = -self._scale * np.pad(gains, (0, columns - len(gains)))
            self._lp.changeColsCost(columns, np.arange(columns), cost)

    def _search(
        self,
        grants: Floats | None,
        is_no_better: Callable[[float, float], bool],
        deadline: Deadline,
        is_dive: bool = False,
    ) -> RawResult:
        """Follow a branch until it is whole or no better, then the open one of highest bound."""
        best = closed = -np.inf if grants is None else self._worth(grants)
        waiting: list[tuple[float, int, dict[int, int]]] = []
        bound = self._most
        fixings = dict[int, int]()

        def is_worth_solving() -> bool:
            return bound > -np.inf and (grants is None or not is_no_better(bound, best))

        for node in range(_MOST_NODES):
            rounds = 1 if is_dive else _CUT_ROUNDS if fixings else _CUT_ROUNDS_AT_ROOT
            for left in reversed(range(rounds if is_worth_solving() else 0)):
                if (solved := self._solve(fixings, deadline)) is None:
                    break
                bound, point = solved
                if not (left and is_worth_solving() and self._cut_off(point)):
                    break
            if is_worth_solving():
                if solved is None:
                    break
                column = self._to_branch_on(point, is_dive)
                broken = None
                if column is None and (broken := self._broken_by(point)) is not None:
                    column = self._undecided_in(broken, fixings)
                if column is not None:
                    nearest = round(point[column])
                    heapq.heappush(waiting, (-bound, -node, fixings | {column: 1 - nearest}))
                    fixings = fixings | {column: nearest}
                    continue
                if broken is None:
                    grants = np.rint(point[: self._pairs])
                    best = self._worth(grants)
                else:
                    bound = -np.inf
            closed = max(closed, bound)
            if not waiting:
                return _result(grants, closed, is_finished=True)
            if is_dive and grants is not None:
                break
            if is_dive:  # back one step, and not to the top
                waiting.sort(key=lambda each: each[1])
            negated_bound, _, fixings = waiting.pop(0) if is_dive else heapq.heappop(waiting)
            bound = -negated_bound
        highest = max([bound, closed, *(-each[0] for each in waiting)])
        return _result(grants, highest, is_finished=False)

    def _solve(self, fixings: dict[int, int], deadline: Deadline) -> tuple[float, Floats] | None:
        """A node's bound, with its grants and openings. None where HiGHS stops short."""
        lp = self._lp
        if self._is_left_behind or not deadline.remaining:
            return None
        for column in self._fixings.keys() - fixings.keys():
            lp.changeColBounds(column, 0, 1)
        for column, value in fixings.items() - self._fixings.items():
            lp.changeColBounds(column, value, value)
        self._fixings = fixings
        status = run_highs(lp, deadline)
        self._is_left_behind = status is None
        if status == highspy.HighsModelStatus.kInfeasible:
            return -np.inf, np.zeros(0)
        if status != highspy.HighsModelStatus.kOptimal:
            return None
        grants = np.array(lp.getSolution().col_value[: self._pairs])
        # Opening costs nothing, so each service is as far open as its users allow.
        taken = sum_by(self._market.service, grants, len(self._least))
        opens = np.where(self._least > 1, np.minimum(taken / np.maximum(self._least, 1), 1), 1)
        return -lp.getObjectiveValue() / self._scale, np.append(grants, opens)

    def _cut_off(self, point: Floats) -> bool:
        """Nobody gets more of a service than it is open. Few of these rows are ever needed."""
        opening = self._pairs + self._market.service
        cut = np.flatnonzero(point[: self._pairs] > point[opening] + 1e-6)
        rows = len(cut)
        columns = np.column_stack([cut, opening[cut]]).ravel()
        entries = 2 * rows, 2 * np.arange(rows), columns, np.tile([1, -1], rows)
        self._lp.addRows(rows, np.full(rows, -np.inf), np.zeros(rows), *entries)
        return rows > 0

    def _to_branch_on(self, point: Floats, is_dive: bool) -> int | None:
        """A service if any is half open, and otherwise a grant. A dive takes the clearest case."""
        off = np.minimum(point, 1 - point)
        open_columns = np.flatnonzero(off > _WHOLE)
        services = open_columns[open_columns >= self._pairs]
        if not len(columns := services if len(services) else open_columns):
            return None
        return int(columns[off[columns].argmin() if is_dive else off[columns].argmax()])

    def _broken_by(self, point: Floats) -> Requirement | None:
        """A grant that is nearly whole, times a large amount, can hide a real excess."""
        grants = np.rint(point[: self._pairs])
        return next((each for each in self._requirements if not each.holds_for(grants)), None)

    def _undecided_in(self, requirement: Requirement, fixings: dict[int, int]) -> int | None:
        """Its grant of largest amount that is not yet fixed."""
        is_fixed = np.isin(requirement.pairs, [*fixings, *self._fixed])
        weight = abs(requirement.amounts) * ~is_fixed
        return int(requirement.pairs[weight.argmax()]) if weight.any() else None


def _result(grants: Floats | None, bound: float, is_finished: bool) -> RawResult:
    if grants is None:
        status = Status.INFEASIBLE if is_finished else Status.UNKNOWN
    else:
        status = Status.OPTIMAL if is_finished else Status.FEASIBLE
    return RawResult("branching", status, status.value, grants, bound)
