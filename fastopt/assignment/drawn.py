"""A round of `assign` as its solvers see it: in the order of its lots, and with its aims."""

import math
from functools import cached_property

import numpy as np

from fastopt.assignment.satisfaction import PlacingRound
from fastopt.core.pairs import Pairs
from fastopt.support.arrays import Bools, Floats, Ints, offsets_of, positions_within, sum_by
from fastopt_models.data import Aim, Market, Placing

# The most that evenness multiplies a step by. That is exact for all numbers of places up to 12.
_FINEST = 27_720
_NO_STEPS = np.zeros(0, np.int64)


class DrawnRound:
    """A round whose users and services stand in the order of their lots, which so decide ties.

    Attributes:
        pairs: Those that can be granted, by user.
        source: Per pair, its position among the wishes.
        gain: Per pair, what it adds to the objective.
        roams: Per user, whether a flow may give them places outside their pairs.
    """

    def __init__(self, round: PlacingRound, roams: Bools | None = None) -> None:
        self.round = round
        wishes = round.wishes
        users, services = round.lots
        everyone = wishes.pairs
        # Per pair: the numbers that its user and its service have in the drawn order.
        user = np.argsort(users)[everyone.user]
        service = np.argsort(services).astype(np.int32)[everyone.service]
        order = np.argsort(user * everyone.n_services + service)
        lengths = np.diff(everyone.offsets)
        if not round.active.all() or len(wishes.terms.barred):
            is_open = round.active[everyone.user] & ~wishes.is_barred
            order = order[is_open[order]]
            lengths = np.diff(everyone.where(is_open).offsets)
        self.pairs = Pairs(
            everyone.user_ids[users],
            everyone.service_ids[services],
            offsets_of(lengths[users]),
            service[order],
            everyone.value[order],
        )
        self.source: Ints = order
        self.gain: Floats = round.urgency[users][self.pairs.user] * self.pairs.value
        self.roams: Bools = np.zeros(len(users), np.bool_) if roams is None else roams[users]

    @property
    def market(self) -> Market:
        capacity = self.round.wishes.instance.capacity[self.round.lots.services]
        return Market(self.pairs.user, self.pairs.service, self.gain, capacity)

    @property
    def rules(self) -> Placing:
        wishes = self.round.wishes
        users, services = self.round.lots
        _, pool_capacity, pool = wishes.rules.pools
        position = np.full(len(wishes.pairs), -1)
        position[self.source] = np.arange(len(self.source))
        # Per membership of a clash group: its pair's position here, or -1. Those at -1 are dropped.
        member = position[wishes.clashes.pair]
        members = np.argsort(member, kind="stable")[np.count_nonzero(member < 0) :]
        return Placing(
            places=wishes.places[users],
            minimum=wishes.rules.minimum[services],
            clash_pair=member[members],
            clash_group=wishes.clashes.group[members],
            pool=pool[services],
            pool_capacity=pool_capacity,
            fixed=np.flatnonzero(wishes.is_fixed[self.source]),
        )

    @cached_property
    def aims(self) -> list[Aim]:
        """The aims that rank above the objective, in order, without any that can change nothing."""
        wishes = self.round.wishes
        terms = wishes.terms
        aims = [_count_of("filled", np.ones(len(self.source), np.bool_))]
        if len(terms.kept):
            is_kept = wishes.is_kept[self.source]
            if is_kept.any():
                aims.append(_count_of("kept", is_kept))
        if terms.anywhere:
            is_listed = wishes.choice[self.source] > 0
            has_unlisted = self.roams.any() or not is_listed.all()
            if is_listed.any() and has_unlisted:
                aims.append(_count_of("listed", is_listed))
        if terms.even:
            step_cost = self.evenness.step_cost
            if len(step_cost) and step_cost.min() < step_cost.max():
                aims.append(self.evenness)
        return aims

    @cached_property
    def reach(self) -> Ints:
        """Per user: the most places that they could have."""
        places = self.round.wishes.places[self.round.lots.users]
        return np.where(self.roams, places, np.minimum(places, np.diff(self.pairs.offsets)))

    @cached_property
    def evenness(self) -> Aim:
        """Minus the sum of `k**2 / K`, in whole units. A user's k-th place adds `(2k - 1) / K`."""
        reach = self.reach
        places = self.round.wishes.terms.places[self.round.lots.users]
        distinct = np.unique(places[reach > 0]).tolist() or [1]
        scale = min(math.lcm(*distinct), _FINEST * min(distinct))
        unit = np.maximum(np.rint(scale / places.clip(1)), 1)  # per user: `1 / K`, scaled
        user = np.repeat(np.arange(len(reach)), reach)
        cost = (2 * positions_within(offsets_of(reach)) + 1) * unit[user].astype(np.int64)
        return Aim("evenness", np.zeros(len(self.source), np.int8), user, cost)

    def places_of(self, grants: Floats) -> Ints:
        """Per user: how many of their pairs are granted."""
        return sum_by(self.pairs.user, grants > 0.5, self.pairs.n_users).astype(np.int64)

    def worth(self, aim: Aim, grants: Floats) -> int:
        """The value of an aim."""
        gain = aim.gain[grants > 0.5].sum()
        if not len(aim.step_user):
            return int(gain)
        is_taken = self._steps_taken(self.places_of(grants))
        return int(gain - aim.step_cost[is_taken].sum())

    def score(self, grants: Floats) -> tuple[int, ...]:
        """The value of each aim. Of two answers, that with the higher score is the better."""
        return tuple(self.worth(aim, grants) for aim in self.aims)

    def could_be_more_even(self, places: Ints) -> bool:
        """Whether moving one place to another user would be more even, whatever the rules say."""
        if self.round.wishes.terms.places.max(initial=0) < 2:
            return False
        cost = self.evenness.step_cost
        is_taken = self._steps_taken(places)
        return not is_taken.all() and bool(cost[is_taken].max(initial=0) > cost[~is_taken].min())

    def chosen(self, grants: Floats) -> Ints:
        """The granted pairs, as positions among the wishes."""
        return np.sort(self.source[grants > 0.5])

    def allows(self, grants: Floats) -> bool:
        return self.round.wishes.allows(self.source[grants > 0.5], self.round.active)

    def _steps_taken(self, places: Ints) -> Bools:
        """Per step of evenness, which is a user's k-th place: whether the user has it."""
        return positions_within(offsets_of(self.reach)) < np.repeat(places, self.reach)


def _count_of(name: str, is_marked: Bools) -> Aim:
    """The aim of granting as many of the marked pairs as can be."""
    return Aim(name, is_marked.astype(np.int8), _NO_STEPS, _NO_STEPS)
