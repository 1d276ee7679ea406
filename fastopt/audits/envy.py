"""How much more a user would like somebody else's grants than their own."""

import numpy as np

from fastopt.core.history import Counts
from fastopt.support.arrays import Floats, Ints, offsets_of
from fastopt.support.jit import kernel

MOST_COMPARISONS = 10**9


def envy_of(counts: Counts) -> Floats | None:
    """Per user. None where the squares of the services' demands add up to too much."""
    pairs = counts.pairs
    if pairs.demand @ pairs.demand > MOST_COMPARISONS:
        return None
    rate = counts.granted / np.maximum(counts.attended, 1)[pairs.user]
    rivals = offsets_of(pairs.demand), pairs.user[pairs.by_service], rate[pairs.by_service]
    envy = _envy(pairs.offsets, pairs.service, pairs.value, rivals)
    return np.where(counts.attended > 0, envy, np.nan)


@kernel
def _envy(offsets: Ints, service: Ints, value: Floats, rivals: tuple[Ints, Ints, Floats]) -> Floats:
    starts, rival, rate = rivals
    envy = np.zeros(len(offsets) - 1)
    worth = np.zeros(len(offsets) - 1)
    for user in range(len(envy)):
        best = 0.0
        for pair in range(offsets[user], offsets[user + 1]):
            for k in range(starts[service[pair]], starts[service[pair] + 1]):
                worth[rival[k]] += value[pair] * rate[k]
                best = max(best, worth[rival[k]])
        envy[user] = best - worth[user]
        for pair in range(offsets[user], offsets[user + 1]):
            for k in range(starts[service[pair]], starts[service[pair] + 1]):
                worth[rival[k]] = 0.0
    return envy
