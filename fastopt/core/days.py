"""The single rounds of an instance. In a timeline, each has lists or capacities of its own."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fastopt.core.by_round import ByRound
from fastopt.support.arrays import Floats, Ints, offsets_of

if TYPE_CHECKING:
    from fastopt import Instance


def has_ratings_by_round(instance: "Instance") -> bool:
    return instance.by_round is not None and instance.by_round.lists is not None


def last_round(instance: "Instance") -> int | None:
    """None where there can be any number of rounds."""
    if instance.by_round is not None:
        return len(instance.by_round.labels)
    return None if instance.arrivals is None else len(instance.arrivals)


def in_round(instance: "Instance", number: int) -> "Instance":
    """A round with all of the ids. In a timeline, those who are absent have no candidates."""
    by_round = instance.by_round
    if by_round is None:
        return replace(instance, arrivals=None, moments=None)
    capacity = by_round.capacity_in(number, instance.capacity)
    today = replace(
        instance, capacity=capacity, arrivals=None, by_round=None, moments=None, notes=()
    )
    if instance.arrivals is None:
        return today
    users = instance.arrivals[number - 1]
    if by_round.lists is None:
        return _with_lists_of(today, users)
    offsets, service, rating, by_rank = by_round.lists[number - 1]
    lengths = np.zeros(instance.n_users, np.int64)
    lengths[users] = np.diff(offsets)
    return replace(
        today, offsets=offsets_of(lengths), service=service, rating=rating, by_rank=by_rank
    )


def moments_in(instance: "Instance", number: int) -> Floats | None:
    """Per user: when they arrive in this round. None unless the instance is a log with times."""
    if instance.moments is None or number > len(instance.moments):
        return None
    logged = instance.moments[number - 1]
    moments = np.zeros(instance.n_users)
    moments[logged.user] = logged.moment
    return moments


def day_of(instance: "Instance", number: int) -> "Instance":
    """A round with only the users who attend it."""
    today = in_round(instance, number)
    if instance.arrivals is None:
        return today
    users = instance.arrivals[number - 1]
    today = _with_lists_of(today, users)
    offsets = offsets_of(np.diff(today.offsets)[users])
    return replace(today, user_ids=instance.user_ids[users], offsets=offsets)


def days_of(timeline: "Instance") -> Iterator["Instance"]:
    for number in range(1, (last_round(timeline) or 0) + 1):
        yield day_of(timeline, number)


def with_rounds(
    instance: "Instance", by_round: ByRound, arrivals: tuple[Ints, ...] | None
) -> "Instance":
    """The timeline with these rounds. Any lists in them take the place of the instance's."""
    timeline = replace(instance, by_round=by_round, arrivals=arrivals)
    if by_round.lists is None:
        return timeline
    nobody = _with_lists_of(timeline, np.zeros(0, np.int64))
    return replace(nobody, by_rank=None, empty_categories=None)


def joined_by_period(tables: list[pd.DataFrame], labels: tuple[str, ...]) -> pd.DataFrame:
    """One table for each round, joined under the columns round and period."""
    index = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
    joined = pd.concat(tables, ignore_index=True)
    joined.insert(0, "round", index + 1)
    joined.insert(1, "period", np.array(labels, dtype=object)[index])
    return joined


def period_table(instance: "Instance", by_round: ByRound) -> pd.DataFrame:
    lengths = np.diff(instance.offsets)
    everybody = np.arange(instance.n_users)
    rows = []
    for index, label in enumerate(by_round.labels):
        users = everybody if instance.arrivals is None else instance.arrivals[index]
        if by_round.lists is None:
            ratings = int(lengths[users].sum())
        else:
            ratings = len(by_round.lists[index].service)
        rows.append((index + 1, label, len(users), ratings))
    return pd.DataFrame(rows, columns=["round", "period", "users", "ratings"])


def _with_lists_of(instance: "Instance", users: Ints) -> "Instance":
    """The same instance, in which all other users have no candidates."""
    lengths = np.zeros(instance.n_users, np.int64)
    lengths[users] = np.diff(instance.offsets)[users]
    kept = np.repeat(lengths > 0, np.diff(instance.offsets))
    empty = instance.empty_categories
    return replace(
        instance,
        offsets=offsets_of(lengths),
        service=instance.service[kept],
        rating=instance.rating[kept],
        by_rank=None if instance.by_rank is None else instance.by_rank[kept],
        empty_categories=None if empty is None else empty[kept],
    )
