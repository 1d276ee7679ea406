"""`assign` under rules that no flow can keep, by branch and cut on its linear program.

Once it is settled which services open, that LP is nearly a flow. So a few branches prove what
takes a general solver minutes, which treats every grant as a decision of its own.
"""

import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import highspy
import numpy as np

from fastopt.algorithms.highs import LARGEST_COST, Highs, Rows, linear_program, run_highs
from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.core.requirements import Requirement, safely_relaxed
from fastopt.core.tolerances import tolerance
from fastopt.support.arrays import Floats, Ints, offsets_of, sum_by
from fastopt.support.deadline import Deadline
from fastopt_models.data import Aim, Market, Placing

# A value this near to 0 or 1 counts as whole.
_WHOLE = 1e-7
# Past so many nodes, a general solver's cuts and heuristics are the better bet.
_MOST_NODES = 1000
_CUT_ROUNDS_AT_ROOT = 50
_CUT_ROUNDS = 3
_OPTIONS = {"threads": 1, "presolve": "off", "primal_feasibility_tolerance": 1e-9}
# The LP's first row counts the places filled, which is the first aim.
_ROW_OF_FIRST_AIM = 0

_Fixings: TypeAlias = dict[int, int]
"""The columns that a branch has fixed, each with its value of 0 or 1."""


class _Node(NamedTuple):
    """A branch that waits. A heap gives the one of highest bound, and among those the newest."""

    negated_bound: float
    negated_number: int
    fixings: _Fixings


class _Incumbent:
    """The best grants of a search so far, and the test of whether a bound can beat them."""

    def __init__(
        self,
        grants: Floats | None,
        worth: Callable[[Floats], float],
        is_no_better: Callable[[float, float], bool],
    ) -> None:
        self._worth = worth
        self._is_no_better = is_no_better
        self.grants = grants
        self.value = -np.inf if grants is None else worth(grants)

    def replace(self, grants: Floats) -> None:
        self.grants = grants
        self.value = self._worth(grants)

    def may_be_beaten_at(self, bound: float) -> bool:
        if not bound > -np.inf:
            return False
        return self.grants is None or not self._is_no_better(bound, self.value)


