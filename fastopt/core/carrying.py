"""Carrying a history over to a day whose users, services and ratings may all differ."""

from dataclasses import replace

import numpy as np

from fastopt.core.history import Counts, History
from fastopt.core.instance import Instance
from fastopt.core.options import UserTies
from fastopt.core.pairs import Pairs
from fastopt.core.rounds import Round
from fastopt.support.arrays import Bools, Floats, Ids, Ints, Numbers, offsets_of, sum_by
from fastopt.support.jit import kernel
from fastopt.support.lookup import positions_in


def round_after(
    past: History, today: Instance, active: Bools, seed: int, user_ties: UserTies = "id"
) -> tuple[Instance, Round]:
    """Today's instance with the users and services of the past added, and its round."""
    instance, new_user = _widened(today, past.counts.pairs)
    attending = np.zeros(instance.n_users, dtype=np.bool_)
    attending[new_user] = active
    top = instance.top_pairs()
    history, current = tracking(top, _under_ids_of(top, past))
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
    return replace(
        instance, user_ids=user_ids, offsets=offsets_of(lengths), arrivals=arrivals, moments=None
    )


def tracking(top: Pairs, past: History) -> tuple[History, Bools]:
    """A history that tracks each user's `top` pairs, which are marked, and then their former.

    Both must have the same ids. The former pairs go by service, as a ledger stores them, so that
    every sum over them comes out the same to the last bit.
    """
    counts = past.counts
    before = counts.pairs.offsets, counts.pairs.service, counts.listed, counts.granted
    offsets, service, value, listed, granted, current = _merged(
        (top.offsets, top.service, top.value), before
    )
    tracked = replace(top, offsets=offsets, service=service, value=value)
    counts = replace(counts, pairs=tracked, listed=listed, granted=granted)
    return replace(past, counts=counts), current


@kernel
def _merged(
    today: tuple[Ints, Ints, Floats], before: tuple[Ints, Ints, Ints, Ints]
) -> tuple[Ints, Ints, Floats, Ints, Ints, Bools]:
    top_offsets, top_service, top_value = today
    old_offsets, old_service, old_listed, old_granted = before
    most = len(top_service) + len(old_service)
    offsets = np.zeros(len(top_offsets), np.int64)
    service = np.empty(most, np.int32)
    value = np.zeros(most)
    listed = np.zeros(most, np.int32)
    granted = np.zeros(most, np.int32)
    current = np.zeros(most, np.bool_)
    end = 0
    for user in range(len(offsets) - 1):
        start = end
        for pair in range(top_offsets[user], top_offsets[user + 1]):
            service[end] = top_service[pair]
            value[end] = top_value[pair]
            current[end] = True
            end += 1
        first_former = end
        for old in range(old_offsets[user], old_offsets[user + 1]):
            place = start
            while place < first_former and service[place] != old_service[old]:
                place += 1
            if place == first_former:
                # An insertion sort, since all but the last round's top-N are in order already.
                place = end
                while place > first_former and service[place - 1] > old_service[old]:
                    service[place] = service[place - 1]
                    listed[place] = listed[place - 1]
                    granted[place] = granted[place - 1]
                    place -= 1
                service[place] = old_service[old]
                end += 1
            listed[place] = old_listed[old]
            granted[place] = old_granted[old]
        offsets[user + 1] = end
    return offsets, service[:end], value[:end], listed[:end], granted[:end], current[:end]


def _under_ids_of(wider: Pairs, past: History) -> History:
    """The same history, numbered by ids that include its own."""
    counts = past.counts
    before = counts.pairs
    row = positions_in(wider.user_ids, before.user_ids)

    def spread(per_user: Numbers) -> Floats:
        return sum_by(row, per_user, wider.n_users)

    offsets = offsets_of(spread(np.diff(before.offsets)).astype(np.int64))
    service = positions_in(wider.service_ids, before.service_ids)[before.service]
    pairs = replace(wider, offsets=offsets, service=service, value=before.value)
    attended = spread(counts.attended).astype(np.int32)
    return History(
        past.rounds,
        Counts.of(pairs, attended, counts.listed, counts.granted),
        spread(past.recorded),
        spread(past.mean_then),
        spread(past.received),
        spread(past.lottery),
    )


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
        moments=None,
        rules=None,
    )
    return instance, new_user


def _union(ids: Ids, others: Ids) -> Ids:
    return np.array(sorted([*ids, *others[positions_in(ids, others) < 0]]), dtype=object)
