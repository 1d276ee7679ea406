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
    """Its users and services stand in the order of their lots, which so decide all ties.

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
        user = np.argsort(users)
        service = np.argsort(services).astype(np.int32)
        order = np.argsort(user[everyone.user] * everyone.n_services + service[everyone.service])
        lengths = np.diff(everyone.offsets)
        if not round.active.all() or len(wishes.terms.barred):
            is_open = round.active[everyone.user] & ~wishes.is_barred
            order = order[is_open[order]]
            lengths = np.diff(everyone.where(is_open).offsets)
        ids = (everyone.user_ids[users], everyone.service_ids[services])
        value = everyone.value
        self.pairs = Pairs(
            *ids, offsets_of(lengths[users]), service[everyone.service[order]], value[order]
        )
        self.source: Ints = order
        self.gain: Floats = round.urgency[users][self.pairs.user] * self.pairs.value
        self.roams: Bools = np.zeros(len(users), np.bool_) if roams is None else roams[users]

    @property
    def market(self) -> Market:
        capacity = self.round.wishes.instance.capacity[self.round.lots[1]]
        return Market(self.pairs.user, self.pairs.service, self.gain, capacity)

    @property
    def rules(self) -> Placing:
        wishes = self.round.wishes
        users, services = self.round.lots
        _, pool_capacity, pool = wishes.rules.pools
        position = np.full(len(wishes.pairs), -1)
        position[self.source] = np.arange(len(self.source))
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
        """Those that rank above the objective, in order, but for any that can change nothing."""
        wishes = self.round.wishes
        terms = self.round.wishes.terms
        marked = {"filled": np.ones(len(self.source), np.bool_)}
        if len(terms.kept) and (is_kept := wishes.is_kept[self.source]).any():
            marked["kept"] = is_kept
        if terms.anywhere and (is_listed := wishes.choice[self.source] > 0).any():
            marked |= {"listed": is_listed} if self.roams.any() or not is_listed.all() else {}
        aims = [
            Aim(name, own.astype(np.int8), _NO_STEPS, _NO_STEPS) for name, own in marked.items()
        ]
        is_uneven = terms.even and len(self.evenness.step_cost) and np.ptp(self.evenness.step_cost)
        return [*aims, self.evenness] if is_uneven else aims

    @cached_property
    def reach(self) -> Ints:
        """Per user: the most places that they could have."""
        places = self.round.wishes.places[self.round.lots[0]]
        return np.where(self.roams, places, np.minimum(places, np.diff(self.pairs.offsets)))

    @cached_property
    def evenness(self) -> Aim:
        """Minus the sum of `k**2 / K`, in whole units. A user's k-th place adds `(2k - 1) / K`."""
        reach = self.reach
        places = self.round.wishes.terms.places[self.round.lots[0]]
        kinds = np.unique(places[reach > 0]).tolist() or [1]
        unit = np.maximum(np.rint(min(math.lcm(*kinds), _FINEST * kinds[0]) / places.clip(1)), 1)
        user = np.repeat(np.arange(len(reach)), reach)
        cost = (2 * positions_within(offsets_of(reach)) + 1) * unit[user].astype(np.int64)
        return Aim("evenness", np.zeros(len(self.source), np.int8), user, cost)

    def places_of(self, grants: Floats) -> Ints:
        """Per user."""
        return sum_by(self.pairs.user, grants > 0.5, self.pairs.n_users).astype(np.int64)

    def worth(self, aim: Aim, grants: Floats) -> int:
        """The value of an aim."""
        cost = (
            aim.step_cost[self._steps_taken(self.places_of(grants))].sum()
            if len(aim.step_user)
            else 0
        )
        return int(aim.gain[grants > 0.5].sum() - cost)

    def score(self, grants: Floats) -> tuple[int, ...]:
        """The value of each aim. Of two answers, that with the higher score is the better."""
        return tuple(self.worth(aim, grants) for aim in self.aims)

    def could_be_more_even(self, places: Ints) -> bool:
        """Whether one place would make it so by going to another user, whatever the rules say."""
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
        return positions_within(offsets_of(self.reach)) < np.repeat(places, self.reach)
