"""Choosing among the services that tie at a user's top-N cut, so that demand finds room."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from fastopt.algorithms.min_cost_flow import Network
from fastopt.core.instance import Instance
from fastopt.support.arrays import Bools, Ints, offsets_of, positions_within


class TieSpread:
    """Each user sends their open top-N places through their tied services to one sink.

    A service takes what it has room for at no cost. Its `e`-th place beyond that costs
    `(2e - 1) / capacity`, so the excess falls in proportion to capacity.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._tie = np.cumsum(~instance.tied)
        rank = positions_within(instance.offsets)
        self._in_top = rank < instance.list_length
        first_out = np.flatnonzero(rank == instance.list_length)
        cut_ties = self._tie[first_out[instance.tied[first_out]]]
        self._open: Bools = np.isin(self._tie, cut_ties)
        self._owner = np.searchsorted(cut_ties, self._tie[self._open])
        self.open_pairs = len(self._owner)

    @cached_property
    def network(self) -> Network:
        """The nodes are the users who tie, the services and the sink."""
        instance = self._instance
        owner = self._owner
        services = instance.n_services
        service = instance.service[self._open]
        places = np.bincount(owner[self._in_top[self._open]])
        beyond = self._demand(self._in_top & ~self._open) - instance.capacity
        room = np.maximum(-beyond, 0)
        possible = np.maximum(self._demand(self._open) - room, 0)
        crowded = np.repeat(np.arange(services), possible)
        excess = positions_within(offsets_of(possible)) + 1 + np.maximum(beyond, 0)[crowded]
        dearness = (2 * excess - 1) / np.maximum(instance.capacity[crowded], 1e-9)
        # The optimum is greedy in these costs, so only their order counts.
        cost = np.unique(dearness, return_inverse=True)[1] + 1
        users = len(places)
        free = np.zeros(len(owner) + services, np.int64)
        sink = np.full(services + len(crowded), users + services)
        return Network(
            tail=np.concatenate([owner, users + np.arange(services), users + crowded]),
            head=np.concatenate([users + service, sink]),
            capacity=np.concatenate(
                [np.ones_like(owner), np.minimum(room, users), np.ones_like(crowded)]
            ),
            cost=np.concatenate([free, cost]),
            supply=np.concatenate([places, np.zeros(services, np.int64), [-places.sum()]]),
        )

    @cached_property
    def instance(self) -> Instance:
        """With the chosen services first in each of those ties."""
        if not self.open_pairs:
            return self._instance
        is_chosen = self.network.best_flow()[: self.open_pairs] > 0
        service = self._instance.service.copy()
        order = np.argsort(2 * self._owner + ~is_chosen, kind="stable")
        service[self._open] = service[self._open][order]
        return replace(self._instance, service=service)

    def _demand(self, marked: Bools) -> Ints:
        return np.bincount(self._instance.service[marked], minlength=self._instance.n_services)
