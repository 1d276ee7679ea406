"""Putting pairs in the order of the original lists."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fastopt.arrays import Bools, Ids, Ints, offsets_of


def list_order(user: Ints, keys: Sequence[NDArray[Any]]) -> Ints:
    """The order that sorts pairs by user, and then by each key in turn."""
    # Exports mostly come user by user and best first. A stable sort takes such runs as they are,
    # and then only the lists that are out of order need the costly sort by several keys.
    order = np.argsort(user, kind="stable")
    offsets = offsets_of(np.bincount(user))
    misplaced = np.flatnonzero(_falls(order, keys)) + 1
    owner = user[order[misplaced]]
    unsorted = np.zeros(len(offsets) - 1, dtype=bool)
    unsorted[owner[misplaced != offsets[owner]]] = True
    if unsorted.any():
        places = np.repeat(unsorted, np.diff(offsets))
        pairs = order[places]
        order[places] = pairs[np.lexsort([key[pairs] for key in (*reversed(keys), user)])]
    return order


def lots(user_ids: Ids, service_ids: Ids, user: Ints, service: Ints, seed: int) -> NDArray[Any]:
    """A random number per pair that depends only on the seed and the two ids.

    So neither row order nor the coming and going of other users changes anyone's ties.
    """
    by_user = pd.util.hash_array(f"{seed}:" + user_ids, categorize=False)
    by_service = pd.util.hash_array(service_ids, categorize=False)
    return pd.util.hash_array(by_user[user] ^ by_service[service])


def _falls(order: Ints, keys: Sequence[NDArray[Any]]) -> Bools:
    """For each pair but the first, whether its keys put it ahead of the pair before it."""
    falls = np.zeros(max(len(order) - 1, 0), dtype=bool)
    tied = ~falls
    for key in keys:
        values = key[order]
        falls |= tied & (values[1:] < values[:-1])
        tied &= values[1:] == values[:-1]
        if not tied.any():
            break
    return falls
