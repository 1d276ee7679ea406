"""The Lagrangian relaxation: prices stand in for the quotas, and for any cap or coupling row."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastopt.algorithms.lagrangian.side_constraints import split_side_constraints
from fastopt.algorithms.lagrangian.subproblem import SQUARED, Columns, Subproblems, best_columns
from fastopt.algorithms.subgradient import descend
from fastopt.core.pairs import Pairs
from fastopt.core.requirements import Requirement
from fastopt.support.arrays import (
    Floats,
    Ints,
    entries_of,
    offsets_of,
    positions_within,
    renumbered,
    sum_by,
)
from fastopt.support.deadline import Deadline


@dataclass(frozen=True, eq=False)
class DualPoint:
    """The dual function at some prices: the users' best columns and the bound that they give."""

    price: Floats  # per service, and then per coupling row or for the cap
    chosen: Ints  # per option
    gain: Floats  # per user
    excess_demand: Floats
    """Per price: how much is chosen, less the quota or the limit. That is minus a subgradient."""
    idle: Floats  # per price: slack in a coupling row of price 0, left out of the excess demand
    bound: float
    """No allocation has a higher objective, whatever the prices: under the quotas they cancel."""
    is_exact: bool
    """Whether every user's search was complete, so that `chosen` is truly their best."""


class _Choosers(NamedTuple):
    """Users who have contested pairs, and those pairs as their options."""

    offsets: Ints  # user i has the options offsets[i]:offsets[i + 1]
    service: Ints  # per option
    value: Floats  # per option
    step: Floats  # per option
    start: Floats  # per user
    rate: Floats  # per user

    def only(self, users: Ints) -> "_Choosers":
        options = entries_of(self.offsets, self.service, users, None)
        return _Choosers(
            offsets=offsets_of(np.diff(self.offsets)[users]),
            service=self.service[options],
            value=self.value[options],
            step=self.step[options],
            start=self.start[users],
            rate=self.rate[users],
        )


