"""Grouping and choosing in linear time, where a sort would be the slowest step of a round."""

import numpy as np

from fastopt.support.arrays import Bools, Floats, Ints
from fastopt.support.jit import kernel


@kernel
def grouped(group: Ints, starts: Ints) -> Ints:
    """The positions of `group` in a stable order by group, given where each group starts."""
    order = np.empty(len(group), np.int64)
    free = starts.copy()
    for position in range(len(group)):
        order[free[group[position]]] = position
        free[group[position]] += 1
    return order


@kernel
def best_of_each(score: Floats, starts: Ints, quota: Ints) -> Bools:
    """Mark the `quota` highest scores of each of several consecutive lists."""
    chosen = np.empty(len(score), np.bool_)
    scratch = np.empty(len(score))
    for group in range(len(quota)):
        low, high = starts[group], starts[group + 1]
        mark_best(score[low:high], quota[group], chosen[low:high], scratch)
    return chosen


@kernel
def mark_best(score: Floats, count: int, chosen: Bools, scratch: Floats) -> None:
    """Mark the `count` highest scores. Ties go to the earlier, and NaN counts as the lowest."""
    size = len(score)
    if count <= 0 or count >= size:
        chosen[:] = count > 0
        return
    for k in range(size):  # only NaN differs from itself
        scratch[k] = score[k] if score[k] == score[k] else -np.inf
    cut, above = _kth_largest(scratch, size, count)
    places_for_ties = count - above
    for k in range(size):
        ties = score[k] == cut or (cut == -np.inf and score[k] != score[k])
        chosen[k] = (score[k] > cut) | (ties & (places_for_ties > 0))
        places_for_ties -= ties


@kernel
def _kth_largest(values: Floats, size: int, k: int) -> tuple[float, int]:
    """The k-th largest of the first `size` values, and how many exceed it. Reorders the values.

    This is quickselect, since `numpy.partition` takes Numba many seconds to compile. Its loops
    always swap, and add a comparison to a position, so that they have no branch to mispredict.
    """
    low, high = 0, size
    while True:
        pivot = values[(low + high) // 2]
        # Move the values above the pivot to the front.
        above = low
        for position in range(low, high):
            entry = values[position]
            values[position] = values[above]
            values[above] = entry
            above += entry > pivot
        if k <= above:
            high = above
            continue
        # Move those that equal the pivot next to them.
        low = above
        for position in range(above, high):
            entry = values[position]
            values[position] = values[low]
            values[low] = entry
            low += entry == pivot
        if k <= low:
            return pivot, above
