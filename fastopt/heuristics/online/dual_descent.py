"""The methods `first-come` and `dual-descent`, after Balseiro, Lu and Mirrokni."""

import numpy as np

from fastopt.core.rounds import Round
from fastopt.heuristics.online.arrivals import OnlineMethod, Queue, claims_in
from fastopt.support.arrays import Bools, Floats, Ints
from fastopt.support.jit import kernel

STEP = 0.1
"""What one grant adds to a price. `benchmarks/online.py tune` chose it, on generated instances."""


class FirstCome(OnlineMethod):
    """Whoever asks while there is room gets it."""

    def grants(self, round: Round, queue: Queue) -> Bools:
        pairs = round.pairs
        place = np.empty(pairs.n_users)
        place[queue.user] = np.arange(len(queue.user))
        return pairs.best_per_service(-place[pairs.user], round.quota)


class DualDescent(OnlineMethod):
    """A service's price rises while its seats go faster than they would last, and else falls."""

    def __init__(self, queue_weight: float, step: float = STEP) -> None:
        self._queue_weight = float(queue_weight)
        self._step = step
        self._price = np.zeros(0)
        self._last_requests = 0

    def grants(self, round: Round, queue: Queue) -> Bools:
        pairs = round.pairs
        if not len(self._price):
            self._price = np.zeros(pairs.n_services)
        # Without a last round to tell the pace, the prices stay as they are.
        step = self._step if self._last_requests else 0.0
        fall = step * round.capacity / max(self._last_requests, 1)
        self._last_requests = len(queue.user)
        lists = pairs.offsets, pairs.service, claims_in(round, self._queue_weight)
        return _serve(lists, queue.user, round.capacity.copy(), self._price, step, fall)


@kernel
def _serve(
    lists: tuple[Ints, Ints, Floats],
    users: Ints,
    room: Ints,
    price: Floats,
    step: float,
    fall: Floats,
) -> Bools:
    """Every price falls after every request, but is brought up to date only when it is needed."""
    offsets, service_of, claim = lists
    granted = np.zeros(len(claim), np.bool_)
    priced_until = np.zeros(len(price), np.int64)
    for request, user in enumerate(users):
        for pair in range(offsets[user], offsets[user + 1]):
            service = service_of[pair]
            now = max(price[service] - (request - priced_until[service]) * fall[service], 0.0)
            if room[service] > 0 and claim[pair] >= now:
                granted[pair] = True
                room[service] -= 1
                price[service] = max(now + step - fall[service], 0.0)
                priced_until[service] = request + 1
    for service in range(len(price)):
        waited = len(users) - priced_until[service]
        price[service] = max(price[service] - waited * fall[service], 0.0)
    return granted
