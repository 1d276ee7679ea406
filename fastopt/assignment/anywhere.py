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
    """For a whole model, or for constraints, which may be about any pair."""
    if not round.wishes.terms.anywhere:
        return round
    if not _fits(round, round.active):
        raise InputError(
            "With `anywhere`, a whole model has a variable for each user and service, and the "
            f"limit is {MAX_VARIABLES:,}. Use assign, without constraints or `solver`."
        )
    return _widened(round, round.active)


def with_needed_pairs(round: PlacingRound, deadline: Deadline) -> PlacingRound:
    """With the pairs of an optimum of a relaxation, where those keep every rule.

    In the relaxation users reach the services through a hub. Its seats are then dealt out, and a
    user for whom that fails gets pairs of their own in the next attempt.
    """
    if not round.wishes.terms.anywhere or is_overbooked(round.wishes, round.active):
        return round
    spelt_out = np.zeros_like(round.active)
    by_lot = np.argsort(round.lots[0])
    with suppress(OutOfTimeError):
        for _ in range(_MOST_ATTEMPTS):
            wider = _widened(round, spelt_out)
            flow = PlacingFlow(DrawnRound(wider, roams=round.active & ~spelt_out))
            flow.solve(deadline)
            flow.even_out(deadline)
            chosen = flow.drawn.chosen(flow.grants)
            dealt, is_stuck = _dealt(wider, chosen, flow.roaming[by_lot])
            if not is_stuck.any():
                whole = wider.widened(dealt)
                keys = np.append(wider.wishes.keys[chosen], dealt)
                if whole.wishes.allows(whole.wishes.positions_of(keys), round.active):
                    return whole
            if not (is_stuck.any() and _fits(round, spelt_out := spelt_out | is_stuck)):
                break
        if _fits(round, round.active):
            return _widened(round, round.active)
    return _with_some_pairs(round)


def _with_some_pairs(round: PlacingRound) -> PlacingRound:
    """Where there is no time or room for a proof: those that fill what a quick answer leaves."""
    chosen = serial_dictatorship(round)
    wider = round.widened(_dealt(round, chosen, round.wishes.room(chosen)[0] * round.active)[0])
    wider.lacks_pairs = True
    return wider


def _fits(round: PlacingRound, users: Bools) -> bool:
    return bool(users.sum() * np.count_nonzero(round.wishes.instance.capacity) <= MAX_VARIABLES)


def _widened(round: PlacingRound, users: Bools) -> PlacingRound:
    services = np.flatnonzero(round.wishes.instance.capacity)
    keys = pair_keys(np.flatnonzero(users)[:, None], services).ravel()
    return round.widened(np.setdiff1d(keys, round.wishes.terms.barred))


def _dealt(round: PlacingRound, chosen: Ints, wanted: Ints) -> tuple[Ints, Bools]:
    """New pairs for so many places a user, each where most room is. Also who is left short."""
    wishes = round.wishes
    pairs = round.wishes.pairs
    rules = round.wishes.rules
    users, services = round.lots
    _, seats, pool_room, _ = wishes.room(chosen)
    pool = rules.pools[2]
    barred = {*wishes.terms.barred.tolist()}
    is_open = (seats > 0) & ((seats < wishes.instance.capacity) | (rules.minimum <= 1))
    roomiest = [(-int(seats[j]), lot, j) for lot, j in enumerate(services.tolist()) if is_open[j]]
    heapq.heapify(roomiest)
    held = offsets_of(np.bincount(pairs.user[chosen], minlength=pairs.n_users))
    keys = []
    left = wanted.copy()
    for user in sorted(users[wanted[users] > 0].tolist(), key=lambda user: -wanted[user]):
        own = {*pairs.service[pairs.offsets[user] : pairs.offsets[user + 1]].tolist()}
        has = pairs.service[chosen[held[user] : held[user + 1]]]
        labels = {label for j in has for label in rules.labels[j]}
        tried = []
        while left[user] and roomiest:
            lacking, lot, j = heapq.heappop(roomiest)
            if pool[j] >= 0 and not pool_room[pool[j]]:
                continue
            if (
                j not in own
                and (key := user << 32 | j) not in barred
                and labels.isdisjoint(rules.labels[j])
            ):
                keys.append(key)
                labels.update(rules.labels[j])
                left[user] = left[user] - 1
                lacking = lacking + 1
                if pool[j] >= 0:
                    pool_room[pool[j]] -= 1
            tried += [(lacking, lot, j)] * (lacking < 0)
        for entry in tried:
            heapq.heappush(roomiest, entry)
    return np.array(keys, np.int64), left > 0
