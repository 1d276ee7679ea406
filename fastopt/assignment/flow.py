"""A round of `assign` as a flow: from users, through clash groups and services, to pools."""

from functools import cached_property

import numpy as np
import pandas as pd

from fastopt.algorithms.lexicographic_flow import LexicographicFlow
from fastopt.algorithms.min_cost_flow import Network
from fastopt.assignment.drawn import DrawnRound
from fastopt.support.arrays import Floats, Ints, offsets_of, positions_within
from fastopt.support.deadline import Deadline
from fastopt_models.data import Aim

# Each cost is rounded by under one unit, so two ways of equal value differ by less than this.
_ROUNDING = 256


class PlacingFlow:
    """A flow knows no minimums, and only one clash label of each pair.

    Users who roam reach every service through one hub, which knows no barred pairs or clashes, and
    can send a user to one service twice. Where any of this matters, it solves a relaxation.
    """

    def __init__(self, drawn: DrawnRound) -> None:
        self.drawn = drawn
        self._is_fixed = drawn.round.wishes.is_fixed[drawn.source]

    def solve(self, deadline: Deadline) -> float:
        """Meet the aims in turn, and then the objective. Returns the bound on that."""
        drawn = self.drawn
        network = self.network
        fixed_places = self._fixed_places  # a function that held `self` would keep it in memory
        self._flows = LexicographicFlow(network, lambda: drawn.reach - fixed_places)
        for aim in drawn.aims[1:]:
            self._flows.minimise(self._cost_of(aim), deadline)
        self._flows.minimise(network.cost, deadline)
        return network.bound(self._flows.flow) + float(drawn.gain[self._is_fixed].sum())

    def even_out(self, deadline: Deadline) -> None:
        """Go on to the most even of the optima."""
        if not self.drawn.round.wishes.terms.even and self.drawn.could_be_more_even(self.places):
            self._flows.minimise(self._cost_of(self.drawn.evenness), deadline, tie=_ROUNDING)

    @property
    def grants(self) -> Floats:
        return (self._flows.flow[: len(self._is_fixed)] + self._is_fixed).astype(np.float64)

    @property
    def roaming(self) -> Ints:
        """Per user: their places outside their pairs."""
        places = np.zeros(len(self.drawn.roams), np.int64)
        roams = self.drawn.roams
        places[roams] = self._flows.flow[len(self._is_fixed) :][: roams.sum()]
        return places

    @property
    def places(self) -> Ints:
        """Per user."""
        return self.drawn.places_of(self.grants) + self.roaming

    @cached_property
    def network(self) -> Network:
        """Its first arcs are the pairs, of which the fixed ones carry nothing; then to the hub."""
        drawn = self.drawn
        wishes = self.drawn.round.wishes
        users, services = self.drawn.round.lots
        pairs = drawn.pairs
        source = drawn.source
        roamers = np.flatnonzero(drawn.roams)
        places, seats, pool_room, group_room = wishes.room(source[self._is_fixed])
        first_pool = pairs.n_users + pairs.n_services
        first_group = first_pool + len(pool_room)
        pool = wishes.rules.pools[2][services]
        seats = np.minimum(seats[services], pairs.demand + len(roamers))
        pooled = np.flatnonzero(pool >= 0)
        tail = pairs.user
        own_tails = np.zeros(0, np.int32)
        if len(group_room):
            group = np.full(len(wishes.pairs), -1)
            group[wishes.clashes.pair] = wishes.clashes.group
            # Groups are numbered as they come up in the drawn order, or labels would break ties.
            grouped = np.flatnonzero(group[source] >= 0)
            number, used = pd.factorize(group[source[grouped]])
            tail = tail.copy()
            own_tails = np.zeros(len(used), np.int32)
            group_room = group_room[used]
            own_tails[number] = pairs.user[grouped]
            tail[grouped] = first_group + number
        groups = first_group + np.arange(len(own_tails))
        hubs = np.full(int(len(roamers) > 0), first_group + len(groups))
        served = np.arange(pairs.n_services * len(hubs))
        arcs = [
            (tail, pairs.n_users + pairs.service, ~self._is_fixed),
            (roamers, hubs.repeat(len(roamers)), places[users][roamers]),
            (
                hubs.repeat(len(served)),
                pairs.n_users + served,
                seats[served].clip(max=len(roamers)),
            ),
            (own_tails, groups, group_room),
            (pairs.n_users + pooled, first_pool + pool[pooled], seats[pooled]),
        ]
        tail, head, capacity = (np.concatenate(each) for each in zip(*arcs, strict=True))
        pool_room = np.minimum(pool_room, len(pairs) + places[users][roamers].sum())
        supply = [places[users], -seats * (pool < 0), -pool_room, 0 * groups, 0 * hubs]
        gain = np.pad(drawn.gain, (0, len(tail) - len(pairs)))
        return Network.of_gains(tail, head, capacity, gain, np.concatenate(supply), is_partial=True)

    @cached_property
    def _fixed_places(self) -> Ints:
        return self.drawn.places_of(self._is_fixed.astype(np.float64))

    def _cost_of(self, aim: Aim) -> Ints:
        """Per arc, and then per step that the fixed pairs leave."""
        on_arcs = np.pad(-aim.gain.astype(np.int64), (0, len(self.network.cost) - len(aim.gain)))
        if not len(aim.step_user):
            return on_arcs
        is_left = (
            positions_within(offsets_of(self.drawn.reach)) >= self._fixed_places[aim.step_user]
        )
        return np.append(on_arcs, aim.step_cost[is_left])
