"""Observed ratings, one for each pair, in an order that the source's order cannot change."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fastopt.inputs.tables.ids import IdColumn
from fastopt.support.arrays import Bools, Floats, Ids, Ints, sum_by
from fastopt.support.display import counted


@dataclass(frozen=True)
class Observed:
    """One rating for each pair, sorted by user and then by service.

    The ids are sorted too, and each has at least one rating.
    """

    user_ids: Ids
    service_ids: Ids
    user: Ints
    service: Ints
    rating: Floats

    @classmethod
    def averaged(cls, users: IdColumn, services: IdColumn, rating: Floats) -> "Observed":
        """The mean of each pair's reviews."""
        user_ids, user = _sorted(users)
        service_ids, service = _sorted(services)
        # Sorting by rating too fixes the order of each sum, and with it the last digit.
        order = np.lexsort([rating, service, user])
        user = user[order]
        service = service[order]
        rating = rating[order]
        is_first = (np.diff(user, prepend=-1) != 0) | (np.diff(service, prepend=-1) != 0)
        pair = np.cumsum(is_first) - 1
        mean = sum_by(pair, rating, int(is_first.sum())) / np.bincount(pair)
        return cls(user_ids, service_ids, user[is_first], service[is_first], mean)

    def __len__(self) -> int:
        return len(self.rating)

    def keep(self, wanted: Bools) -> "Observed":
        """The wanted pairs, without the users and services that then have none."""
        users, user = np.unique(self.user[wanted], return_inverse=True)
        services, service = np.unique(self.service[wanted], return_inverse=True)
        return Observed(
            self.user_ids[users], self.service_ids[services], user, service, self.rating[wanted]
        )

    def size(self) -> str:
        users = len(self.user_ids)
        services = len(self.service_ids)
        return (
            f"{counted(len(self), 'rating')} by {counted(users, 'user')} "
            f"of {counted(services, 'service')}"
        )


def _sorted(column: IdColumn) -> tuple[Ids, Ints]:
    position, ids = pd.factorize(column.ids, sort=True)
    return ids, position[column.codes]
