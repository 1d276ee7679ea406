"""Why the rules of `assign` cannot be met. Placing nobody meets all but the fixed pairs."""

import numpy as np

from fastopt.assignment.wishes import Wishes
from fastopt.support.arrays import Bools, Ints
from fastopt.support.display import counted, few


def is_overbooked(wishes: Wishes, active: Bools) -> bool:
    """Whether the fixed pairs pass a limit, whatever other pairs there may be."""
    return any((room < 0).any() for room in wishes.room(wishes.fixed_among(active)))


def conflict_among(wishes: Wishes, active: Bools) -> str:
    """What the fixed pairs break by themselves, if anything."""
    fixed = wishes.fixed_among(active)
    if not len(fixed):
        return ""
    pairs = wishes.pairs
    clashes = wishes.clashes
    rules = wishes.rules
    user = pairs.user[fixed]
    service = pairs.service[fixed]
    pools, pool_capacity, pool = rules.pools
    room = wishes.room(fixed)

    def users(among: Bools) -> str:
        return few(pairs.user_ids[np.unique(user[among])])

    def services(among: Bools) -> str:
        return few(pairs.service_ids[np.unique(service[among])])

    if (room.users < 0).any():
        i = _first(room.users < 0)
        return (
            f"{pairs.user_ids[i]} is fixed in {services(user == i)}, but may have only "
            f"{counted(wishes.places[i], 'place')}. Remove a fixed pair, or raise their places."
        )
    if (room.services < 0).any():
        j = _first(room.services < 0)
        return (
            f"{users(service == j)} are fixed in {pairs.service_ids[j]}, whose capacity is "
            f"{wishes.instance.capacity[j]}. Remove a fixed pair, or raise the capacity."
        )
    if (room.pools < 0).any():
        k = _first(room.pools < 0)
        return (
            f"{users(pool[service] == k)} are fixed in the pool {pools[k]}, whose capacity is "
            f"{pool_capacity[k]}. Remove a fixed pair, or raise the pool's capacity."
        )
    if (room.groups < 0).any():
        k = _first(room.groups < 0)
        both = services(np.isin(fixed, clashes.pair[clashes.group == k]))
        return (
            f"{pairs.user_ids[clashes.user[k]]} is fixed in {both}, which clash at "
            f"{clashes.label[k]}. Remove a fixed pair."
        )
    most = _most_users(wishes, active)
    has_fixed = room.services < wishes.instance.capacity
    cannot_open = has_fixed & (most < rules.minimum)
    if cannot_open.any():
        j = _first(cannot_open)
        return (
            f"{pairs.service_ids[j]} must open for {users(service == j)}, fixed there, but can "
            f"have only {most[j]} of its minimum of {rules.minimum[j]}. Lower the minimum, or "
            "remove the fixed pair."
        )
    return ""


def conflict_of_minimums(wishes: Wishes, active: Bools) -> str:
    """The one way left for the rules to fail: too few users for the services that must open."""
    taken = wishes.booked(wishes.fixed_among(active)).services
    minimum = wishes.rules.minimum
    short = np.flatnonzero((taken > 0) & (taken < minimum))
    if not len(short):
        return ""
    needs = [f"{wishes.pairs.service_ids[j]} (minimum {minimum[j]})" for j in short]
    return (
        f"Fixed pairs force {few(needs)} to open, and the other rules leave too few users for "
        "that. Lower a minimum, or remove a fixed pair."
    )


def _most_users(wishes: Wishes, active: Bools) -> Ints:
    """Per service: the most users that it can have, by its takers, its capacity and its pool's."""
    pairs = wishes.pairs
    _, pool_capacity, pool = wishes.rules.pools
    can_be_granted = active[pairs.user] & ~wishes.is_barred
    takers = np.bincount(pairs.service[can_be_granted], minlength=pairs.n_services)
    in_pool = np.append(pool_capacity, takers.max())[pool]  # no limit where the pool is -1
    most: Ints = np.minimum(np.minimum(takers, wishes.instance.capacity), in_pool)
    return most


def _first(marked: Bools) -> int:
    return int(np.flatnonzero(marked)[0])
