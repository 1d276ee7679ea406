"""Published rules for sharing over time, in our own adaptation to top-N pairs and quotas."""

import numpy as np

from fastopt.core.history import RESOLUTION
from fastopt.core.rounds import Allocation, Round
from fastopt.support.arrays import Bools, Floats, Ints, offsets_of
from fastopt.support.jit import kernel
from fastopt.support.selection import mark_best

_HEAD_START = 0.01  # so that a newcomer's claim is finite


def carpool(round: Round) -> Allocation:
    """Each service takes those who are furthest behind an even share of it."""
    listed, granted = round.pair_counts()
    inverse_share = round.inverse_share[round.pairs.service]
    return _by_claim(round, listed / np.maximum(inverse_share, 1) - granted)


def proportional(round: Round) -> Allocation:
    """Each service takes those whose quality so far it would raise by the largest factor."""
    pairs = round.pairs
    return _by_claim(round, pairs.value / (round.history.received[pairs.user] + _HEAD_START))


def max_min(round: Round) -> Allocation:
    """From the least to the most scarce, each service takes those of lowest mean quality."""
    pairs = round.pairs
    services = np.argsort(pairs.demand / np.maximum(round.quota, 1), kind="stable")
    lists = offsets_of(pairs.demand), pairs.by_service, pairs.user, pairs.value
    quality = round.history.received.copy()
    return Allocation(_serve_poorest(services, lists, round.quota, quality, round.attended))


def draft(round: Round) -> Allocation:
    """In a shuffled order, users take their best remaining service, pass after pass."""
    pairs = round.pairs
    order = round.rng.permutation(np.flatnonzero(round.active))
    return Allocation(_pick_in_passes(order, pairs.offsets, pairs.service, round.quota.copy()))


def _by_claim(round: Round, claim: Floats) -> Allocation:
    return Allocation(round.pairs.best_per_service(np.rint(claim * RESOLUTION), round.quota))


@kernel
def _serve_poorest(
    services: Ints,
    lists: tuple[Ints, Ints, Ints, Floats],
    quota: Ints,
    quality: Floats,
    attended: Ints,
) -> Bools:
    starts, by_service, user, value = lists
    granted = np.empty(len(user), np.bool_)
    wins = np.empty(len(user), np.bool_)
    need = np.empty(len(user))
    scratch = np.empty(len(user))
    for service in services:
        rivals = by_service[starts[service] : starts[service + 1]]
        for k, pair in enumerate(rivals):
            need[k] = -np.rint(quality[user[pair]] / attended[user[pair]] * RESOLUTION)
        mark_best(need[: len(rivals)], quota[service], wins[: len(rivals)], scratch)
        for k, pair in enumerate(rivals):
            granted[pair] = wins[k]
            quality[user[pair]] += value[pair] * wins[k]
    return granted


@kernel
def _pick_in_passes(order: Ints, offsets: Ints, service: Ints, room: Ints) -> Bools:
    granted = np.zeros(len(service), np.bool_)
    untried = offsets.copy()
    places = room.sum()
    while places:
        for user in order:
            pair = untried[user]
            while pair < offsets[user + 1] and room[service[pair]] == 0:
                pair += 1
            if pair < offsets[user + 1]:
                granted[pair] = True
                room[service[pair]] -= 1
                places -= 1
                pair += 1
            untried[user] = pair
    return granted
