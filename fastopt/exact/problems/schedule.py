"""From how often each pair is granted to the rounds in which it is."""

import numpy as np

from fastopt.core.fill_limits import FillLimits
from fastopt.core.rounds import Allocation, Round
from fastopt.exact.grant_space import Grants
from fastopt.support.arrays import Ints


class Schedule:
    """A method that makes these grants, on a fixed user set as evenly as it can."""

    def __init__(
        self, counts: Grants, rounds: int, round_of: Ints | None, fill_limits: FillLimits | None
    ) -> None:
        self.__name__ = "horizon"
        self._counts = counts
        self._rounds = rounds
        self._round_of = round_of
        self._fill_limits = fill_limits

    def __call__(self, round: Round) -> Allocation:
        counts = self._counts
        rounds = self._rounds
        if self._round_of is not None:
            return Allocation(counts[self._round_of == round.number] > 0, None, self._fill_limits)
        granted = round.history.counts.granted
        owed = counts - granted
        rounds_left = rounds - round.history.rounds
        # At most a quota of pairs is owed every remaining round, and at least a quota one.
        urgency = np.select(
            [owed == rounds_left, owed == 0],
            [np.inf, -np.inf],
            counts * round.number / rounds - granted,
        )
        chosen = round.pairs.best_per_service(urgency, round.quota)
        return Allocation(chosen, None, self._fill_limits)
