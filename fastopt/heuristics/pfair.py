"""Dealing out shares by PD², the Pfair rule of Anderson and Srinivasan.

A service is a machine with a processor for each seat of its quota, and a pair is a periodic task
whose weight is its share. Where a round repeats, no pair is ever a whole grant from its share.
"""

import math

import numpy as np

from fastopt.core.pairs import Pairs
from fastopt.core.rounds import Round
from fastopt.support.arrays import Bools, Floats, Ints, offsets_of, sum_by

WHOLE = math.lcm(*range(1, 23))
"""A share is a whole number of these parts, some 2^28. So thirds and the like are exact."""


def in_parts(pairs: Pairs, shares: Floats, quota: Ints) -> Ints:
    """The shares in whole parts that add up to each quota, as far as the fractional ones can."""
    service = pairs.service
    parts = np.rint(shares * WHOLE).astype(np.int64)
    missing = quota * WHOLE - sum_by(service, parts, pairs.n_services)
    room = np.where(missing[service] > 0, WHOLE - parts, parts)
    room[parts % WHOLE == 0] = 0  # A share of 0 or 1 stays as it is.
    all_room = sum_by(service, room, pairs.n_services)
    to_move = np.minimum(abs(missing), all_room)
    exact = room * (to_move / np.maximum(all_room, 1))[service]
    moved = np.floor(exact).astype(np.int64)
    # The largest remainders take what is left. Ids break ties, since users may come in any order.
    left = to_move - sum_by(service, moved, pairs.n_services)
    by_id = np.argsort(np.argsort(pairs.user_ids))[pairs.user]
    moved += _first_of_each_service(pairs, left, moved - exact, by_id)
    corrected: Ints = parts + np.sign(missing).astype(np.int64)[service] * moved
    return corrected


def pfair_grants(round: Round, parts: Ints) -> Bools:
    """Each service takes the pairs whose next grant is the most urgent. `parts` is per pair."""
    listed, granted = (count.astype(np.int64) for count in round.pair_counts())
    weight = np.maximum(parts, 1)
    # Before its release, the next grant would put a pair a whole one ahead.
    is_early = granted * WHOLE >= listed * parts
    deadline = _divided_up((granted + 1) * WHOLE, weight)
    overlaps_the_next = (granted + 1) * WHOLE % weight != 0
    # A heavy pair that is served at its deadline must then be served in every round up to this one.
    is_heavy = overlaps_the_next & (2 * parts >= WHOLE)
    rest = np.maximum(WHOLE - parts, 1)
    idle_rounds = _divided_up(np.where(is_heavy, deadline, 0) * rest, WHOLE)
    group_deadline = _divided_up(idle_rounds * WHOLE, rest)
    return _first_of_each_service(
        round.pairs,
        round.quota,
        parts == 0,
        is_early,
        parts < WHOLE,
        deadline - listed,
        ~overlaps_the_next,
        np.where(is_heavy, listed - group_deadline, WHOLE),
    )


def strays(round: Round, parts: Ints, grants: Bools) -> bool:
    """Whether these grants leave a pair a whole grant or more from its share."""
    listed, granted = (count.astype(np.int64) for count in round.pair_counts())
    return bool((abs(listed * parts - (granted + grants) * WHOLE) >= WHOLE).any())


def _divided_up(top: Ints, bottom: Ints | int) -> Ints:
    return -(-top // bottom)


def _first_of_each_service(
    pairs: Pairs, count: Ints | Floats, *keys: Ints | Floats | Bools
) -> Bools:
    """Mark each service's `count` pairs of lowest keys. A key breaks the ties of those before."""
    order = np.lexsort((*reversed(keys), pairs.service))
    service = pairs.service[order]
    place = np.arange(len(order)) - offsets_of(pairs.demand)[service]
    marked = np.empty(len(order), np.bool_)
    marked[order] = place < count[service]
    return marked
