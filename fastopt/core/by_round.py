"""What differs from round to round in a timeline: the users' lists, the capacities, or both."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fastopt.support.arrays import Bools, Floats, Ints, freeze
from fastopt.support.lookup import PairFinder


class RoundLists(NamedTuple):
    """The original lists of one round, best first: one for each user who attends it."""

    offsets: Ints
    service: Ints
    rating: Floats
    by_rank: Bools | None = None


class RoundCapacities(NamedTuple):
    """The capacities that hold in one round alone."""

    service: Ints
    capacity: Ints


class RoundMoments(NamedTuple):
    """When the users of one round arrive, each as the share of its period that has passed."""

    user: Ints
    moment: Floats


@dataclass(frozen=True, eq=False)
class ByRound:
    """Each field has an entry for every round. What is None is the same in all of them."""

    labels: tuple[str, ...]
    lists: tuple[RoundLists, ...] | None = None
    capacities: tuple[RoundCapacities, ...] | None = None

    def __post_init__(self) -> None:
        for part in (*(self.lists or ()), *(self.capacities or ())):
            freeze(*(array for array in part if array is not None))

    def first(self, rounds: int) -> "ByRound":
        lists = None if self.lists is None else self.lists[:rounds]
        capacities = None if self.capacities is None else self.capacities[:rounds]
        return ByRound(self.labels[:rounds], lists, capacities)

    def capacity_in(self, number: int, usual: Ints) -> Ints:
        """Per service: its capacity in this round, counted from 1."""
        if self.capacities is None:
            return usual
        own = self.capacities[number - 1]
        capacity = usual.copy()
        capacity[own.service] = own.capacity
        return capacity

    def capacity_of(self, service: Ints, round_from_0: Ints, usual: Ints) -> Ints:
        """The capacity of each of these services, each in its own round."""
        capacity = usual[service]
        if self.capacities is None:
            return capacity
        own_round, own_service, own_capacity = self.capacity_rows()
        row = PairFinder(own_round, own_service).positions_of(round_from_0, service)
        capacity[row >= 0] = own_capacity[row[row >= 0]]
        return capacity

    def capacity_rows(self) -> tuple[Ints, Ints, Ints]:
        """Each capacity that holds in one round alone: its round from 0, service and value."""
        assert self.capacities is not None
        lengths = [len(own.service) for own in self.capacities]
        return (
            np.repeat(np.arange(len(lengths)), lengths),
            np.concatenate([own.service for own in self.capacities]),
            np.concatenate([own.capacity for own in self.capacities]),
        )

    def without_capacities_of(self, services: Ints) -> "ByRound":
        """The same, where these services have their usual capacity in every round."""
        if self.capacities is None:
            return self
        capacities = []
        for own in self.capacities:
            stays = ~np.isin(own.service, services)
            capacities.append(RoundCapacities(own.service[stays], own.capacity[stays]))
        return replace(self, capacities=tuple(capacities))
