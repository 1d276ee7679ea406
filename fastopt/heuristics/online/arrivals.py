"""The order in which a round's users arrive, and the base of the methods that keep to it."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fastopt.core.rounds import Allocation, OnlineAllocation, Round
from fastopt.support.arrays import Bools, Floats, Ids, Ints


class Queue(NamedTuple):
    """A round's requests, in the order that they arrive. A user with no top-N makes none."""

    user: Ints
    moment: Floats


class OnlineMethod(ABC):
    """One object serves one run."""

    _hashed: tuple[Ids, NDArray[np.uint64]] | None = None

    @abstractmethod
    def grants(self, round: Round, queue: Queue) -> Bools:
        """Per pair of the round. No answer may depend on a later request."""

    def __call__(self, round: Round) -> Allocation:
        return OnlineAllocation(self.grants(round, self._queue(round)))

    def _queue(self, round: Round) -> Queue:
        moments = round.logged_moments
        if moments is None:
            moments = self._drawn_moments(round)
        has_request = np.diff(round.pairs.offsets) > 0
        drawn = round.drawn_users
        users = np.flatnonzero(has_request) if drawn is None else drawn[has_request[drawn]]
        users = users[np.argsort(moments[users], kind="stable")]
        return Queue(users, moments[users])

    def _drawn_moments(self, round: Round) -> Floats:
        """Per user: uniform from 0 to 1, by the seed, the round and their own id alone."""
        ids = round.pairs.user_ids
        if self._hashed is None or self._hashed[0] is not ids:
            self._hashed = ids, pd.util.hash_array(ids, categorize=False)
        # A stream of its own, so that the order is independent of attendance and of other lots.
        stream = np.random.SeedSequence([round.seed, round.number], spawn_key=[3])
        lots = pd.util.hash_array(self._hashed[1] ^ stream.generate_state(1, np.uint64))
        return (lots >> np.uint64(11)) / 2.0**53


def claims_in(round: Round, queue_weight: float) -> Floats:
    """Per pair: its value, raised by its user's shortfall before the round."""
    shortfall = np.maximum(round.history.lottery - round.history.received, 0)
    return round.pairs.value * (1 + queue_weight * shortfall)[round.pairs.user]
