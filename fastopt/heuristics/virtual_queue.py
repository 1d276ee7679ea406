"""The method `virtual-queue`: Neely's drift-plus-penalty rule, with a lottery as the yardstick."""

import numpy as np

from fastopt.core.history import RESOLUTION
from fastopt.core.rounds import Allocation, Round
from fastopt.support.arrays import Floats, Ints
from fastopt.support.jit import kernel


class VirtualQueue:
    """Each service takes the highest claims: values, raised by their user's shortfall."""

    def __init__(self, weight: float) -> None:
        self._weight = float(weight)

    def __call__(self, round: Round) -> Allocation:
        pairs = round.pairs
        shortfall = round.history.lottery - round.history.received
        chance = round.quota / np.maximum(pairs.demand, 1)
        lists = pairs.offsets, pairs.service, pairs.value
        claim = _claims(lists, chance, shortfall, self._weight)
        return Allocation(pairs.best_per_service(claim, round.quota))


@kernel
def _claims(
    lists: tuple[Ints, Ints, Floats], chance: Floats, shortfall: Floats, weight: float
) -> Floats:
    """Per pair, in billionths. A user's queue is their shortfall if they get nothing now."""
    offsets, service, value = lists
    claim = np.empty(len(value))
    for user in range(len(shortfall)):
        queue = shortfall[user]
        for pair in range(offsets[user], offsets[user + 1]):
            queue += value[pair] * chance[service[pair]]
        factor = 1 + weight * max(queue, 0.0)
        for pair in range(offsets[user], offsets[user + 1]):
            claim[pair] = np.rint(value[pair] * factor * RESOLUTION)
    return claim
