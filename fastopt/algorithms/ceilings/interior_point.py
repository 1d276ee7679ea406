"""The floored ceiling of many users, by a primal-dual interior-point method.

Users are linked only by the quotas. So each Newton step eliminates every user's two rows, and
leaves a dense system with one row for each service. A general solver cannot see that.
"""

from typing import NamedTuple

import numpy as np

from fastopt.support.arrays import Floats, Ints, entries_of, offsets_of, sum_by
from fastopt.support.deadline import Deadline

_MOST_STEPS = 150
_GAP = 1e-10
_RESIDUAL = 1e-8
# Rows depend on each other, and the floor of a user without a choice has no interior.
_REGULARISATION = 1e-11
_TO_THE_BOUNDARY = 0.9995


class FlooredLp(NamedTuple):
    """The contested pairs, by user. Users and services are numbered without gaps."""

    user: Ints
    service: Ints
    value: Floats
    even_share: Floats
    quota: Ints


def solve_floored(lp: FlooredLp, deadline: Deadline) -> tuple[Floats, Floats] | None:
    """The shares, and the prices of the users' fairness and floors. None where it does not finish.

    This is Mehrotra's predictor-corrector method. `x` holds the shares, what each lacks to 1, and
    each user's surplus over their floor. `z` holds their dual slacks.
    """
    rows = _Rows(lp)
    pairs = len(lp.value)
    x = np.concatenate([lp.even_share, 1 - lp.even_share, np.full(rows.users, 0.1)])
    z = np.ones(len(x))
    price = np.zeros(len(rows.limit))
    for _ in range(_MOST_STEPS):
        unmet = rows.limit - rows.times(x)
        quality = float(lp.value @ x[:pairs])
        gap = float(x @ z)
        dual_unmet = rows.cost - rows.transposed_times(price) - rows.net(z)
        error = max(abs(unmet).max(), abs(dual_unmet).max())
        if gap <= _GAP * quality and error <= _RESIDUAL:
            return x[:pairs], price[: 2 * rows.users].reshape(2, -1)
        if not deadline.remaining or not np.isfinite(error):
            return None
        deadline.report_gap(gap / quality)
        newton = _Newton(rows, x, z, unmet, dual_unmet)
        try:
            dx, _, dz = newton.step(-x * z)
        except np.linalg.LinAlgError:
            return None
        predicted = (x + _length(x, dx) * dx) @ (z + _length(z, dz) * dz)
        dx, dprice, dz = newton.step((predicted / gap) ** 3 * gap / len(x) - x * z - dx * dz)
        primal, dual = (_TO_THE_BOUNDARY * _length(*each) for each in ((x, dx), (z, dz)))
        x = x + primal * dx
        price = price + dual * dprice
        z = z + dual * dz
    return None


def _length(point: Floats, direction: Floats) -> float:
    """Of the longest step, up to 1, that keeps the point positive."""
    return 1 / max(float((-direction / point).max()), 1)


class _Rows:
    """Each user's fairness, each user's floor, and each quota, over shares and surpluses."""

    def __init__(self, lp: FlooredLp) -> None:
        self.lp = lp
        self.step = 1 / lp.even_share
        due = np.bincount(lp.user)
        self.users = len(due)
        self.pairs = len(lp.user)
        self.limit: Floats = np.concatenate([due, self.by_user(lp.value * lp.even_share), lp.quota])
        self.cost = np.append(-lp.value, np.zeros(self.users))
        # Every two pairs of one user make an entry of the system in the services.
        self.one = np.repeat(np.arange(self.pairs), due[lp.user])
        self.other = entries_of(offsets_of(due), lp.user, lp.user, None)
        self.cell = lp.service[self.one] * len(lp.quota) + lp.service[self.other]

    def by_user(self, amounts: Floats) -> Floats:
        return sum_by(self.lp.user, amounts, self.users)

    def times(self, x: Floats) -> Floats:
        lp = self.lp
        share = x[: self.pairs]
        surplus = x[-self.users :]
        fairness = self.by_user(self.step * share)
        floor = self.by_user(lp.value * share) - surplus
        return np.concatenate([fairness, floor, sum_by(lp.service, share, len(lp.quota))])

    def transposed_times(self, price: Floats) -> Floats:
        lp = self.lp
        fairness, floor, quota = np.split(price, [self.users, 2 * self.users])
        on_shares = fairness[lp.user] * self.step + floor[lp.user] * lp.value + quota[lp.service]
        return np.append(on_shares, -floor)

    def net(self, each: Floats, sign: int = -1) -> Floats:
        """From a figure per bound to one per variable: a share has a lower and an upper bound."""
        lower, upper, surplus = np.split(each, [self.pairs, 2 * self.pairs])
        return np.append(lower + sign * upper, surplus)


class _Newton:
    """The normal equations at one point, with the users' rows eliminated by Gram and Schmidt."""

    def __init__(
        self, rows: _Rows, x: Floats, z: Floats, unmet: Floats, dual_unmet: Floats
    ) -> None:
        self._rows = rows
        self._x = x
        self._z = z
        self._unmet = unmet
        self._dual_unmet = dual_unmet
        self._scale = scale = 1 / (rows.net(z / x, sign=1) + _REGULARISATION)
        lp = rows.lp
        own = scale[: rows.pairs]
        services = len(rows.lp.quota)
        first = rows.by_user(own * rows.step**2) + _REGULARISATION
        self._overlap = rows.by_user(own * rows.step * lp.value) / first
        rest = lp.value - self._overlap[lp.user] * rows.step
        second = rows.by_user(own * rest**2) + scale[rows.pairs :] + _REGULARISATION
        self._blocks = (first, own * rows.step), (second, own * rest)
        linked = sum(
            (link / pivot[lp.user])[rows.one] * link[rows.other] for pivot, link in self._blocks
        )
        self._system = -sum_by(rows.cell, np.asarray(linked), services**2).reshape(services, -1)
        diagonal = sum_by(lp.service, own, services) * (1 + 1e-15) + _REGULARISATION
        self._system[np.diag_indices(services)] += diagonal

    def step(self, wanted: Floats) -> tuple[Floats, Floats, Floats]:
        """The changes of x, the prices and z that move each `x * z` by this much."""
        rows = self._rows
        x = self._x
        z = self._z
        free = self._scale * (rows.net(wanted / x) - self._dual_unmet)
        dprice = np.zeros(len(self._unmet))
        for _ in range(2):  # the second pass takes out the rounding of the first
            change = self._prices(self._unmet - rows.times(free))
            dprice = dprice + change
            free = free + self._scale * rows.transposed_times(change)
        dx = np.concatenate([free[: rows.pairs], -free[: rows.pairs], free[rows.pairs :]])
        return dx, dprice, (wanted - z * dx) / x

    def _prices(self, unmet: Floats) -> Floats:
        rows = self._rows
        lp = self._rows.lp
        fairness, floor, quota = np.split(unmet, [rows.users, 2 * rows.users])
        blocks = list(zip(self._blocks, (fairness, floor - self._overlap * fairness), strict=True))
        for (pivot, link), own in blocks:
            quota = quota - sum_by(lp.service, link * (own / pivot)[lp.user], len(quota))
        quota = np.linalg.solve(self._system, quota)
        first, second = (
            (own - rows.by_user(link * quota[lp.service])) / pivot for (pivot, link), own in blocks
        )
        return np.concatenate([first - self._overlap * second, second, quota])
