"""What each user got, beside what a lottery would have given them, tallied round by round."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from fastopt.core.pairs import Pairs
from fastopt.support.arrays import Bools, Floats, Ints, ratio, sum_by
from fastopt.support.display import counted
from fastopt.support.measure_table import UserFigures


class _Lottery(NamedTuple):
    """What each user can expect from a lottery for these quotas."""

    pairs: Pairs
    quota: Ints
    quality: Floats
    grants: Floats


class Account:
    """Its size does not grow with the rounds. The grants need not meet the quotas.

    Attributes:
        attended, grants, longest_drought: Per user.
        overbooked: Places handed out beyond capacity.
        unused_seats: Seats left empty although somebody with the service in their top-N lost it.
        off_quota: Top-N grants above or below the quotas.
        quotas: Their sum.
    """

    def __init__(self, users: int) -> None:
        self.attended = np.zeros(users, dtype=np.int64)
        self.grants = np.zeros(users, dtype=np.int64)
        self.longest_drought = np.zeros(users, dtype=np.int64)
        self._drought = np.zeros(users, dtype=np.int64)
        self._quality = np.zeros(users)
        self._lottery = np.zeros(users)
        self._expected_grants = np.zeros(users)
        self.rounds = 0
        self.overbooked = 0
        self.unused_seats = 0
        self.off_quota = 0
        self.quotas = 0
        self._last: _Lottery | None = None

    def add(
        self, pairs: Pairs, active: Bools, granted: Bools, capacity: Ints, booked: Ints
    ) -> None:
        """`pairs` are the top-N of those who attend. `booked` counts substitutes too."""
        users = pairs.n_users
        quota = np.minimum(capacity, pairs.demand)
        chosen = np.flatnonzero(granted)
        winner = pairs.user[chosen]
        grants = np.bincount(winner, minlength=users)
        self.rounds += 1
        self.attended += active
        self.grants += grants
        self._quality += sum_by(winner, pairs.value[chosen], users)
        lottery = self._by_lot(pairs, quota)
        self._lottery += lottery.quality
        self._expected_grants += lottery.grants
        self._drought = (self._drought + active) * (grants == 0)
        np.maximum(self.longest_drought, self._drought, out=self.longest_drought)
        seated = np.bincount(pairs.service[chosen], minlength=pairs.n_services)
        self.overbooked += int(np.maximum(booked - capacity, 0).sum())
        self.unused_seats += int(np.clip(capacity - booked, 0, pairs.demand - seated).sum())
        self.off_quota += int(abs(seated - quota).sum())
        self.quotas += int(quota.sum())

    def _by_lot(self, pairs: Pairs, quota: Ints) -> _Lottery:
        """Rounds with the same pairs and quotas share one lottery."""
        last = self._last
        if last is not None and last.pairs is pairs and np.array_equal(last.quota, quota):
            return last
        share = pairs.even_share(quota)
        quality = sum_by(pairs.user, pairs.value * share, pairs.n_users)
        self._last = _Lottery(pairs, quota, quality, sum_by(pairs.user, share, pairs.n_users))
        return self._last

    @property
    def quality(self) -> Floats:
        """Per user: the mean over their rounds, and NaN without any."""
        return ratio(self._quality, self.attended)

    @property
    def lottery_value(self) -> Floats:
        return ratio(self._lottery, self.attended)

    @property
    def lottery_ratio(self) -> Floats:
        """NaN where a lottery would give nothing."""
        return ratio(self._quality, self._lottery)

    @property
    def mean_quality(self) -> float:
        """Of all users together, per round."""
        return float(self._quality.sum()) / max(self.rounds, 1)

    def table(self) -> pd.DataFrame:
        """Per user: quality, lottery_value and lottery_ratio."""
        names = "quality", "lottery_value", "lottery_ratio"
        return pd.DataFrame({name: getattr(self, name) for name in names})

    def notes_on_few_rounds(self) -> tuple[str, ...]:
        """Whole grants cannot make up a share that is under one grant in all."""
        expected = self._expected_grants
        is_small = (expected > 0) & (expected.round(9) < 1)
        if self.grants[is_small].all():
            return ()
        needed = np.ceil((self.attended[is_small] / expected[is_small]).max().round(6))
        return (
            "Too few rounds for every share to show, so a worst lottery ratio of 0 says little: "
            f"{counted(int(is_small.sum()), 'user')} would expect under one grant from a lottery "
            f"too. The smallest share takes {needed:,.0f} rounds to add up to one.",
        )

    def figures(self, fairness: Floats) -> UserFigures:
        """How the users fare who have attended. `fairness` has an entry for every user."""
        seen = self.attended > 0
        return UserFigures(self.quality[seen], self.lottery_ratio[seen], fairness[seen])
