"""Carrying a history over to a day whose users, services and ratings may all differ."""

from dataclasses import replace

import numpy as np

from fastopt.core.history import Counts, History
from fastopt.core.instance import Instance
from fastopt.core.options import UserTies
from fastopt.core.pairs import Pairs
from fastopt.core.rounds import Round
from fastopt.support.arrays import Bools, Ids, Ints, offsets_of, sum_by
from fastopt.support.lookup import PairFinder, positions_in


def round_after(
    past: History, today: Instance, active: Bools, seed: int, user_ties: UserTies = "id"
) -> tuple[Instance, Round]:
    """Today's instance with the users and services of the past added, and its round."""
    instance, new_user = _widened(today, past.counts.pairs)
    attending = np.zeros(instance.n_users, dtype=np.bool_)
    attending[new_user] = active
    history, current = _tracking(instance.top_pairs(), past)
    return instance, Round(history, instance.capacity, attending, seed, current, user_ties)


def with_users(instance: Instance, user_ids: Ids, details: object = None) -> Instance:
    """The instance with these users, in order. New ones have no candidates, and always attend."""
    if details is not None:
        instance = replace(instance, _details=(*instance._details, details))
    if len(user_ids) == instance.n_users:
        return instance
    moved = positions_in(user_ids, instance.user_ids)
    lengths = np.zeros(len(user_ids), np.int64)
    lengths[moved] = np.diff(instance.offsets)
    new = np.delete(np.arange(len(user_ids)), moved)
    arrivals = instance.arrivals
    if arrivals is not None:
        arrivals = tuple(np.union1d(moved[own], new) for own in arrivals)
    return replace(instance, user_ids=user_ids, offsets=offsets_of(lengths), arrivals=arrivals)


def _tracking(top: Pairs, past: History) -> tuple[History, Bools]:
    """A history that tracks each user's `top` pairs, which are marked, and then their former."""
    before = past.counts.pairs
    row = positions_in(top.user_ids, before.user_ids)
    user = row[before.user]
    service = positions_in(top.service_ids, before.service_ids)[before.service]
    place = PairFinder(top.user, top.service).positions_of(user, service)
    former = place < 0
    place[former] = len(top) + np.arange(former.sum())
    owner = np.concatenate([top.user, user[former]])
    order = np.argsort(owner, kind="stable")
    tracked = replace(
        top,
        offsets=offsets_of(np.bincount(owner, minlength=top.n_users)),
        service=np.concatenate([top.service, service[former]])[order],
        value=np.concatenate([top.value, np.zeros(former.sum())])[order],
    )
    listed, granted = (
        sum_by(place, count, len(order))[order].astype(np.int32)
        for count in (past.counts.listed, past.counts.granted)
    )
    attended, recorded, mean_then = (
        sum_by(row, figure, top.n_users)
        for figure in (past.counts.attended, past.recorded, past.mean_then)
    )
    counts = Counts.of(tracked, attended.astype(np.int32), listed, granted)
    return History(past.rounds, counts, recorded, mean_then), order < len(top)


def _widened(today: Instance, past: Pairs) -> tuple[Instance, Ints]:
    """Today's instance with the ids of the past added, and the new position of each of its users.

    Added users have no candidates, and added services no room.
    """
    users = _union(today.user_ids, past.user_ids)
    services = _union(today.service_ids, past.service_ids)
    new_user = positions_in(users, today.user_ids)
    new_service = positions_in(services, today.service_ids)
    lengths = np.zeros(len(users), np.int64)
    capacity = np.zeros(len(services), np.int64)
    lengths[new_user] = np.diff(today.offsets)
    capacity[new_service] = today.capacity
    instance = replace(
        today,
        user_ids=users,
        service_ids=services,
        offsets=offsets_of(lengths),
        service=new_service[today.service],
        capacity=capacity,
        arrivals=None,
        rules=None,
    )
    return instance, new_user


def _union(ids: Ids, others: Ids) -> Ids:
    return np.array(sorted([*ids, *others[positions_in(ids, others) < 0]]), dtype=object)
