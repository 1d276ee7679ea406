"""Everything that past rounds leave behind, and the fairness that follows from it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fastopt.core.pairs import Pairs
from fastopt.support.arrays import Floats, Ints, sum_by
from fastopt.support.jit import kernel

# Fairness is compared in whole billionths, so that float noise never breaks a tie.
RESOLUTION = 1e9


@dataclass(frozen=True, eq=False)
class Counts:
    """The whole-number tallies of a history, from which fairness is worked out.

    `attended` is per user. `listed` and `granted` are per pair: the rounds in which it was in the
    top-N, and was granted. `service_listed` and `service_granted` are their sums by service.
    """

    pairs: Pairs
    attended: Ints
    """Per user: rounds attended, `T_i`."""
    listed: Ints
    """Per pair: attended rounds in which it was in the top-N."""
    granted: Ints
    """Per pair: rounds in which it was granted, `n_ij`."""
    service_listed: Ints
    service_granted: Ints

    @classmethod
    def of(cls, pairs: Pairs, attended: Ints, listed: Ints, granted: Ints) -> "Counts":
        """The tallies whose totals by service are summed from those of the pairs."""
        totals = (sum_by(pairs.service, count, pairs.n_services) for count in (listed, granted))
        return cls(pairs, attended, listed, granted, *(total.astype(np.int64) for total in totals))

    @cached_property
    def inverse_share(self) -> Floats:
        """Per service: `1 / p_j` (Eq. 1), and 0 where `p_j` is 0."""
        inverse = np.zeros(self.pairs.n_services)
        served = self.service_granted > 0
        inverse[served] = self.service_listed[served] / self.service_granted[served]
        return inverse

    @cached_property
    def fairness(self) -> Floats:
        """Per user: Top-N Fairness `F_i` (Eq. 5), and 0 before their first round."""
        pairs = self.pairs
        return _top_n_fairness(
            pairs.offsets,
            pairs.service,
            self.listed,
            self.granted,
            self.inverse_share,
            self.attended,
        )

    @property
    def variance(self) -> float:
        """The variance of `F_i` over the users who have attended; NaN until somebody has."""
        seen = self.fairness if self.attended.all() else self.fairness[self.attended > 0]
        return float(seen.var()) if len(seen) else float("nan")


@dataclass(frozen=True, eq=False)
class History:
    """What earlier rounds have left: the number of `rounds`, and the `counts` of grants.

    `recorded` has each user's fairness after the last round that they attended, and `mean_then`
    the mean fairness of the users of that round. `received` has the value of all that each user was
    granted, and `lottery` what lots would have given them, each round at its own values.
    """

    rounds: int
    counts: Counts
    recorded: Floats
    """Per user: `F_i` at the end of the last round that they attended."""
    mean_then: Floats
    """Per user: the mean `F` of the users of that round, at its end."""
    received: Floats = field(default_factory=lambda: np.zeros(0), repr=False)
    lottery: Floats = field(default_factory=lambda: np.zeros(0), repr=False)

    def __post_init__(self) -> None:
        """Where the sums are not given, every round counts at the pairs' present values."""
        counts = self.counts
        pairs = counts.pairs
        if len(self.received) == pairs.n_users:
            return
        share = counts.service_granted / np.maximum(counts.service_listed, 1)
        by_lot = counts.listed * share[pairs.service]
        for name, grants in (("received", counts.granted), ("lottery", by_lot)):
            object.__setattr__(self, name, sum_by(pairs.user, pairs.value * grants, pairs.n_users))

    @classmethod
    def empty(cls, pairs: Pairs) -> "History":
        """The state before the first round."""
        counts = Counts(
            pairs,
            attended=np.zeros(pairs.n_users, dtype=np.int32),
            listed=np.zeros(len(pairs), dtype=np.int32),
            granted=np.zeros(len(pairs), dtype=np.int32),
            service_listed=np.zeros(pairs.n_services, dtype=np.int64),
            service_granted=np.zeros(pairs.n_services, dtype=np.int64),
        )
        recorded, mean_then, received, lottery = np.zeros((4, pairs.n_users))
        return cls(0, counts, recorded, mean_then, received, lottery)


@kernel
def _top_n_fairness(
    offsets: Ints, service: Ints, listed: Ints, granted: Ints, inverse_share: Floats, attended: Ints
) -> Floats:
    fairness = np.zeros(len(attended))
    for user in range(len(attended)):
        surplus = 0.0
        for pair in range(offsets[user], offsets[user + 1]):
            inverse = inverse_share[service[pair]]
            if inverse > 0:
                surplus += granted[pair] * inverse - listed[pair]
        if attended[user] > 0:
            fairness[user] = surplus / attended[user]
    return fairness


def worst_off_first(fairness: Floats) -> Ints:
    """Users by rising fairness, then by id."""
    return np.argsort(np.rint(fairness * RESOLUTION), kind="stable")
