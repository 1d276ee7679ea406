"""Choosing among the services that tie at a user's top-N cut, so that demand finds room."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from fastopt.algorithms.min_cost_flow import Network
from fastopt.core.instance import Instance
from fastopt.support.arrays import Bools, Ints, offsets_of, positions_within


class TieSpread:
    """A flow in which users send their open top-N places through their tied services to a sink.

    A service takes what it has room for at no cost. Its `e`-th place beyond that costs
    `(2e - 1) / capacity`, so the excess falls in proportion to capacity.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        tie = np.cumsum(~instance.tied)  # per pair: a number that tied pairs share
        rank = positions_within(instance.offsets)
        self._in_top = rank < instance.list_length
        first_out = np.flatnonzero(rank == instance.list_length)
        ties_at_cut = tie[first_out[instance.tied[first_out]]]
        # A pair in such a tie is open. Its owner is its user's number among those who tie.
        self._open: Bools = np.isin(tie, ties_at_cut)
        self._owner = np.searchsorted(ties_at_cut, tie[self._open])
        self.open_pairs = len(self._owner)

    @cached_property
    def network(self) -> Network:
        """The nodes are the users who tie, the services and the sink.

        The arcs are the open pairs, each service's free room, and each place beyond that room.
        """
        instance = self._instance
        owner = self._owner
        places = np.bincount(owner[self._in_top[self._open]])
        users = len(places)
        services = instance.n_services

        settled_excess = self._demand(self._in_top & ~self._open) - instance.capacity
        room = np.maximum(-settled_excess, 0)
        extra_places = np.maximum(self._demand(self._open) - room, 0)
        # Per extra place: its service, and how far beyond the capacity it is.
        crowded = np.repeat(np.arange(services), extra_places)
        excess = positions_within(offsets_of(extra_places)) + 1
        excess += np.maximum(settled_excess, 0)[crowded]
        dearness = (2 * excess - 1) / np.maximum(instance.capacity[crowded], 1e-9)
        # The optimum is greedy in these costs, so only their order counts.
        _, rank_of_dearness = np.unique(dearness, return_inverse=True)

        no_cost = np.zeros(len(owner) + services, np.int64)
        sink = np.full(services + len(crowded), users + services)
        return Network(
            tail=np.concatenate([owner, users + np.arange(services), users + crowded]),
            head=np.concatenate([users + instance.service[self._open], sink]),
            capacity=np.concatenate(
                [np.ones_like(owner), np.minimum(room, users), np.ones_like(crowded)]
            ),
            cost=np.concatenate([no_cost, rank_of_dearness + 1]),
            supply=np.concatenate([places, np.zeros(services, np.int64), [-places.sum()]]),
        )

    @cached_property
    def instance(self) -> Instance:
        """The instance, with the chosen services first in each tie at a cut."""
        if not self.open_pairs:
            return self._instance
        is_chosen = self.network.best_flow()[: self.open_pairs] > 0
        service = self._instance.service.copy()
        by_owner_then_chosen = 2 * self._owner + np.where(is_chosen, 0, 1)
        order = np.argsort(by_owner_then_chosen, kind="stable")
        service[self._open] = service[self._open][order]
        return replace(self._instance, service=service)

    def _demand(self, marked: Bools) -> Ints:
        return np.bincount(self._instance.service[marked], minlength=self._instance.n_services)
