"""Putting pairs in the order of the original lists."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from fastopt.inputs.tables import text_codes
from fastopt.support.arrays import Bools, Ids, Ints
from fastopt.support.jit import kernel

Scalar = TypeVar("Scalar", bound=np.generic)

_SHORT_RUN = 128  # Up to here, comparing all with all beats a merge sort.


class ByUser:
    """Brings each user's pairs together, at that user's `offsets`."""

    def __init__(self, user: Ints, offsets: Ints) -> None:
        self._is_small = len(user) < text_codes.MANY_ROWS
        if self._is_small:
            self._order = np.argsort(user, kind="stable")
        else:
            self._places = _places(user, offsets[:-1].astype(np.int32))

    def arrange(self, column: NDArray[Scalar]) -> NDArray[Scalar]:
        """The column, which has an entry per pair, in that order."""
        return column[self._order] if self._is_small else _scattered(column, self._places)


def list_order(offsets: Ints, keys: Sequence[NDArray[np.generic]]) -> Ints:
    """The order that sorts each of consecutive lists by each key in turn."""
    if offsets[-1] < text_codes.MANY_ROWS:
        return np.lexsort([*reversed(keys), owners(offsets)])
    # Many short sorts stay in the cache, where one long sort would not.
    order = np.arange(offsets[-1], dtype=np.int32)
    starts_run = np.zeros(len(order) + 1, dtype=np.bool_)
    starts_run[offsets] = True
    for key in keys:
        _sort_runs(order, starts_run, key)
    return order


def taken(values: NDArray[Scalar], positions: Ints) -> NDArray[Scalar]:
    """`values[positions]`, without the copy in which NumPy widens 32-bit positions."""
    return np.asarray(pa.array(values).take(positions)) if len(positions) else values[:0]


def owners(offsets: Ints) -> Ints:
    """For each entry of consecutive lists, the number of its list."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def lots(
    user_ids: Ids, service_ids: Ids, user: Ints, service: Ints, seed: int
) -> NDArray[np.uint64]:
    """A random number per pair that depends only on the seed and the two ids.

    So neither row order nor the coming and going of other users changes anyone's ties.
    """
    by_user = pd.util.hash_array(f"{seed}:" + user_ids, categorize=False)
    by_service = pd.util.hash_array(service_ids, categorize=False)
    return pd.util.hash_array(by_user[user] ^ by_service[service])


@kernel
def _places(user: Ints, next_place: Ints) -> Ints:
    places = np.empty(len(user), dtype=np.int32)
    for pair in range(len(user)):
        places[pair] = next_place[user[pair]]
        next_place[user[pair]] += 1
    return places


@kernel
def _scattered(values: NDArray[Scalar], places: Ints) -> NDArray[Scalar]:
    # A loop apart from `_places`, so that the processor can wait for many cache misses at once.
    result = np.empty_like(values)
    for pair in range(len(values)):
        result[places[pair]] = values[pair]
    return result


@kernel
def _sort_runs(order: Ints, starts_run: Bools, key: NDArray[np.generic]) -> None:
    """Sort each run of pairs that tie so far, and split it where the key tells them apart."""
    values = np.empty(_SHORT_RUN, dtype=key.dtype)
    pairs = np.empty(_SHORT_RUN, dtype=np.int64)
    seen = np.empty(_SHORT_RUN, dtype=np.int64)
    start = 0
    for end in range(1, len(order) + 1):
        if not starts_run[end]:
            continue
        size = end - start
        if size > _SHORT_RUN:
            run = order[start:end]
            run[:] = run[np.argsort(key[run], kind="mergesort")]
            starts_run[start + 1 : end] = key[run[1:]] != key[run[:-1]]
        elif size > 1:
            for n in range(size):
                pairs[n] = order[start + n]
                values[n] = key[pairs[n]]
            # Each pair's place is a count, which needs no branch that could be mispredicted.
            seen[:size] = 0
            for n in range(size):
                below = 0
                for other in range(size):
                    below += values[other] < values[n]
                order[start + below + seen[below]] = pairs[n]
                seen[below] += 1
                starts_run[start + below] = True
        start = end
