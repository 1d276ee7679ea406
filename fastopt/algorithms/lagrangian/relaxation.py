"""The Lagrangian relaxation: prices stand in for the quotas, and for any cap or coupling row."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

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


class LagrangianRelaxation:
    """Holds only what is open: the contested pairs, as options, and their users and services.

    With `is_merged`, users with the same options form a class, which counts by its `multiplicity`.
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
        self._contested = contested = is_open[pairs.service]
        # A closed service is uncontested too, but grants nothing.
        self._assured = whole.most * (quota == pairs.demand)[pairs.service].astype(np.float64)
        start = whole.start + sum_by(pairs.user, whole.step * self._assured, pairs.n_users)
        choices = np.bincount(pairs.user[contested], minlength=pairs.n_users)
        chooses = choices > 0
        self.member_offsets = offsets_of(choices[chooses])
        per_option = (
            renumbered(is_open)[pairs.service[contested]],
            pairs.value[contested],
            whole.step[contested],
        )
        start, rate, settled = (
            start[chooses],
            whole.rate[chooses],
            (start[~chooses], whole.rate[~chooses]),
        )
        kept, self.user_class = _classes(self.member_offsets, per_option, (start, rate), is_merged)
        own = entries_of(self.member_offsets, per_option[0], kept, None)
        self.service: Ints = per_option[0][own]
        self.value = per_option[1][own]
        step = per_option[2][own]
        offsets = offsets_of(np.diff(self.member_offsets)[kept])
        self.user = np.repeat(np.arange(len(kept)), np.diff(offsets))
        limits, self.coupling = split_side_constraints(
            requirements, contested, self._assured, offsets, whole.most
        )
        self.subproblems = whole._replace(
            offsets=offsets, step=step, start=start[kept], rate=rate[kept], limits=limits
        )
        self.multiplicity = np.bincount(self.user_class)
        self.quota = whole.most * quota[is_open]
        self.services = np.flatnonzero(is_open)
        unavoidable = float(settled[1] @ self.penalty(settled[0]))
        self.budget = None if budget is None else budget - unavoidable
        self._constant = float(pairs.value @ self._assured) - unavoidable * (budget is None)

    def penalty(self, fairness: Floats) -> Floats:
        return fairness**2 if self.subproblems.shape == SQUARED else abs(fairness)

    def fairness(self, chosen: Ints | Floats) -> Floats:
        return self.subproblems.start + sum_by(
            self.user, self.subproblems.step * chosen, len(self.multiplicity)
        )

    def subproblems_at(self, price: Floats) -> Subproblems:
        subproblems = self.subproblems
        return (
            subproblems
            if self.budget is None
            else subproblems._replace(rate=price[-1] * subproblems.rate)
        )

    def charged(self, price: Floats) -> Floats:
        """Per option: what it costs at these prices."""
        coupling = self.coupling
        if not len(coupling.at_most):
            return price[self.service]
        tolls = coupling.amount * price[len(self.quota) + coupling.row]
        return price[self.service] + sum_by(coupling.option, tolls, len(self.service))

    def swing(self, radius: Floats) -> Floats:
        """Per option: how far its cost can move, if each price moves by up to its `radius`."""
        coupling = self.coupling
        moves = abs(coupling.amount) * radius[len(self.quota) + coupling.row]
        return radius[self.service] + sum_by(coupling.option, moves, len(self.service))

    @property
    def lowest(self) -> float:
        """Less than any allocation's objective. A bound below it proves that there is none."""
        subproblems = self.subproblems
        ends = (
            self.penalty(subproblems.start),
            self.penalty(self.fairness(np.full(len(self.user), subproblems.most))),
        )
        return self._constant - float(self.multiplicity * subproblems.rate @ np.maximum(*ends)) - 1

    def dual_function(self, price: Floats) -> DualPoint:
        coupling = self.coupling
        is_coupling = (np.arange(len(price)) >= len(self.quota)) & (self.budget is None)
        price = np.where(is_coupling, np.maximum(price, 0), price)
        best = best_columns(self.subproblems_at(price), self.value - self.charged(price))
        used = sum_by(self.service, self.multiplicity[self.user] * best.counts, len(self.quota))
        linked = sum_by(
            coupling.row, coupling.amount * best.counts[coupling.option], len(coupling.at_most)
        )
        used = np.append(used, linked)
        supply = np.append(self.quota, coupling.at_most)
        if self.budget is not None:
            spent = (self.multiplicity * self.subproblems.rate) @ self.penalty(
                self.fairness(best.counts)
            )
            used = np.append(used, spent)
            supply = np.append(supply, self.budget)
        bound = self._constant + price @ supply + self.multiplicity @ (best.gain + best.unexplored)
        idle = np.maximum(supply - used, 0) * (is_coupling & (price == 0))
        excess = used - supply + idle
        is_exact = not best.unexplored.any()
        return DualPoint(price, best.counts, best.gain, excess, idle, float(bound), is_exact)

    @cached_property
    def member_options(self) -> Ints:
        return entries_of(self.subproblems.offsets, self.service, self.user_class, None)

    def dealt(self, chosen: Ints, instead: Columns | None = None) -> Ints:
        """For each member in turn its class's best column, or one of those `instead`."""
        counts = chosen[self.member_options]
        if instead is not None:
            by_class = np.argsort(self.user_class, kind="stable")
            order = np.argsort(instead.user, kind="stable")
            copy = np.empty_like(order)
            copy[order] = positions_within(offsets_of(np.bincount(instead.user)))
            users = by_class[offsets_of(self.multiplicity)[instead.user] + copy]
            counts[entries_of(self.member_offsets, counts, users, None)] = instead.counts
        return counts

    def placed(self, counts: Ints) -> Floats:
        """The grants of all pairs, from the counts of each member."""
        grants: Floats = self._assured.copy()
        grants[self._contested] = counts
        return grants

    def grants_at(self, dual: DualPoint, instead: Columns | None = None) -> Floats:
        return self.placed(self.dealt(dual.chosen, instead))

    def objective(self, grants: Floats) -> float:
        own = self.member_options
        user_class = self.user_class
        counts = grants[self._contested]
        user = np.repeat(np.arange(len(user_class)), np.diff(self.member_offsets))
        fairness = self.subproblems.start[user_class] + sum_by(
            user, self.subproblems.step[own] * counts, len(user_class)
        )
        penalty = self.subproblems.rate[user_class] @ self.penalty(fairness) * (self.budget is None)
        return float(self._constant + self.value[own] @ counts - penalty)

    def subgradient_descent(self, deadline: Deadline, needed: float = -np.inf) -> DualPoint:
        """The point of lowest bound along a descent, which ends if that falls to `needed`."""
        guesses, stride = self._first_guesses()
        best = min(map(self.dual_function, guesses), key=lambda guess: guess.bound)
        for dual in descend(self.dual_function, best, stride):
            best = dual if dual.bound <= best.bound else best
            if deadline.remaining == 0 or best.bound <= needed:
                break
        return best

    def _first_guesses(self) -> tuple[list[Floats], Floats]:
        """What each service adds for users with even shares of the others, and a first stride.

        Users with many options can make up for a whole step, so the guesses count less and less
        of its penalty.
        """
        step = self.subproblems.step
        rate = self.subproblems.rate
        user = self.user
        service = self.service
        services = len(self.quota)
        demand = np.bincount(service, minlength=services)

        def mean(amount: Floats) -> Floats:
            return sum_by(service, amount, services) / demand

        even = (self.quota / demand)[service]
        without = self.fairness(even)[user] - step * even
        rise = rate[user] * (self.penalty(without + step) - self.penalty(without))
        worth = self.value - rise
        spread = np.sqrt(mean((worth - mean(worth)[service]) ** 2))
        guesses = [mean(self.value - share * rise) for share in (1, 0.6, 0.3, 0.1, 0)]
        stride = 0.3 * spread + 0.02 * abs(mean(worth)) + 1e-3
        coupling = len(self.coupling.at_most)
        on_coupling = np.full(coupling, stride.sum() / max(services, 1))
        return [np.append(each, 0 * on_coupling) for each in guesses], np.append(
            stride, on_coupling
        )


def _classes(
    offsets: Ints,
    per_option: tuple[Floats | Ints, ...],
    per_user: tuple[Floats, ...],
    is_merged: bool,
) -> tuple[Ints, Ints]:
    """A member of each class, and each user's class."""
    users = np.arange(len(offsets) - 1)
    if not is_merged or not len(users):
        return users, users
    table = np.full((len(users), int(np.diff(offsets).max()), len(per_option)), -1.0)
    table[np.repeat(users, np.diff(offsets)), positions_within(offsets)] = np.column_stack(
        per_option
    )
    rows = np.column_stack([table.reshape(len(users), -1), *per_user])
    _, first, user_class = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return first, user_class.ravel()
