"""Array types shared by the whole package."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Bools: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.floating[Any]]
Ids: TypeAlias = NDArray[np.object_]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]
Numbers: TypeAlias = NDArray[Any]
"""Booleans, whole numbers or floats, where any of them will do."""


def freeze(*arrays: NDArray[np.generic]) -> None:
    """Make arrays read-only, so that no method can alter what the next one sees."""
    for array in arrays:
        array.flags.writeable = False


def offsets_of(lengths: Ints) -> Ints:
    """Where each of several consecutive lists starts, followed by their total length."""
    offsets = np.zeros(len(lengths) + 1, dtype=np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def positions_within(offsets: Ints) -> Ints:
    """For each entry of consecutive lists, its position in its own list, from 0."""
    return np.arange(offsets[-1]) - np.repeat(offsets[:-1], np.diff(offsets))


def entries_of(offsets: Ints, label: Ints, lists: Ints | None, labels: Ints | None) -> Ints:
    """Among consecutive lists, the entries of some lists with some labels. None stands for all."""
    if lists is None:
        own = np.arange(len(label))
    else:
        lengths = offsets[lists + 1] - offsets[lists]
        own = np.repeat(offsets[lists], lengths) + positions_within(offsets_of(lengths))
    return own if labels is None else own[np.isin(label[own], labels)]


def sum_by(group: Ints, amount: Floats | Ints | Bools, groups: int) -> Floats:
    """The total amount in each of the groups 0 to `groups - 1`."""
    return np.bincount(group, weights=amount, minlength=groups).astype(np.float64, copy=False)


def renumbered(kept: Bools) -> Ints:
    """For each kept entry, its position once the others are dropped."""
    return np.cumsum(kept, dtype=np.int32) - 1


def pair_keys(user: Ints, service: Ints) -> Ints:
    """One whole number for each pair."""
    return user.astype(np.int64) << 32 | service


def split_keys(keys: Ints) -> tuple[Ints, Ints]:
    """The two halves that `pair_keys` joined."""
    return keys >> 32, keys & 0xFFFFFFFF


def ratio(amount: Floats | Ints, whole: Floats | Ints) -> Floats:
    """NaN where the whole is 0."""
    return amount / np.where(whole > 0, whole, np.nan)
