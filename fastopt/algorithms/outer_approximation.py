"""Each penalty as linear cuts. No cut overstates a penalty, so a solver's bound stays true."""

import numpy as np

from fastopt.core.pairs import Pairs
from fastopt.support.arrays import Floats, Ints, sum_by
from fastopt_models.data import Cuts, Fairness

# The first tangents lie so many of a user's finest steps from a good answer.
_STEPS_AROUND = (-3, -1.5, -0.6, 0, 0.6, 1.5, 3)
# HiGHS has certified wrong optima at slopes near 1e8. This leaves a wide margin.
_STEEP = 1e5


def are_steep(cuts: Cuts) -> bool:
    return bool(abs(cuts.slope).max(initial=0) > _STEEP)


def absolute_cuts(users: Ints, rate: Floats) -> Cuts:
    """Two cuts for each user: their penalty is at least `rate * F` and `-rate * F`."""
    twice = np.tile(users, 2)
    slope = np.repeat([1, -1], len(users)) * rate[twice]
    return Cuts(twice, twice, np.zeros(len(twice)), slope)


def worst_cuts(users: Ints, rate: Floats) -> Cuts:
    """A cut for each user, on one shared account that must cover the shortfall of each."""
    account = np.zeros_like(users)
    slope = np.full(len(users), -rate.sum())
    return Cuts(account, users, np.zeros(len(users)), slope)


class OuterApproximation:
    """Tangents to `rate * F**2`, added wherever the solver's answers turn out to lie."""

    def __init__(
        self,
        pairs: Pairs,
        fairness: Fairness,
        users: Ints,
        rate: Floats,
        most_grants: int,
        reach: float = np.inf,
        is_centred: bool = False,
    ) -> None:
        """`reach` limits `|F|`, where a larger one is ruled out anyway.

        `is_centred` counts each F from the mean of them all.
        """
        self._pairs = pairs
        self._fairness = fairness
        self._users = users
        self._rate = rate
        self._most_grants = most_grants
        self._reach = reach
        self._is_centred = is_centred
        self._touched: set[tuple[int, float]] = set()

    def first(self, near: Floats) -> Cuts:
        """Tangents at both ends of each user's range, and close around a good answer."""
        pairs = self._pairs
        step = self._fairness.step
        finest = np.full(pairs.n_users, np.inf)
        np.minimum.at(finest, pairs.user[step > 0], step[step > 0])
        finest[np.isinf(finest)] = 0
        lowest = self._fairness.base
        highest = self._fairness_after(np.full(len(pairs), self._most_grants))
        if self._is_centred:  # the mean may lie anywhere in these ranges
            lowest_mean = lowest.min(initial=0)
            highest_mean = highest.max(initial=0)
            lowest = lowest - highest_mean
            highest = highest - lowest_mean
        centre = self._penalised(near)
        around = [np.clip(centre + k * finest, lowest, highest) for k in _STEPS_AROUND]
        return self._new_tangents([lowest, highest, *around])

    def separate(self, grants: Floats) -> Cuts:
        """The tangents at this answer that are new."""
        return self._new_tangents([self._penalised(grants)])

    def penalties(self, grants: Floats) -> Floats:
        return self._rate * self._penalised(grants) ** 2

    def _penalised(self, grants: Floats) -> Floats:
        """Per user: the F that their penalty is on, which may be counted from the mean."""
        after = self._fairness_after(grants)
        return after - after[self._users].mean() if self._is_centred else after

    def _fairness_after(self, grants: Floats) -> Floats:
        base, step = self._fairness
        return base + sum_by(self._pairs.user, step * grants, self._pairs.n_users)

    def _new_tangents(self, fairness_of_all: list[Floats]) -> Cuts:
        """The tangents at these values that the model does not have yet."""
        users = self._users.tolist()
        within_reach = np.clip(fairness_of_all, -self._reach, self._reach)
        rows = within_reach[:, users].round(11).tolist()
        wanted = {point for row in rows for point in zip(users, row, strict=True)}
        new = np.array(sorted(wanted - self._touched)).reshape(-1, 2)
        self._touched |= wanted
        user = new[:, 0].astype(np.int64)
        at = new[:, 1]
        intercept = -self._rate[user] * at**2
        slope = 2 * self._rate[user] * at
        return Cuts(user, user, intercept, slope)
