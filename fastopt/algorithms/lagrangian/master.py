"""The restricted master problem, over the columns that are near each user's best one."""

from typing import NamedTuple

import highspy
import numpy as np

from fastopt.algorithms.highs import LARGEST_COST, Block, Highs, Rows, linear_program, run_highs
from fastopt.algorithms.lagrangian.relaxation import DualPoint, LagrangianRelaxation
from fastopt.algorithms.lagrangian.subproblem import Columns, columns_above
from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.core.tolerances import tolerance
from fastopt.support.arrays import (
    Bools,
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
_SAMPLED_COLUMNS_PER_USER = 12
_OPTIONS = {
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    # On a nearly integral model these cost more than they find.
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class BoxStep(NamedTuple):
    """The best change of prices within the box, if users had only the master's columns."""

    change: Floats  # per price
    promised_fall: float  # of the bound
    is_at_edge: Bools  # per price: whether its radius stops it with excess demand left
    amounts: Floats  # per column


class _Changes(NamedTuple):
    """Where the columns differ from their users' best ones: an entry for each such option."""

    column: Ints
    option: Ints
    amount: Ints


class _Slacks(NamedTuple):
    """Slack variables, each in the row of one price."""

    row: Ints
    sign: Floats
    cost: Floats


def columns_of_low_reduced_cost(
    relaxation: LagrangianRelaxation,
    dual: DualPoint,
    allowance: float,
    most_columns: int,
    sample_size: int | None = None,
) -> Columns | None:
    """The columns of a reduced cost below `allowance`, or None if they are too many."""
    subproblems = relaxation.subproblems_at(dual.price)
    net = relaxation.net_value(dual.price)
    return columns_above(subproblems, net, dual.gain - allowance, most_columns, sample_size)


def columns_in_box(
    relaxation: LagrangianRelaxation, dual: DualPoint, radius: Floats, most_columns: int
) -> Columns | None:
    """The columns that could become a user's best if each price moved by up to its `radius`.

    Where an option is granted at most once, all of them are found. Otherwise a count between its
    limits could move either way, and gets the benefit of one step. Ties make such columns
    countless, so only a sample is taken. The result is None if the columns are too many.
    """
    subproblems = relaxation.subproblems_at(dual.price)
    chosen = dual.chosen
    swing = relaxation.swing(radius)
    # Prices move against the best column: what it lacks gets cheaper, and what it fills dearer.
    direction = np.select([chosen == 0, chosen == subproblems.most], [1.0, -1.0], default=0.0)
    shift = direction * swing
    benefit = np.where(shift == 0, -swing, shift * chosen)
    least_gain = dual.gain + sum_by(relaxation.user, benefit, len(dual.gain))
    net = relaxation.net_value(dual.price) + shift
    sample_size = None if subproblems.most == 1 else _SAMPLED_COLUMNS_PER_USER
    return columns_above(subproblems, net, least_gain, most_columns, sample_size)


class RestrictedMaster:
    """A model with a variable for each given column, other than a user's best one.

    Taking a column replaces the user's best, at its reduced cost. A row for each price removes its
    excess demand, and a row for each class allows one column a member. Any allocation's objective
    is the dual bound less its total reduced cost, in which the slack of a cap or a coupling row
    counts at its price.
    """

    def __init__(self, relaxation: LagrangianRelaxation, dual: DualPoint, *found: Columns) -> None:
        self._relaxation = relaxation
        self._dual = dual
        offsets = relaxation.subproblems.offsets
        user = np.concatenate([each.user for each in found])
        counts = np.concatenate([each.counts for each in found])
        option = entries_of(offsets, relaxation.service, user, None)
        column = np.repeat(np.arange(len(user)), np.diff(offsets)[user])
        change = counts - dual.chosen[option]
        is_changed = change != 0
        differs_from_best = sum_by(column, is_changed, len(user)) > 0
        self._user = user[differs_from_best]
        self._counts = counts[differs_from_best[column]]
        self._changes = _Changes(
            column=renumbered(differs_from_best)[column[is_changed]],
            option=option[is_changed],
            amount=change[is_changed],
        )

    def __len__(self) -> int:
        """The number of columns."""
        return len(self._user)

    def repeated_columns(self, amounts: Ints) -> Columns:
        """The master's columns, each repeated as often as its amount says."""
        column = np.repeat(np.arange(len(self)), amounts)
        offsets = offsets_of(np.diff(self._relaxation.subproblems.offsets)[self._user])
        counts = self._counts[entries_of(offsets, self._counts, column, None)]
        return Columns(self._user[column], counts, gain=np.zeros(0), unexplored=np.zeros(0))

    def nearest_whole(self, amounts: Floats) -> Ints:
        """The amounts rounded to the nearest, or down where that needs more members than exist."""
        nearest = np.floor(amounts + 0.5 - 1e-6)
        rounded_down = np.floor(amounts + 1e-9)
        members = self._relaxation.multiplicity
        class_fits = sum_by(self._user, nearest, len(members)) <= members
        return np.where(class_fits[self._user], nearest, rounded_down).astype(np.int64)

    def box_step(self, radius: Floats, deadline: Deadline) -> BoxStep | None:
        """Solve the LP whose duals are the step. The costs of its slacks keep them in the box."""
        relaxation = self._relaxation
        prices = len(radius)
        units = self._units
        scale = LARGEST_COST / (radius / units).max()
        # The price of a coupling row cannot fall below 0.
        room_below = radius.copy()
        coupling = relaxation.coupling.rows_after(len(relaxation.quota))
        room_below[coupling] = np.minimum(radius, self._dual.price)[coupling]
        slack_row = np.tile(np.arange(prices), 2)
        slacks = _Slacks(
            row=slack_row,
            sign=np.repeat([1.0, -1.0], prices),
            cost=scale * np.append(room_below, radius) / units[slack_row],
        )
        highs = self._model(scale, slacks, presolve="off")
        if run_highs(highs, deadline) != highspy.HighsModelStatus.kOptimal:
            return None

        solution = highs.getSolution()
        values = np.array(solution.col_value)
        amounts, shortage, surplus = np.split(values, [len(self), len(self) + prices])
        # Where a price has fallen to 0, a larger radius would not help.
        unmet = np.where(room_below == radius, shortage, 0) + surplus
        return BoxStep(
            change=-np.array(solution.row_dual[:prices]) * units / scale,
            promised_fall=highs.getObjectiveValue() / scale,
            is_at_edge=unmet > 1e-7,
            amounts=amounts,
        )

    def solve_integer(self, cost_limit: float, deadline: Deadline) -> RawResult:
        """Choose whole columns that meet every quota. The objective is minus their reduced cost."""
        if len(self) == 0:
            return self._result_without_columns()
        scale = LARGEST_COST / cost_limit
        highs = self._integer_model(scale, cost_limit)
        if deadline.log:
            deadline.say(
                f"HiGHS minimises the reduced cost of {len(self):,} columns, times {scale:.3g}."
            )
        status = run_highs(highs, deadline)
        if status is None:
            return _result(Status.UNKNOWN, least_cost=0)
        if status == highspy.HighsModelStatus.kInfeasible:
            return _result(Status.INFEASIBLE, least_cost=np.inf)

        info = highs.getInfo()
        least_cost = max(info.mip_dual_bound / scale, 0)
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return _result(Status.UNKNOWN, least_cost)
        amounts = np.rint(highs.getSolution().col_value[: len(self)]).astype(np.int64)
        grants = self._relaxation.grants_at(self._dual, self.repeated_columns(amounts))
        cost = info.objective_function_value / scale
        is_finished = status == highspy.HighsModelStatus.kOptimal
        return _result(Status.OPTIMAL if is_finished else Status.FEASIBLE, least_cost, grants, cost)

    def _result_without_columns(self) -> RawResult:
        """With no other columns, the users' best ones are the only allocation to consider."""
        dual = self._dual
        over_quota, over_limit = np.split(dual.excess_demand, [len(self._relaxation.quota)])
        if over_quota.any() or (over_limit > 0).any():
            return _result(Status.INFEASIBLE, least_cost=np.inf)
        cost = -float(dual.price @ dual.excess_demand)
        return _result(Status.OPTIMAL, cost, self._relaxation.grants_at(dual), cost)

    def _integer_model(self, scale: float, cost_limit: float) -> Highs:
        """The model in whole columns. Only the cap and the coupling rows have slacks."""
        dual = self._dual
        limits = np.arange(len(self._relaxation.quota), len(dual.price))
        slacks = _Slacks(
            row=limits, sign=np.ones(len(limits)), cost=scale * (dual.price / self._units)[limits]
        )
        highs = self._model(scale, slacks)
        columns = np.arange(len(self), dtype=np.int32)
        highs.changeColsIntegrality(len(self), columns, np.ones(len(self), dtype=np.uint8))
        coupling = self._relaxation.coupling
        if coupling.n_rows:
            # Rows with fractions leave countless answers that differ in the last digits alone.
            highs.setOptionValue("mip_abs_gap", scale * tolerance(dual.bound - cost_limit) / 2)
            highs.setOptionValue("presolve", "off" if coupling.has_fractions else "choose")
        return highs

    @property
    def _units(self) -> Floats:
        """Per price: how many units of its row make one of its excess demand."""
        relaxation = self._relaxation
        of_services = np.ones(len(relaxation.quota))
        if relaxation.budget is None:
            return np.append(of_services, relaxation.coupling.units)
        return np.append(of_services, _UNITS_OF_BUDGET / relaxation.budget)

    def _model(self, scale: float, slacks: _Slacks, **options: object) -> Highs:
        """The LP over the columns and then the slacks, with reduced costs times `scale`."""
        relaxation = self._relaxation
        penalty_rise = self._penalty_rise()
        cost = np.append(scale * self._reduced_cost(penalty_rise), slacks.cost)
        upper = np.append(relaxation.multiplicity[self._user], np.full(len(slacks.row), np.inf))
        rows = self._rows(penalty_rise, slacks)
        # These two heuristics pay only where columns differ by several grants.
        options["mip_heuristic_run_rens"] = relaxation.subproblems.most > 1
        options["mip_heuristic_run_rins"] = relaxation.subproblems.most > 1
        return linear_program(cost, 0, upper, [rows], **_OPTIONS | options)

    def _penalty_rise(self) -> Floats:
        """Per column: its penalty less that of the user's best column, before any rate."""
        relaxation = self._relaxation
        column, option, change = self._changes
        before = relaxation.fairness(self._dual.chosen)[self._user]
        after = before + sum_by(column, change * relaxation.subproblems.step[option], len(self))
        return relaxation.penalty(after) - relaxation.penalty(before)

    def _reduced_cost(self, penalty_rise: Floats) -> Floats:
        """Per column: how much less it gains than the user's best column."""
        relaxation = self._relaxation
        price = self._dual.price
        column, option, change = self._changes
        rate = relaxation.subproblems_at(price).rate[self._user]
        net_rise = sum_by(column, change * relaxation.net_value(price)[option], len(self))
        reduced_cost: Floats = rate * penalty_rise - net_rise
        return reduced_cost

    def _rows(self, penalty_rise: Floats, slacks: _Slacks) -> Rows:
        """An equation for each price, and then a limit for each class of several columns."""
        relaxation = self._relaxation
        members = relaxation.multiplicity
        has_row = np.bincount(self._user, minlength=len(members)) > 1
        limited = np.flatnonzero(has_row[self._user])
        class_row = len(self._dual.price) + renumbered(has_row)[self._user[limited]]

        column, option, change = self._changes
        blocks: list[Block] = [
            (relaxation.service[option], column, change),
            (class_row, limited, 1),
        ]
        if relaxation.coupling.n_rows:
            blocks.append(self._coupling_block())
        if relaxation.budget is not None:
            cap_row = np.full(len(self), len(relaxation.quota))
            spent = relaxation.subproblems.rate[self._user] * penalty_rise * self._units[-1]
            blocks.append((cap_row, np.arange(len(self)), spent))
        blocks.append((slacks.row, len(self) + np.arange(len(slacks.row)), slacks.sign))

        needed = (self._dual.idle - self._dual.excess_demand) * self._units
        lower = np.append(needed, np.full(has_row.sum(), -np.inf))
        upper = np.append(needed, members[has_row].astype(np.float64))
        return Rows(lower, upper, blocks)

    def _coupling_block(self) -> Block:
        """How much each column adds to each coupling row."""
        coupling = self._relaxation.coupling
        column, option, change = self._changes
        # Each change has a term for each of its option's entries in the coupling rows.
        entry = entries_of(coupling.offsets, coupling.row, option, None)
        source = np.repeat(np.arange(len(option)), np.diff(coupling.offsets)[option])
        row = coupling.row[entry]
        terms = change[source] * coupling.amount[entry] * coupling.units[row]
        cells, cell_of_term = np.unique(pair_keys(column[source], row), return_inverse=True)
        cell_column, cell_row = split_keys(cells)
        first_row = len(self._relaxation.quota)
        return first_row + cell_row, cell_column, sum_by(cell_of_term, terms, len(cells))


def _result(
    status: Status, least_cost: float, grants: Floats | None = None, cost: float = np.inf
) -> RawResult:
    return RawResult("pricing", status, status.value, grants, -least_cost, objective=-cost)
