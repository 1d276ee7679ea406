"""Users' lists as flat arrays over (user, service) pairs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastopt.support.arrays import Bools, Floats, Ids, Ints, freeze, offsets_of, positions_within
from fastopt.support.errors import InputError
from fastopt.support.selection import best_of_each, grouped


@dataclass(frozen=True, eq=False)
class Pairs:
    """The (user, service) pairs of a round: each user's list, best first, laid end to end.

    User `i` owns the entries `offsets[i]:offsets[i + 1]` of `user`, `service` and `value`.
    `user` and `service` hold positions in `user_ids` and `service_ids`.
    """

    user_ids: Ids
    service_ids: Ids
    offsets: Ints
    service: Ints
    value: Floats

    def __post_init__(self) -> None:
        freeze(self.offsets, self.service, self.value)

    def __len__(self) -> int:
        return len(self.service)

    @property
    def n_users(self) -> int:
        """The number of users, those without a pair included."""
        return len(self.user_ids)

    @property
    def n_services(self) -> int:
        """The number of services, those in no list included."""
        return len(self.service_ids)

    @cached_property
    def user(self) -> Ints:
        """Each pair's user, as a position in `user_ids`."""
        user = np.repeat(np.arange(self.n_users, dtype=np.int32), np.diff(self.offsets))
        freeze(user)
        return user

    @cached_property
    def demand(self) -> Ints:
        """How many lists hold each service."""
        demand = np.bincount(self.service, minlength=self.n_services)
        freeze(demand)
        return demand

    @cached_property
    def by_service(self) -> Ints:
        """The pairs' positions, ordered by service and then by user."""
        return grouped(self.service, offsets_of(self.demand))

    @property
    def rank(self) -> Ints:
        """Each pair's place in its user's list, from 1."""
        return positions_within(self.offsets) + 1

    def where(self, keep: Bools) -> "Pairs":
        """Only the marked pairs. Users and services keep their numbers."""
        kept = np.flatnonzero(keep)
        offsets = offsets_of(np.bincount(self.user[kept], minlength=self.n_users))
        return Pairs(self.user_ids, self.service_ids, offsets, self.service[kept], self.value[kept])

    def best_per_service(self, score: Floats, quota: Ints) -> Bools:
        """Mark each service's `quota` highest-scoring pairs. Ties go by user id. NaN is refused."""
        if np.shape(score) != (len(self),) or np.shape(quota) != (self.n_services,):
            raise InputError("best_per_service takes a score per pair and a quota per service.")
        order = self.by_service
        rivals = np.asarray(score, dtype=np.float64)[order]
        if np.isnan(rivals).any():
            pair = order[np.isnan(rivals)].min()
            raise InputError(
                f"best_per_service was given NaN as the score of {self.user_ids[self.user[pair]]!r}"
                f" for {self.service_ids[self.service[pair]]!r}, as 0 / 0 gives. Make every score "
                "a number: -inf ranks last."
            )
        chosen = np.empty(len(self), dtype=np.bool_)
        chosen[order] = best_of_each(rivals, offsets_of(self.demand), np.array(quota, np.int64))
        return chosen

    def best_turned_away(self, score: Floats, quota: Ints) -> Floats:
        """Per service: the highest score beyond its `quota` best, or 0 if it has room for all."""
        lost = ~self.best_per_service(score, quota)
        best = np.full(self.n_services, -np.inf)
        np.maximum.at(best, self.service[lost], score[lost])
        return np.where(quota < self.demand, best, 0)

    def even_share(self, quota: Ints) -> Floats:
        """Per pair: its chance in a lottery for its service's quota."""
        return (quota / np.maximum(self.demand, 1))[self.service]

    def contested_under(self, quota: Ints) -> Bools:
        """Per pair: whether its service must choose, having room for some but not for all."""
        return ((quota > 0) & (quota < self.demand))[self.service]
