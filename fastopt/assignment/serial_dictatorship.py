"""Placing users one after another: the rival of `assign`, and its stand-in at a time limit."""

import numpy as np

from fastopt.assignment.satisfaction import PlacingRound
from fastopt.support.arrays import Bools, Ints, offsets_of
from fastopt.support.jit import kernel


def serial_dictatorship(round: PlacingRound) -> Ints:
    """In the order of their lots, users take their best services that the rules still allow.

    Published places come before all others, and services that were not listed after them.
    While services end below their minimum, the emptiest are closed and all choose again. Only a
    service that somebody is fixed in can stay below it.
    """
    wishes = round.wishes
    pairs = wishes.pairs
    users, services = round.lots
    fixed = wishes.fixed_among(round.active)
    minimum = wishes.rules.minimum
    free = np.flatnonzero(round.active[pairs.user] & ~wishes.is_fixed & ~wishes.is_barred)
    turn = np.argsort(users)[pairs.user[free]]
    lot = np.argsort(services)[pairs.service[free]]
    choice = wishes.choice[free]
    # The last key counts most.
    order = free[np.lexsort((lot, choice, turn, choice == 0, ~wishes.is_kept[free]))]
    groups_of = offsets_of(np.bincount(wishes.clashes.pair, minlength=len(pairs)))
    may_close = np.bincount(pairs.service[fixed], minlength=pairs.n_services) == 0
    while True:
        is_taken = _take_in_order(
            order,
            pairs.user,
            pairs.service,
            wishes.pool_of,
            groups_of,
            wishes.clashes.group,
            *wishes.room(fixed),
        )
        chosen = np.append(fixed, order[is_taken])
        taken = wishes.booked(chosen).services
        is_short = (taken > 0) & (taken < minimum) & may_close
        short = services[is_short[services]]
        if len(short) == 0:
            return np.sort(chosen)
        emptiest = short[np.argsort(taken[short] / minimum[short], kind="stable")]
        closing = emptiest[: 1 + len(short) // 4]
        order = order[~np.isin(pairs.service[order], closing)]


@kernel
def _take_in_order(
    order: Ints,
    user: Ints,
    service: Ints,
    pool: Ints,
    groups_of: Ints,
    group: Ints,
    places: Ints,
    seats: Ints,
    pool_room: Ints,
    group_room: Ints,
) -> Bools:
    """Take each pair of `order` for which there is still room. Uses up the last four arrays."""
    taken = np.zeros(len(order), dtype=np.bool_)
    for k, pair in enumerate(order):
        own_pool = pool[service[pair]]
        own_groups = range(groups_of[pair], groups_of[pair + 1])
        fits = places[user[pair]] > 0 and seats[service[pair]] > 0
        fits = fits and (own_pool < 0 or pool_room[own_pool] > 0)
        for member in own_groups:
            fits = fits and group_room[group[member]] > 0
        if fits:
            taken[k] = True
            places[user[pair]] -= 1
            seats[service[pair]] -= 1
            if own_pool >= 0:
                pool_room[own_pool] -= 1
            for member in own_groups:
                group_room[group[member]] -= 1
    return taken
