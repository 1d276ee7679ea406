"""The plain arrays that the models are built from. Users, services and pairs count from 0."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]


class Market(NamedTuple):
    """The (user, service) pairs that can be granted, and what each service has to give."""

    user: Ints  # per pair
    service: Ints  # per pair
    value: Floats  # per pair
    quota: Ints  # per service


class Subsets(NamedTuple):
    """The sets of pairs that a user can end up with, each with the penalty that it brings."""

    user: Ints  # per subset
    cost: Floats  # per subset
    member_subset: Ints  # per membership: this subset holds ...
    member_pair: Ints  # ... this pair
    decided: Ints  # the pairs that are granted only through a subset


def positions_by(label: Ints) -> dict[int, list[int]]:
    """For each label that occurs, the positions that carry it."""
    positions: dict[int, list[int]] = {}
    for position, key in enumerate(label.tolist()):
        positions.setdefault(key, []).append(position)
    return positions