class LagrangianRelaxation:
    """The relaxation of what is open: the contested pairs, as options, their users and services.

    With `is_merged`, users with the same options are the *members* of a class. A class has one
    subproblem, which counts by its `multiplicity`. Otherwise each user is a class of one.
    """

    def __init__(
        self,
        pairs: Pairs,
        quota: Ints,
        whole: Subproblems,
        budget: float | None = None,
        is_merged: bool = False,
        requirements: Sequence[Requirement] = (),
    ) -> None:
        """`quota` is one round's, and `whole` has all pairs, with `start` before any grant.

        With a `budget`, the penalty is kept within it, and is no part of the objective.
        `requirements` are for users who are not merged, and go with no budget.
        """
        is_open = (quota > 0) & (quota < pairs.demand)
        self.services = np.flatnonzero(is_open)
        self.quota = whole.most * quota[is_open]
        self._contested = is_open[pairs.service]
        # A closed service is uncontested too, but grants nothing.
        is_assured = (quota == pairs.demand)[pairs.service]
        self._assured = whole.most * is_assured.astype(np.float64)

        start = whole.start + sum_by(pairs.user, whole.step * self._assured, pairs.n_users)
        n_options = np.bincount(pairs.user[self._contested], minlength=pairs.n_users)
        has_choice = n_options > 0
        members = _Choosers(
            offsets=offsets_of(n_options[has_choice]),
            service=renumbered(is_open)[pairs.service[self._contested]],
            value=pairs.value[self._contested],
            step=whole.step[self._contested],
            start=start[has_choice],
            rate=whole.rate[has_choice],
        )
        self.member_offsets = members.offsets
        representatives, self.user_class = _classes(members, is_merged)
        self.multiplicity = np.bincount(self.user_class)

        classes = members.only(representatives)
        self.user = np.repeat(np.arange(len(representatives)), np.diff(classes.offsets))
        self.service = classes.service
        self.value = classes.value
        limits, self.coupling = split_side_constraints(
            requirements, self._contested, self._assured, classes.offsets, whole.most
        )
        self.subproblems = whole._replace(
            offsets=classes.offsets,
            step=classes.step,
            start=classes.start,
            rate=classes.rate,
            limits=limits,
        )

        # Users with no choice have a fixed penalty, which comes off the objective or the budget.
        unavoidable = float(whole.rate[~has_choice] @ self.penalty(start[~has_choice]))
        self._constant = float(pairs.value @ self._assured)
        self.budget: float | None = None
        if budget is None:
            self._constant -= unavoidable
        else:
            self.budget = budget - unavoidable

    def penalty(self, fairness: Floats) -> Floats:
        return fairness**2 if self.subproblems.shape == SQUARED else abs(fairness)

    def fairness(self, chosen: Ints | Floats) -> Floats:
        """Per class: its fairness with these counts of the options."""
        gained = sum_by(self.user, self.subproblems.step * chosen, len(self.multiplicity))
        return self.subproblems.start + gained

    def subproblems_at(self, price: Floats) -> Subproblems:
        """The subproblems at these prices. Under a cap, its price weights the penalty."""
        if self.budget is None:
            return self.subproblems
        return self.subproblems._replace(rate=price[-1] * self.subproblems.rate)

    def net_value(self, price: Floats) -> Floats:
        """Per option: its value less what it costs at these prices."""
        coupling = self.coupling
        cost = price[self.service]
        if coupling.n_rows:
            tolls = coupling.amount * price[len(self.quota) + coupling.row]
            cost = cost + sum_by(coupling.option, tolls, len(self.service))
        return self.value - cost

    def swing(self, radius: Floats) -> Floats:
        """Per option: how far its cost can move, if each price moves by up to its `radius`."""
        coupling = self.coupling
        moves = abs(coupling.amount) * radius[len(self.quota) + coupling.row]
        return radius[self.service] + sum_by(coupling.option, moves, len(self.service))

    @property
    def below_any_objective(self) -> float:
        """A value that every allocation exceeds. A bound below it proves that there is none."""
        subproblems = self.subproblems
        everything = np.full(len(self.user), subproblems.most)
        with_nothing = self.penalty(subproblems.start)
        with_everything = self.penalty(self.fairness(everything))
        highest = np.maximum(with_nothing, with_everything)
        return self._constant - float((self.multiplicity * subproblems.rate) @ highest) - 1

    def dual_function(self, price: Floats) -> DualPoint:
        """Let each user choose alone at these prices. A coupling row's price is at least 0."""
        is_coupling = np.zeros(len(price), np.bool_)
        is_coupling[self.coupling.rows_after(len(self.quota))] = True
        price = np.where(is_coupling, np.maximum(price, 0), price)
        best = best_columns(self.subproblems_at(price), self.net_value(price))
        demand = self._demand(best.counts)
        supply = self._supply()
        bound = self._constant + price @ supply + self.multiplicity @ (best.gain + best.unexplored)
        idle = np.where(is_coupling & (price == 0), np.maximum(supply - demand, 0), 0)
        return DualPoint(
            price=price,
            chosen=best.counts,
            gain=best.gain,
            excess_demand=demand - supply + idle,
            idle=idle,
            bound=float(bound),
            is_exact=not best.unexplored.any(),
        )

    def _demand(self, chosen: Ints) -> Floats:
        """Per price: how much these counts use of its service, its coupling row or the cap."""
        coupling = self.coupling
        of_services = sum_by(self.service, self.multiplicity[self.user] * chosen, len(self.quota))
        of_rows = sum_by(coupling.row, coupling.amount * chosen[coupling.option], coupling.n_rows)
        demand = np.append(of_services, of_rows)
        if self.budget is None:
            return demand
        spent = (self.multiplicity * self.subproblems.rate) @ self.penalty(self.fairness(chosen))
        return np.append(demand, spent)

    def _supply(self) -> Floats:
        """Per price: its quota, its limit or the budget."""
        limits = self.coupling.at_most if self.budget is None else [self.budget]
        return np.concatenate([self.quota, limits], dtype=np.float64)

    @cached_property
    def member_options(self) -> Ints:
        """For each member in turn, the options of its class."""
        return entries_of(self.subproblems.offsets, self.service, self.user_class, None)

    def member_counts(self, chosen: Ints, instead: Columns | None = None) -> Ints:
        """For each member in turn, the counts that its class has `chosen`.

        Each of the columns `instead` replaces those counts for one member of its class.
        """
        counts = chosen[self.member_options]
        if instead is not None:
            # The k-th column of a class goes to its k-th member.
            order = np.argsort(instead.user, kind="stable")
            rank_in_class = np.empty_like(order)
            rank_in_class[order] = positions_within(offsets_of(np.bincount(instead.user)))
            members_by_class = np.argsort(self.user_class, kind="stable")
            members = members_by_class[offsets_of(self.multiplicity)[instead.user] + rank_in_class]
            counts[entries_of(self.member_offsets, counts, members, None)] = instead.counts
        return counts

    def grants_of(self, member_counts: Ints) -> Floats:
        """The grants of all pairs, from the counts of each member."""
        grants: Floats = self._assured.copy()
        grants[self._contested] = member_counts
        return grants

    def grants_at(self, dual: DualPoint, instead: Columns | None = None) -> Floats:
        """The grants of all pairs, if users take their best columns or those `instead`."""
        return self.grants_of(self.member_counts(dual.chosen, instead))

    def objective(self, grants: Floats) -> float:
        option = self.member_options
        counts = grants[self._contested]
        quality = self._constant + self.value[option] @ counts
        if self.budget is not None:
            return float(quality)
        members = len(self.user_class)
        member = np.repeat(np.arange(members), np.diff(self.member_offsets))
        gained = sum_by(member, self.subproblems.step[option] * counts, members)
        fairness = self.subproblems.start[self.user_class] + gained
        return float(quality - self.subproblems.rate[self.user_class] @ self.penalty(fairness))

    def mean_by_service(self, per_option: Floats) -> Floats:
        """Per service: the mean over its options, in which each class counts once."""
        services = len(self.quota)
        total = sum_by(self.service, per_option, services)
        return total / np.bincount(self.service, minlength=services)

    def subgradient_descent(self, deadline: Deadline, needed: float = -np.inf) -> DualPoint:
        """The point of lowest bound along a descent, which ends if that falls to `needed`."""
        guesses, stride = self._first_guesses()
        best = min(map(self.dual_function, guesses), key=lambda guess: guess.bound)
        for dual in descend(self.dual_function, best, stride):
            if dual.bound <= best.bound:
                best = dual
            if deadline.remaining == 0 or best.bound <= needed:
                break
        return best

    def _first_guesses(self) -> tuple[list[Floats], Floats]:
        """Some guesses at the prices, and a first stride for each price.

        A service's price is guessed as what it adds for users with even shares of the others.
        Users with many options can make up for a whole step, so the guesses count less and less
        of its penalty. A coupling row starts at price 0, with the services' mean stride.
        """
        mean = self.mean_by_service
        step = self.subproblems.step
        services = len(self.quota)
        demand = np.bincount(self.service, minlength=services)
        even_share = (self.quota / demand)[self.service]
        without = self.fairness(even_share)[self.user] - step * even_share
        rate = self.subproblems.rate[self.user]
        penalty_rise = rate * (self.penalty(without + step) - self.penalty(without))

        row_prices = np.zeros(self.coupling.n_rows)
        guesses = [
            np.append(mean(self.value - share * penalty_rise), row_prices)
            for share in (1, 0.6, 0.3, 0.1, 0)
        ]
        worth = self.value - penalty_rise
        spread = np.sqrt(mean((worth - mean(worth)[self.service]) ** 2))
        stride = 0.3 * spread + 0.02 * abs(mean(worth)) + 1e-3
        row_strides = np.full(self.coupling.n_rows, stride.sum() / max(services, 1))
        return guesses, np.append(stride, row_strides)


def _classes(members: _Choosers, is_merged: bool) -> tuple[Ints, Ints]:
    """One member of each class, and each member's class."""
    users = np.arange(len(members.start))
    if not is_merged or not len(users):
        return users, users
    # A padded row for each member holds all its data. Equal rows are a class.
    n_options = np.diff(members.offsets)
    per_option = np.column_stack([members.service, members.value, members.step])
    table = np.full((len(users), int(n_options.max()), per_option.shape[1]), -1.0)
    table[np.repeat(users, n_options), positions_within(members.offsets)] = per_option
    rows = np.column_stack([table.reshape(len(users), -1), members.start, members.rate])
    _, first, user_class = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return first, user_class.ravel()
