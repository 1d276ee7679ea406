"""The plain arrays that the models are built from. Users, services and pairs count from 0."""

from collections.abc import Iterator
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


class CountColumns(NamedTuple):
    """Subsets whose pairs are each granted a number of times."""

    subsets: Subsets
    member_count: Ints  # per membership


class Fairness(NamedTuple):
    """A user's fairness is their base plus the step of each grant that they get."""

    base: Floats  # per user
    step: Floats  # per pair


class Cuts(NamedTuple):
    """Lines under a convex penalty: `penalty[account] >= intercept + slope * fairness[user]`."""

    account: Ints  # per cut
    user: Ints  # per cut
    intercept: Floats  # per cut
    slope: Floats  # per cut


class Placing(NamedTuple):
    """The rules for real places. Of the pairs in one clash group, at most one is granted."""

    places: Ints  # per user: the most that they can get
    minimum: Ints  # per service: it has at least so many users, or none
    clash_pair: Ints  # per membership: this pair is in ...
    clash_group: Ints  # ... this group
    pool: Ints  # per service: its pool, or -1
    pool_capacity: Ints  # per pool
    fixed: Ints  # the pairs that must be granted


class Aim(NamedTuple):
    """A whole number that an assignment makes as high as it can, before its value counts.

    It is the gain of the granted pairs, less the cost of the steps that users take. If there are
    steps, a user takes one of theirs for each place, and each costs more than the one before.
    """

    name: str
    gain: Ints  # per pair: 0 or 1
    step_user: Ints  # per step
    step_cost: Ints  # per step


def each_cut(cuts: Cuts) -> Iterator[tuple[int, int, float, float]]:
    """Each cut's account, user, intercept and slope, as Python numbers."""
    return zip(
        cuts.account.tolist(),
        cuts.user.tolist(),
        cuts.intercept.tolist(),
        cuts.slope.tolist(),
        strict=True,
    )


def positions_by(label: Ints) -> dict[int, list[int]]:
    """For each label that occurs, the positions that carry it."""
    positions: dict[int, list[int]] = {}
    for position, key in enumerate(label.tolist()):
        positions.setdefault(key, []).append(position)
    return positions
