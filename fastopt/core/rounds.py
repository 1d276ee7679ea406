"""The question that a method is asked, and the answer that it gives."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from fastopt.core.fill_limits import FillLimits
from fastopt.core.history import Counts, History
from fastopt.core.options import UserTies
from fastopt.core.pairs import Pairs
from fastopt.core.proof import Proof
from fastopt.core.user_lots import drawn_order, reordered
from fastopt.support.arrays import Bools, Floats, Ints, freeze


class Round:
    """One round, before anyone is chosen.

    A method marks exactly `quota[j]` of the `pairs` of each service `j`. The quotas fix the
    end-of-round `p_j`, so a user's fairness after the round is `base` plus the `step` of each pair
    that they are granted.

    Attributes:
        number: The round's number, from 1.
        pairs: The top-N pairs of the users who attend.
        all_pairs: Those of all users.
        active: Per user, whether they attend.
        capacity: Per service, its capacity in this round.
        quota: Per service, the smaller of its capacity and its demand.
        history: The state after the previous round. Its `recorded` is where F-FAST starts.
        logged_moments: Per user, when they arrive, from 0 to 1. None unless a log has times.
    """

    def __init__(
        self,
        history: History,
        capacity: Ints,
        active: Bools,
        seed: int = 0,
        current: Bools | None = None,
        user_ties: UserTies = "id",
        logged_moments: Floats | None = None,
    ) -> None:
        """`current` marks today's top-N, where the history also tracks pairs that have left it."""
        tracked = history.counts.pairs
        self.history = history
        self.number = history.rounds + 1
        self.capacity = capacity
        self.active = active
        self.seed = seed
        self.user_ties = user_ties
        self.logged_moments = logged_moments
        self._current = current
        self._present = None if active.all() else active[tracked.user]
        self.all_pairs: Pairs = tracked
        if current is not None and not current.all():
            self._present = current & active[tracked.user]
            self.all_pairs = tracked.where(current)
        self.pairs: Pairs = tracked if self._present is None else tracked.where(self._present)
        self.quota: Ints = np.minimum(capacity, self.pairs.demand)
        freeze(self.active, self.quota, history.recorded, history.mean_then)
        freeze(history.received, history.lottery)

    @property
    def attended(self) -> Ints:
        """Per user: `T_i` at the end of this round."""
        return self._ungranted.attended

    @property
    def inverse_share(self) -> Floats:
        """Per service: `1 / p_j` at the end of this round, and 0 where `p_j` is 0."""
        return self._ungranted.inverse_share

    @property
    def base(self) -> Floats:
        """Per user: `F_i` at the end of this round, if they are granted nothing."""
        return self._ungranted.fairness

    @cached_property
    def step(self) -> Floats:
        """Per pair: how much a grant raises its user's `F_i`."""
        return self.inverse_share[self.pairs.service] / self.attended[self.pairs.user]

    @cached_property
    def contested(self) -> Bools:
        """Per pair: whether its service must choose, having room for some but not for all."""
        return self.pairs.contested_under(self.quota)

    @cached_property
    def rng(self) -> np.random.Generator:
        """Randomness that depends on the seed and the round's number alone."""
        return np.random.default_rng([self.seed, self.number])

    @cached_property
    def drawn_users(self) -> Ints | None:
        """The users in the order of this round's lots. None where ids break ties."""
        ids = self.pairs.user_ids
        return None if self.user_ties == "id" else drawn_order(ids, self.seed, self.number)

    def reordered(self, users: Ints) -> "Round":
        """The same round with its users in this order."""
        past = self.history
        counts = self.history.counts
        pairs, source = reordered(counts.pairs, users)
        counts = replace(
            counts,
            pairs=pairs,
            attended=counts.attended[users],
            listed=counts.listed[source],
            granted=counts.granted[source],
        )
        per_user = past.recorded, past.mean_then, past.received, past.lottery
        history = History(past.rounds, counts, *(figure[users] for figure in per_user))
        current = None if self._current is None else self._current[source]
        moments = None if self.logged_moments is None else self.logged_moments[users]
        active = self.active[users]
        return Round(history, self.capacity, active, self.seed, current, self.user_ties, moments)

    def pair_counts(self) -> tuple[Ints, Ints]:
        """Per pair: the rounds in the top-N, this one included, and the grants so far."""
        present = slice(None) if self._present is None else self._present
        return self._ungranted.listed[present], self._ungranted.granted[present]

    def counts_after(self, granted: Bools) -> Counts:
        """The tallies at the end of this round, if the marked pairs are granted."""
        if self._present is not None:
            among_present = granted
            granted = np.zeros_like(self._present)
            granted[self._present] = among_present
        start = self._ungranted
        return Counts(
            start.pairs,
            start.attended,
            start.listed,
            start.granted + granted,
            start.service_listed,
            start.service_granted,
        )

    @cached_property
    def _ungranted(self) -> Counts:
        before = self.history.counts
        return Counts(
            before.pairs,
            attended=before.attended + self.active,
            listed=before.listed + (1 if self._present is None else self._present),
            granted=before.granted,
            service_listed=before.service_listed + self.pairs.demand,
            service_granted=before.service_granted + self.quota,
        )


@dataclass(frozen=True, eq=False)
class Allocation:
    """A method's answer: one boolean for each of `round.pairs`. Exact methods add their proof.

    Its `notes` become those of the run.

    >>> def highest_value(round):
    ...     pairs = round.pairs
    ...     return fastopt.Allocation(pairs.best_per_service(pairs.value, round.quota))
    >>> fastopt.run("lunch-hour", highest_value, rounds=2).quality_gap
    0.0
    """

    granted: Bools
    proof: Proof | None = None
    fill_limits: FillLimits | None = None
    notes: tuple[str, ...] = ()


class OnlineAllocation(Allocation):
    """The answer of a method that sees one request at a time. It may leave a quota short."""


Method: TypeAlias = Callable[[Round], Allocation]
"""A function that is handed a `Round`, and returns its `Allocation`."""
