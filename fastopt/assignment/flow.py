"""A round of `assign` as a flow: from users, through clash groups and services, to pools."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from fastopt.algorithms.lexicographic_flow import LexicographicFlow
from fastopt.algorithms.min_cost_flow import Network
from fastopt.assignment.drawn import DrawnRound
from fastopt.support.arrays import Bools, Floats, Ints, offsets_of, positions_within
from fastopt.support.deadline import Deadline
from fastopt_models.data import Aim

# Each cost is rounded by under one unit, so two ways of equal value differ by less than this.
_ROUNDING = 256


class _Arcs(NamedTuple):
    tail: Ints
    head: Ints
    capacity: Ints | Bools


class PlacingFlow:
    """Solves a round as a min-cost flow or, where a flow cannot state a rule, a relaxation of it.

    A flow knows no minimums, and only one clash label of each pair. Users who roam reach every
    service through one hub, which knows no barred pairs or clashes, and can send a user to one
    service twice.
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
        for aim in drawn.aims[1:]:  # every flow meets the first, and fills the most places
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
        roams = self.drawn.roams
        first_to_hub = len(self.drawn.pairs)
        places = np.zeros(len(roams), np.int64)
        places[roams] = self._flows.flow[first_to_hub : first_to_hub + roams.sum()]
        return places

    @property
    def places(self) -> Ints:
        """Per user: all their places."""
        return self.drawn.places_of(self.grants) + self.roaming

    @cached_property
    def network(self) -> Network:
        """The network, with the room that the fixed pairs leave.

        Its nodes are the users, services, pools and clash groups, and the hub if anybody roams.
        Its arcs start with the pairs, of which the fixed ones carry nothing, and then those to the
        hub.
        """
        drawn = self.drawn
        pairs = drawn.pairs
        wishes = drawn.round.wishes
        users, services = drawn.round.lots
        roamers = np.flatnonzero(drawn.roams)
        pool = wishes.pool_of[services]
        pooled = np.flatnonzero(pool >= 0)

        room = wishes.room(drawn.source[self._is_fixed])
        places = room.users[users]
        seats = np.minimum(room.services[services], pairs.demand + len(roamers))
        pool_room = np.minimum(room.pools, len(pairs) + places[roamers].sum())

        first_service = pairs.n_users
        first_pool = first_service + pairs.n_services
        first_group = first_pool + len(pool_room)
        pair_tail, to_groups = self._through_groups(first_group, room.groups)
        n_nodes = first_group + len(to_groups.head)

        arcs = [_Arcs(pair_tail, first_service + pairs.service, ~self._is_fixed)]
        if len(roamers):
            hub = n_nodes
            n_nodes += 1
            service_nodes = np.arange(first_service, first_pool)
            hub_seats = seats.clip(max=len(roamers))
            arcs.append(_Arcs(roamers, np.full(len(roamers), hub), places[roamers]))
            arcs.append(_Arcs(np.full(pairs.n_services, hub), service_nodes, hub_seats))
        arcs.append(to_groups)
        arcs.append(_Arcs(first_service + pooled, first_pool + pool[pooled], seats[pooled]))
        tail, head, capacity = (np.concatenate(each) for each in zip(*arcs, strict=True))
        gain = np.pad(drawn.gain, (0, len(tail) - len(pairs)))

        supply = np.zeros(n_nodes, np.int64)
        supply[:first_service] = places
        supply[first_service:first_pool] = np.where(pool < 0, -seats, 0)
        supply[first_pool:first_group] = -pool_room
        return Network.of_gains(tail, head, capacity, gain, supply, is_partial=True)

    def _through_groups(self, first_group: int, group_room: Ints) -> tuple[Ints, _Arcs]:
        """The node that each pair's arc leaves, and the arcs from the users to their clash groups.

        A pair's arc leaves its clash group if it has one, and otherwise its user.
        """
        drawn = self.drawn
        wishes = drawn.round.wishes
        if not len(group_room):
            none = np.zeros(0, np.int64)
            return drawn.pairs.user, _Arcs(none, none, none)
        group_of_wish = np.full(len(wishes.pairs), -1)
        group_of_wish[wishes.clashes.pair] = wishes.clashes.group
        group = group_of_wish[drawn.source]
        grouped = np.flatnonzero(group >= 0)
        # Groups are numbered as they come up in the drawn order, or labels would break ties.
        number, used = pd.factorize(group[grouped])
        pair_tail = drawn.pairs.user.copy()
        pair_tail[grouped] = first_group + number
        group_user = np.zeros(len(used), np.int32)
        group_user[number] = drawn.pairs.user[grouped]
        return pair_tail, _Arcs(group_user, first_group + np.arange(len(used)), group_room[used])

    @cached_property
    def _fixed_places(self) -> Ints:
        return self.drawn.places_of(self._is_fixed.astype(np.float64))

    def _cost_of(self, aim: Aim) -> Ints:
        """An aim as a cost per arc, and then per step that the fixed pairs leave."""
        on_arcs = np.pad(-aim.gain.astype(np.int64), (0, len(self.network.cost) - len(aim.gain)))
        if not len(aim.step_user):
            return on_arcs
        step = positions_within(offsets_of(self.drawn.reach))
        is_left = step >= self._fixed_places[aim.step_user]
        return np.append(on_arcs, aim.step_cost[is_left])
