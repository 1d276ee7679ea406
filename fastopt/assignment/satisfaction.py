"""What rounds of `assign` leave behind, and the round that follows from it."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from fastopt.assignment.wishes import Wishes
from fastopt.core.user_lots import drawn_order
from fastopt.support.arrays import Bools, Floats, Ids, Ints, sum_by
from fastopt.support.lookup import positions_in

# Satisfaction is added up in whole units, so that taking a round back restores it exactly.
UNITS = 2**40


@dataclass(frozen=True, eq=False)
class Satisfaction:
    """Everybody who has attended, in code-point order, with their rounds and their total."""

    rounds: int
    user_ids: Ids
    attended: Ints
    total: Ints

    @classmethod
    def empty(cls) -> "Satisfaction":
        return cls(0, np.zeros(0, dtype=object), np.zeros(0, np.int64), np.zeros(0, np.int64))

    @cached_property
    def mean(self) -> Floats:
        """Per user: `s_i`, their mean satisfaction in the rounds that they attended."""
        mean: Floats = self.total / UNITS / self.attended
        return mean

    def of(self, user_ids: Ids) -> Floats:
        """The mean satisfaction of these users, with NaN for a newcomer."""
        return np.append(self.mean, np.nan)[self._rows(user_ids)]

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"user": self.user_ids, "rounds": self.attended, "satisfaction": self.mean}
        )

    def urgency(self, user_ids: Ids, weight: float) -> Floats:
        """`a_i`: how much each one's satisfaction counts in the next round."""
        usual = self.mean.mean() if len(self.mean) else 1.0
        return 1 + 2 * weight * (1 - np.nan_to_num(self.of(user_ids), nan=usual))

    def welfare(self, weight: float, wishes: Wishes) -> float:
        """The users' weighted sum of `s - weight * (1 - s)**2`.

        A user whom these wishes lack has a weight of 1.
        """
        rows = positions_in(wishes.pairs.user_ids, self.user_ids)
        user_weight = np.append(wishes.terms.weight, 1)[rows]
        return float((user_weight * (self.mean - weight * (1 - self.mean) ** 2)).sum())

    def counting(self, user_ids: Ids, units: Ints, sign: int = 1) -> "Satisfaction":
        """This history with a round of these users added or, at a `sign` of -1, taken out."""
        ids = self.user_ids
        attended = self.attended.copy()
        total = self.total.copy()
        rows = self._rows(user_ids)
        newcomers = user_ids[rows < 0]
        if len(newcomers):
            ids = np.append(ids, newcomers)
            order = np.argsort(ids, kind="stable")
            ids = ids[order]
            attended = np.pad(attended, (0, len(newcomers)))[order]
            total = np.pad(total, (0, len(newcomers)))[order]
            rows = positions_in(ids, user_ids)
        attended[rows] += sign
        total[rows] += sign * units
        stays = attended > 0
        if not stays.all():
            ids = ids[stays]
            attended = attended[stays]
            total = total[stays]
        return Satisfaction(self.rounds + sign, ids, attended, total)

    def _rows(self, user_ids: Ids) -> Ints:
        """Where each of these users stands here, or -1."""
        if len(user_ids) == len(self.user_ids) and (user_ids == self.user_ids).all():
            return np.arange(len(user_ids))
        return positions_in(self.user_ids, user_ids)


class Lots(NamedTuple):
    """The users, and the services, in the order of one round's lots."""

    users: Ints
    services: Ints


class PlacingRound:
    """One round of `assign`, before anyone is placed."""

    def __init__(
        self, wishes: Wishes, active: Bools, history: Satisfaction, seed: int, weight: float
    ) -> None:
        self.wishes = wishes
        self.history = history
        self.seed = seed
        self.active: Bools = active & (wishes.places > 0)
        self.number = history.rounds + 1
        self.urgency = history.urgency(wishes.pairs.user_ids, weight) * wishes.terms.weight
        self.lacks_pairs = False
        """Whether `anywhere` has pairs that the wishes lack, and that an optimum may need."""

    def widened(self, keys: Ints) -> "PlacingRound":
        """A copy with these further pairs, which are given as `pair_keys`."""
        wider = copy(self)
        wider.wishes = self.wishes.widened(keys)
        return wider

    @cached_property
    def lots(self) -> Lots:
        pairs = self.wishes.pairs
        return Lots(
            users=drawn_order(pairs.user_ids, self.seed, self.number),
            services=drawn_order("service " + pairs.service_ids, self.seed, self.number),
        )

    def units_of(self, chosen: Ints) -> Ints:
        """For each user who attends, what these pairs are worth to them."""
        pairs = self.wishes.pairs
        worth = sum_by(pairs.user[chosen], pairs.value[chosen], pairs.n_users)[self.active]
        units: Ints = np.rint(np.minimum(worth, 1) * UNITS).astype(np.int64)
        return units

    def history_after(self, chosen: Ints) -> Satisfaction:
        return self.history.counting(self.wishes.pairs.user_ids[self.active], self.units_of(chosen))
