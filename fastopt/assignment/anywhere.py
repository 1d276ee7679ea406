"""The pairs that `anywhere` adds to a round: as few as will do, of users times services."""

import heapq
from contextlib import suppress

import numpy as np

from fastopt.assignment.conflicts import is_overbooked
from fastopt.assignment.drawn import DrawnRound
from fastopt.assignment.flow import PlacingFlow
from fastopt.assignment.satisfaction import PlacingRound
from fastopt.assignment.serial_dictatorship import serial_dictatorship
from fastopt.exact.problem import MAX_VARIABLES
from fastopt.support.arrays import Bools, Ints, offsets_of, pair_keys
from fastopt.support.deadline import Deadline
from fastopt.support.errors import InputError, OutOfTimeError

_MOST_ATTEMPTS = 6


def with_every_pair(round: PlacingRound) -> PlacingRound:
    """The round with every pair, for a whole model or for constraints, which may name any."""
    if not round.wishes.terms.anywhere:
        return round
    if not _fits(round, round.active):
        raise InputError(
            "With `anywhere`, a whole model has a variable for each user and service, and the "
            f"limit is {MAX_VARIABLES:,}. Use assign, without constraints or `solver`."
        )
    return _widened(round, round.active)


def with_needed_pairs(round: PlacingRound, deadline: Deadline) -> PlacingRound:
    """The round with enough pairs for an optimum, as far as the time and the size limit allow."""
    if not round.wishes.terms.anywhere or is_overbooked(round.wishes, round.active):
        return round
    with suppress(OutOfTimeError):
        wider = _with_pairs_of_relaxation(round, deadline)
        if wider is not None:
            return wider
        if _fits(round, round.active):
            return _widened(round, round.active)
    return _with_some_pairs(round)


def _with_pairs_of_relaxation(round: PlacingRound, deadline: Deadline) -> PlacingRound | None:
    """The round with the pairs of a relaxation's optimum. None if those cannot keep every rule.

    In the relaxation users reach the services through a hub. Its seats are then dealt out, and a
    user for whom that fails gets pairs of their own in the next attempt.
    """
    spelt_out = np.zeros_like(round.active)
    drawn_position = np.argsort(round.lots.users)
    for _ in range(_MOST_ATTEMPTS):
        wider = _widened(round, spelt_out)
        flow = PlacingFlow(DrawnRound(wider, roams=round.active & ~spelt_out))
        flow.solve(deadline)
        flow.even_out(deadline)
        chosen = flow.drawn.chosen(flow.grants)
        dealt, is_stuck = _deal(wider, chosen, flow.roaming[drawn_position])
        if not is_stuck.any():
            whole = wider.widened(dealt)
            granted = whole.wishes.positions_of(np.append(wider.wishes.keys[chosen], dealt))
            return whole if whole.wishes.allows(granted, round.active) else None
        spelt_out = spelt_out | is_stuck
        if not _fits(round, spelt_out):
            break
    return None


def _with_some_pairs(round: PlacingRound) -> PlacingRound:
    """The round with pairs that fill what a quick answer leaves, where a proof is out of reach."""
    chosen = serial_dictatorship(round)
    wanted = np.where(round.active, round.wishes.room(chosen).users, 0)
    dealt, _ = _deal(round, chosen, wanted)
    wider = round.widened(dealt)
    wider.lacks_pairs = True
    return wider


def _fits(round: PlacingRound, users: Bools) -> bool:
    """Whether a model can have a variable for each of these users and each open service."""
    return bool(users.sum() * np.count_nonzero(round.wishes.instance.capacity) <= MAX_VARIABLES)


def _widened(round: PlacingRound, users: Bools) -> PlacingRound:
    """The round with a pair for each of these users and each open service, unless it is barred."""
    services = np.flatnonzero(round.wishes.instance.capacity)
    keys = pair_keys(np.flatnonzero(users)[:, None], services).ravel()
    return round.widened(np.setdiff1d(keys, round.wishes.terms.barred))


def _deal(round: PlacingRound, chosen: Ints, wanted: Ints) -> tuple[Ints, Bools]:
    """Deal each user `wanted` more places, each at the service that has the most room.

    Returns the keys of the new pairs, and which users are left short.
    """
    wishes = round.wishes
    pairs = wishes.pairs
    rules = wishes.rules
    pool = wishes.pool_of
    users, services = round.lots
    _, seats, pool_room, _ = wishes.room(chosen)
    barred = set(wishes.terms.barred.tolist())
    is_open = (seats > 0) & ((seats < wishes.instance.capacity) | (rules.minimum <= 1))
    # A heap yields its lowest entry first, so it holds minus the seats. Lots break ties.
    roomiest = [
        (-int(seats[service]), lot, service)
        for lot, service in enumerate(services.tolist())
        if is_open[service]
    ]
    heapq.heapify(roomiest)
    chosen_offsets = offsets_of(np.bincount(pairs.user[chosen], minlength=pairs.n_users))
    keys = []
    left = wanted.copy()
    for user in sorted(users[wanted[users] > 0].tolist(), key=lambda user: -wanted[user]):
        paired = set(pairs.service[pairs.offsets[user] : pairs.offsets[user + 1]].tolist())
        held = pairs.service[chosen[chosen_offsets[user] : chosen_offsets[user + 1]]]
        labels = {label for service in held for label in rules.labels[service]}
        tried = []
        while left[user] and roomiest:
            minus_seats, lot, service = heapq.heappop(roomiest)
            if pool[service] >= 0 and not pool_room[pool[service]]:
                continue
            key = user << 32 | service  # as in `pair_keys`
            is_free = service not in paired and key not in barred
            if is_free and labels.isdisjoint(rules.labels[service]):
                keys.append(key)
                labels.update(rules.labels[service])
                left[user] -= 1
                minus_seats += 1
                if pool[service] >= 0:
                    pool_room[pool[service]] -= 1
            if minus_seats < 0:
                tried.append((minus_seats, lot, service))
        for entry in tried:
            heapq.heappush(roomiest, entry)
    return np.array(keys, np.int64), left > 0
