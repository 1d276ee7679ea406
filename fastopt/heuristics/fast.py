"""F-FAST and D-FAST: whoever has been treated worst chooses next."""

import heapq

import numpy as np

from fastopt.arrays import Bools, Floats, Ints
from fastopt.evaluation import mean_of_active
from fastopt.jit import kernel
from fastopt.ordering import RESOLUTION
from fastopt.rounds import Allocation, Round


def f_fast(round: Round) -> Allocation:
    """Start each user at the fairness recorded in their last round."""
    return _serve(round, round.history.recorded.copy())


def d_fast(round: Round) -> Allocation:
    """As F-FAST, after shifting each record by how the mean has moved since it was made."""
    history = round.history
    mean_now = mean_of_active(history.recorded, round.active)
    return _serve(round, history.recorded + (mean_now - history.mean_then))


def _serve(round: Round, priority: Floats) -> Allocation:
    pairs = round.pairs
    return Allocation(
        _lowest_first(pairs.offsets, pairs.service, round.step, round.quota.copy(), priority)
    )


@kernel
def _lowest_first(
    offsets: Ints, service: Ints, step: Floats, room: Ints, priority: Floats
) -> Bools:
    granted = np.zeros(len(service), dtype=np.bool_)
    queue = [(np.rint(priority[u] * RESOLUTION), u, offsets[u]) for u in range(len(priority))]
    heapq.heapify(queue)
    while queue:
        _, user, pair = heapq.heappop(queue)
        while pair < offsets[user + 1] and room[service[pair]] == 0:
            pair += 1
        if pair < offsets[user + 1]:
            granted[pair] = True
            room[service[pair]] -= 1
            priority[user] += step[pair]
            heapq.heappush(queue, (np.rint(priority[user] * RESOLUTION), user, pair + 1))
    return granted
