"""The restricted master problem, over the columns that are near each user's best one."""

from typing import Any, NamedTuple

import highspy
import numpy as np

from fastopt.algorithms.highs import LARGEST_COST, Block, Rows, linear_program, run_highs
from fastopt.algorithms.lagrangian.relaxation import DualPoint, LagrangianRelaxation
from fastopt.algorithms.lagrangian.subproblem import Columns, columns_above
from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.core.tolerances import tolerance
from fastopt.support.arrays import (
    Floats,
    Ints,
    entries_of,
    offsets_of,
    pair_keys,
    renumbered,
    split_keys,
    sum_by,
)
from fastopt.support.deadline import Deadline

# The cap is counted in so many units, so that HiGHS's tolerance cannot breach it.
_UNITS_OF_BUDGET = 1e4
_SAMPLE = 12
_OPTIONS = {
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    # On a nearly integral model these cost more than they find.
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class BoxStep(NamedTuple):
    """The best change of prices within the box, if users had no columns but these."""

    change: Floats
    fall: float  # of the bound
    unmet: Floats  # per price: the excess demand that is left
    amounts: Floats  # per column


def columns_of_low_reduced_cost(
    relaxation: LagrangianRelaxation,
    dual: DualPoint,
    reduced_cost: float,
    most: int,
    each: int | None = None,
) -> Columns | None:
    net = relaxation.value - relaxation.charged(dual.price)
    return columns_above(
        relaxation.subproblems_at(dual.price), net, dual.gain - reduced_cost, most, each
    )


def columns_in_box(
    relaxation: LagrangianRelaxation, dual: DualPoint, radius: Floats, most: int
) -> Columns | None:
    """Those that could become a user's best if each price moved by up to its `radius`.

    That is all of them where an option is granted at most once. A count between its limits could
    move either way, and gets the benefit of one step. Ties make such columns countless, so
    those are a sample.
    """
    subproblems = relaxation.subproblems_at(dual.price)
    chosen = dual.chosen
    swing = relaxation.swing(radius)
    shift = ((chosen == 0) * 1.0 - (chosen == subproblems.most)) * swing
    benefit = shift * chosen - (shift == 0) * swing
    each = None if subproblems.most == 1 else _SAMPLE
    least_gain = dual.gain + sum_by(relaxation.user, benefit, len(dual.gain))
    return columns_above(
        subproblems,
        relaxation.value - relaxation.charged(dual.price) + shift,
        least_gain,
        most,
        each,
    )


class RestrictedMaster:
    """A variable for each other column of a user. It replaces their best, at its reduced cost.

    A row for each price removes its excess demand, and a row for each class allows one column a
    member. Any allocation's objective is the dual bound less its total reduced cost, in which the
    slack of a cap or a coupling row counts at its price.
    """

    def __init__(self, relaxation: LagrangianRelaxation, dual: DualPoint, *found: Columns) -> None:
        self._relaxation = relaxation
        self._dual = dual
        user = np.concatenate([each.user for each in found])
        counts = np.concatenate([each.counts for each in found])
        option = entries_of(relaxation.subproblems.offsets, relaxation.service, user, None)
        column = np.repeat(np.arange(len(user)), np.diff(relaxation.subproblems.offsets)[user])
        change = counts - dual.chosen[option]
        other = sum_by(column, change != 0, len(user)) > 0
        self._user = user[other]
        self._counts = counts[other[column]]
        changed = change != 0
        self._entries = renumbered(other)[column[changed]], option[changed], change[changed]

    def __len__(self) -> int:
        return len(self._user)

    def taken(self, amounts: Ints) -> Columns:
        """Each column, so many times."""
        made = np.repeat(np.arange(len(self)), amounts)
        offsets = offsets_of(np.diff(self._relaxation.subproblems.offsets)[self._user])
        counts = self._counts[entries_of(offsets, self._counts, made, None)]
        return Columns(self._user[made], counts, np.zeros(0), np.zeros(0))

    def nearest_whole(self, amounts: Floats) -> Ints:
        """Rounded down where rounding to the nearest would need more members than a class has."""
        whole = np.floor(amounts + 0.5 - 1e-6)
        multiplicity = self._relaxation.multiplicity
        fits = (sum_by(self._user, whole, len(multiplicity)) <= multiplicity)[self._user]
        return np.where(fits, whole, np.floor(amounts + 1e-9)).astype(np.int64)

    def box_step(self, radius: Floats, deadline: Deadline) -> BoxStep | None:
        """The duals of this LP are the step. The costs of its slacks keep them in the box."""
        prices = len(radius)
        units = self._units
        relaxation = self._relaxation
        scale = LARGEST_COST / (radius / units).max()
        rows = np.tile(np.arange(prices), 2)
        # The price of a coupling row cannot fall below 0.
        fall = radius.copy()
        coupling = relaxation.coupling.rows_after(len(relaxation.quota))
        fall[coupling] = np.minimum(radius, self._dual.price)[coupling]
        costs = scale * np.append(fall, radius) / units[rows]
        signs = np.repeat([1.0, -1.0], prices)
        highs = self._model(scale, rows, signs, costs, presolve="off")
        if run_highs(highs, deadline) != highspy.HighsModelStatus.kOptimal:
            return None
        solution = highs.getSolution()
        amounts, slack = np.split(np.array(solution.col_value), [len(self)])
        change = -np.array(solution.row_dual[:prices]) * units / scale
        unmet = slack[:prices] * (fall == radius) + slack[prices:]
        return BoxStep(change, highs.getObjectiveValue() / scale, unmet, amounts)

    def solve_integer(self, cost_limit: float, deadline: Deadline) -> RawResult:
        """The whole columns that meet every quota. The objective is minus their reduced cost."""
        relaxation = self._relaxation
        dual = self._dual
        coupling = self._relaxation.coupling
        if len(self) == 0:
            quotas, unused = np.split(dual.excess_demand, [len(relaxation.quota)])
            if quotas.any() or (unused > 0).any():
                return _result(Status.INFEASIBLE, np.inf)
            cost = -float(dual.price @ dual.excess_demand)
            return _result(Status.OPTIMAL, cost, relaxation.grants_at(dual), cost)
        scale = LARGEST_COST / cost_limit
        limits = np.arange(len(relaxation.quota), len(dual.price))
        slack_costs = scale * (dual.price / self._units)[limits]
        highs = self._model(scale, limits, np.ones(len(limits)), slack_costs)
        columns = np.arange(len(self), dtype=np.int32)
        highs.changeColsIntegrality(len(self), columns, np.ones(len(self), dtype=np.uint8))
        if len(coupling.at_most):
            # Rows with fractions leave countless answers that differ in the last digits alone.
            highs.setOptionValue("mip_abs_gap", scale * tolerance(dual.bound - cost_limit) / 2)
            highs.setOptionValue("presolve", "off" if coupling.has_fractions else "choose")
        if deadline.log:
            deadline.say(
                f"HiGHS minimises the reduced cost of {len(self):,} columns, times {scale:.3g}."
            )
        status = run_highs(highs, deadline)
        if status is None:
            return _result(Status.UNKNOWN, 0)
        if status == highspy.HighsModelStatus.kInfeasible:
            return _result(Status.INFEASIBLE, np.inf)
        info = highs.getInfo()
        is_finished = status == highspy.HighsModelStatus.kOptimal
        least = max(info.mip_dual_bound / scale, 0)
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return _result(Status.UNKNOWN, least)
        made = self.taken(np.rint(highs.getSolution().col_value[: len(self)]).astype(np.int64))
        grants = relaxation.grants_at(dual, made)
        cost = info.objective_function_value / scale
        return _result(Status.OPTIMAL if is_finished else Status.FEASIBLE, least, grants, cost)

    @property
    def _units(self) -> Floats:
        """Per price: how many units of its row make one of its excess demand."""
        relaxation = self._relaxation
        limits = (
            relaxation.coupling.units
            if relaxation.budget is None
            else _UNITS_OF_BUDGET / relaxation.budget
        )
        return np.append(np.ones(len(relaxation.quota)), limits)

    def _model(
        self, scale: float, slack_rows: Ints, signs: Floats, slack_costs: Floats, **options: object
    ) -> Any:
        """After the columns come slack variables, each in the row of one price."""
        relaxation = self._relaxation
        dual = self._dual
        column, option, change = self._entries
        net = (relaxation.value - relaxation.charged(dual.price))[option]
        before = relaxation.fairness(dual.chosen)[self._user]
        after = before + sum_by(column, change * relaxation.subproblems.step[option], len(self))
        rise = relaxation.penalty(after) - relaxation.penalty(before)
        reduced_cost = relaxation.subproblems_at(dual.price).rate[self._user] * rise
        reduced_cost -= sum_by(column, change * net, len(self))

        # A user with a single other column needs no row.
        has_row = np.bincount(self._user, minlength=len(relaxation.multiplicity)) > 1
        limited = np.flatnonzero(has_row[self._user])
        user_row = len(dual.price) + renumbered(has_row)[self._user[limited]]
        blocks: list[Block] = [(relaxation.service[option], column, change), (user_row, limited, 1)]
        coupling = relaxation.coupling
        if len(coupling.at_most):
            own = entries_of(coupling.offsets, coupling.row, option, None)
            entry = np.repeat(np.arange(len(option)), np.diff(coupling.offsets)[option])
            row = coupling.row[own]
            cells, cell = np.unique(pair_keys(column[entry], row), return_inverse=True)
            used = sum_by(
                cell, change[entry] * coupling.amount[own] * coupling.units[row], len(cells)
            )
            variable, row = split_keys(cells)
            blocks.append((len(relaxation.quota) + row, variable, used))
        if relaxation.budget is not None:
            spent = relaxation.subproblems.rate[self._user] * rise * self._units[-1]
            blocks.append((np.full(len(self), len(relaxation.quota)), np.arange(len(self)), spent))
        blocks.append((slack_rows, len(self) + np.arange(len(signs)), signs))
        needed = (dual.idle - dual.excess_demand) * self._units
        members = relaxation.multiplicity
        lower = np.append(needed, np.full(has_row.sum(), -np.inf))
        rows = Rows(lower, np.append(needed, 1.0 * members[has_row]), blocks)
        cost = np.append(scale * reduced_cost, slack_costs)
        most = np.append(members[self._user], np.full(len(signs), np.inf))
        for search in ("rens", "rins"):  # which pay only where columns differ by several grants
            options[f"mip_heuristic_run_{search}"] = relaxation.subproblems.most > 1
        return linear_program(cost, 0, most, [rows], **_OPTIONS | options)


def _result(
    status: Status, least: float, grants: Floats | None = None, cost: float = np.inf
) -> RawResult:
    return RawResult("pricing", status, status.value, grants, -least, objective=-cost)