class BranchAndCut:
    """One LP, which is searched for each aim in turn.

    The columns are the grants, then whether each service opens, then how many users it takes.
    The steps of an aim come last.
    """

    def __init__(
        self, market: Market, placing: Placing, requirements: Sequence[Requirement]
    ) -> None:
        self._market = market
        self._requirements = requirements
        self._fixed_pairs = placing.fixed
        self._n_pairs = len(market.value)
        self._first_step = self._n_pairs + 2 * len(market.quota)
        demand = np.bincount(market.service, minlength=len(market.quota))
        self._minimum = np.minimum(placing.minimum, demand + 1)
        self._lp = self._first_lp(placing, seats=np.minimum(market.quota, demand))

        self._fixings: _Fixings = {}  # as they stand in the LP
        self._row_of_aim: dict[str, int] = {}
        self._cost_scale = 1.0
        self._trivial_bound = 0.0
        # Once HiGHS has overrun its time, it still works on the LP, which must not be touched.
        self._is_left_behind = False

    def _first_lp(self, placing: Placing, seats: Ints) -> Highs:
        """The LP of the rules and the requirements, with no objective yet."""
        market = self._market
        n_services = len(market.quota)
        service = np.arange(n_services)
        # The columns.
        grant = np.arange(self._n_pairs)
        opens = self._n_pairs + service
        taken = self._n_pairs + n_services + service
        upper = np.append(np.ones(self._n_pairs + n_services), seats.astype(np.float64))
        lower = np.zeros(len(upper))
        lower[placing.fixed] = 1

        zeros = np.zeros(n_services)
        places = placing.places[: market.user.max(initial=-1) + 1]
        one_per_clash = np.ones(placing.clash_group.max(initial=-1) + 1)
        is_pooled = placing.pool >= 0
        rows = [
            # The places filled, for the first aim.
            Rows.at_least(0, taken, 1),
            # Each user has so many places.
            Rows(0, places, [(market.user, grant, 1)]),
            # A service takes the users that it is granted to.
            Rows(0, zeros, [(market.service, grant, 1), (service, taken, -1)]),
            # If it opens, it takes from its minimum to its seats. Otherwise it takes nobody.
            Rows(-np.inf, zeros, [(service, taken, 1), (service, opens, -seats)]),
            Rows(zeros, np.inf, [(service, taken, 1), (service, opens, -self._minimum)]),
            # Of the pairs that clash, at most one is granted.
            Rows(0, one_per_clash, [(placing.clash_group, placing.clash_pair, 1)]),
            # The services of a pool share its capacity.
            Rows(0, placing.pool_capacity, [(placing.pool[is_pooled], taken[is_pooled], 1)]),
        ]
        for requirement in self._requirements:
            amounts, at_least = safely_relaxed(requirement.amounts, requirement.at_least, reach=1)
            rows.append(Rows.at_least(at_least, requirement.pairs, amounts))
        return linear_program(np.zeros(len(upper)), lower, upper, rows, **_OPTIONS)

    def hold(self, aims: Sequence[Aim], floors: Sequence[int]) -> None:
        """From now on, each aim must reach its floor."""
        if self._is_left_behind:
            return
        self._row_of_aim[aims[0].name] = _ROW_OF_FIRST_AIM
        for aim, floor in zip(aims, floors, strict=True):
            if aim.name not in self._row_of_aim:
                self._row_of_aim[aim.name] = self._add_floor(self._gains_of(aim), floor)
            self._lp.changeRowBounds(self._row_of_aim[aim.name], floor, np.inf)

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
        """Maximise an aim, whose value is whole and no more than `at_most`.

        `worth` gives the aim's value of some grants. `known` are valid grants to start from.
        """

        def is_no_better(bound: float, best: float) -> bool:
            return min(math.floor(bound + 1e-6), at_most) <= best

        self._set_objective(self._gains_of(aim))
        found = self._search(_Incumbent(known, worth, is_no_better), deadline)
        return replace(found, bound=min(float(np.floor(found.claim + 1e-6)), at_most))

    def first_answer(self, deadline: Deadline) -> RawResult:
        """Find a good answer quickly, by a dive without cuts."""
        self._set_objective(self._market.value)
        incumbent = _Incumbent(None, self._satisfaction, is_no_better=lambda *_: False)
        return self._search(incumbent, deadline, is_dive=True)

    def most_satisfaction(self, known: Floats, gap: float, deadline: Deadline) -> RawResult:
        """Maximise the satisfaction from the `known` grants, to within a relative `gap`."""

        def is_no_better(bound: float, best: float) -> bool:
            return bound - best <= max(tolerance(best) / 2, gap * abs(best))

        self._set_objective(self._market.value)
        return self._search(_Incumbent(known, self._satisfaction, is_no_better), deadline)

    def _satisfaction(self, grants: Floats) -> float:
        return float(self._market.value @ grants)

    def _gains_of(self, aim: Aim) -> Floats:
        """Per column: its gain by this aim. The aim's steps are added when first needed."""
        has_steps = len(aim.step_user) > 0
        if has_steps and not self._is_left_behind and self._lp.getNumCol() == self._first_step:
            self._add_steps(aim.step_user)
        of_services = np.zeros(self._first_step - self._n_pairs)
        return np.concatenate([aim.gain, of_services, -aim.step_cost])

    def _add_steps(self, step_user: Ints) -> None:
        """Add a column for each step, and a row for each user: their steps equal their grants."""
        steps = len(step_user)
        self._lp.addVars(steps, np.zeros(steps), np.ones(steps))
        user = np.append(self._market.user, step_user)
        column = np.append(np.arange(self._n_pairs), self._first_step + np.arange(steps))
        sign = np.repeat([1.0, -1.0], [self._n_pairs, steps])
        order = np.argsort(user, kind="stable")
        starts = offsets_of(np.bincount(user))[:-1]
        zeros = np.zeros(len(starts))
        self._lp.addRows(len(starts), zeros, zeros, len(order), starts, column[order], sign[order])

    def _add_floor(self, gains: Floats, at_least: float) -> int:
        """Add a row under which the total gain is at least so much, and return its number."""
        columns = np.flatnonzero(gains)
        self._lp.addRow(at_least, np.inf, len(columns), columns, gains[columns])
        return int(self._lp.getNumRow()) - 1

    def _set_objective(self, gains: Floats) -> None:
        """Maximise these gains, which are for the first so many columns."""
        self._trivial_bound = float(gains.clip(min=0).sum())
        self._cost_scale = LARGEST_COST / (abs(gains).max(initial=0) or 1)
        if not self._is_left_behind:
            columns = self._lp.getNumCol()
            cost = -self._cost_scale * np.pad(gains, (0, columns - len(gains)))
            self._lp.changeColsCost(columns, np.arange(columns), cost)

    def _search(
        self, incumbent: _Incumbent, deadline: Deadline, is_dive: bool = False
    ) -> RawResult:
        """Follow a branch until it is whole or no better, then the waiting one of highest bound.

        A dive goes back to the newest branch instead, and ends at its first answer.
        """
        waiting: list[_Node] = []
        highest_closed = incumbent.value  # the highest bound of any finished branch
        fixings: _Fixings = {}
        bound = self._trivial_bound
        for number in range(_MOST_NODES):
            bound, point = self._solve_with_cuts(fixings, bound, incumbent, deadline, is_dive)
            if incumbent.may_be_beaten_at(bound):
                if point is None:
                    break
                column = self._to_branch_on(point, is_dive)
                if column is None:
                    grants = np.rint(point[: self._n_pairs])
                    broken = self._broken_by(grants)
                    if broken is None:
                        incumbent.replace(grants)
                    else:
                        column = self._undecided_in(broken, fixings)
                        if column is None:  # nothing in this branch can meet the requirement
                            bound = -np.inf
                if column is not None:
                    nearest = round(point[column])
                    heapq.heappush(waiting, _Node(-bound, -number, fixings | {column: 1 - nearest}))
                    fixings = fixings | {column: nearest}
                    continue

            highest_closed = max(highest_closed, bound)
            if not waiting:
                return _result(incumbent.grants, highest_closed, is_finished=True)
            if is_dive and incumbent.grants is not None:
                break
            node = _pop_newest(waiting) if is_dive else heapq.heappop(waiting)
            fixings = node.fixings
            bound = -node.negated_bound
        highest = max([bound, highest_closed, *(-node.negated_bound for node in waiting)])
        return _result(incumbent.grants, highest, is_finished=False)

    def _solve_with_cuts(
        self,
        fixings: _Fixings,
        bound: float,
        incumbent: _Incumbent,
        deadline: Deadline,
        is_dive: bool,
    ) -> tuple[float, Floats | None]:
        """Tighten a node's `bound` by rounds of cuts, while it could beat the incumbent.

        The LP's point comes with it, or None where no solve was needed or HiGHS stopped short.
        """
        if not incumbent.may_be_beaten_at(bound):
            return bound, None
        if is_dive:
            solves_left = 1
        elif fixings:
            solves_left = _CUT_ROUNDS
        else:
            solves_left = _CUT_ROUNDS_AT_ROOT
        while True:
            solved = self._solve(fixings, deadline)
            if solved is None:
                return bound, None
            bound, point = solved
            solves_left -= 1
            if solves_left == 0 or not incumbent.may_be_beaten_at(bound):
                return bound, point
            new_cuts = self._add_cuts(point)
            if new_cuts == 0:
                return bound, point

    def _solve(self, fixings: _Fixings, deadline: Deadline) -> tuple[float, Floats] | None:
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
        grants = np.array(lp.getSolution().col_value[: self._n_pairs])
        # Opening costs nothing, so each service is as far open as its users allow.
        taken = sum_by(self._market.service, grants, len(self._minimum))
        share_of_minimum = np.minimum(taken / np.maximum(self._minimum, 1), 1)
        opens = np.where(self._minimum > 1, share_of_minimum, 1)
        return -lp.getObjectiveValue() / self._cost_scale, np.append(grants, opens)

    def _add_cuts(self, point: Floats) -> int:
        """Add the cuts `grant <= opens` that the point breaks, and return how many.

        Few of these rows are ever needed.
        """
        opens = self._n_pairs + self._market.service
        broken = np.flatnonzero(point[: self._n_pairs] > point[opens] + 1e-6)
        rows = len(broken)
        lower = np.full(rows, -np.inf)
        starts = 2 * np.arange(rows)
        columns = np.column_stack([broken, opens[broken]]).ravel()
        signs = np.tile([1, -1], rows)
        self._lp.addRows(rows, lower, np.zeros(rows), len(columns), starts, columns, signs)
        return rows

    def _to_branch_on(self, point: Floats, is_dive: bool) -> int | None:
        """The most fractional opening if there is any, or else grant. A dive takes the least."""
        fraction = np.minimum(point, 1 - point)
        fractional = np.flatnonzero(fraction > _WHOLE)
        if not len(fractional):
            return None
        openings = fractional[fractional >= self._n_pairs]
        columns = openings if len(openings) else fractional
        choice = fraction[columns].argmin() if is_dive else fraction[columns].argmax()
        return int(columns[choice])

    def _broken_by(self, grants: Floats) -> Requirement | None:
        """The first requirement that the rounded grants break.

        In the LP, a grant that is nearly whole, times a large amount, can hide a real excess.
        """
        return next((each for each in self._requirements if not each.holds_for(grants)), None)

    def _undecided_in(self, requirement: Requirement, fixings: _Fixings) -> int | None:
        """The requirement's grant of largest amount that is not yet fixed."""
        is_fixed = np.isin(requirement.pairs, [*fixings, *self._fixed_pairs])
        weight = np.where(is_fixed, 0, abs(requirement.amounts))
        return int(requirement.pairs[weight.argmax()]) if weight.any() else None


def _pop_newest(waiting: list[_Node]) -> _Node:
    waiting.sort(key=lambda node: node.negated_number)
    return waiting.pop(0)


def _result(grants: Floats | None, bound: float, is_finished: bool) -> RawResult:
    if grants is None:
        status = Status.INFEASIBLE if is_finished else Status.UNKNOWN
    else:
        status = Status.OPTIMAL if is_finished else Status.FEASIBLE
    return RawResult("branching", status, status.value, grants, bound)
