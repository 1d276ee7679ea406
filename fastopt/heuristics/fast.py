"""F-FAST and D-FAST: whoever has been treated worst chooses next.

In their queue the user of lowest priority, then of lowest id, takes the next turn.
Priorities only rise, and each grant raises one by at least the smallest step. So in a calendar of
buckets narrower than that step, a user who is served always lands in a later bucket, and each
bucket needs sorting just once. Only contested services need turns at all.
"""

import numpy as np

from fastopt.core.evaluation import mean_of_active
from fastopt.core.history import RESOLUTION
from fastopt.core.rounds import Allocation, Round
from fastopt.support.arrays import Bools, Floats, Ints
from fastopt.support.jit import kernel

_USER_BITS = 31
_UNCONTESTED = -1
_NOBODY = -1
_SLOTS = 256


def f_fast(round: Round) -> Allocation:
    """Start each user at the fairness recorded in their last round."""
    return Allocation(_take_turns(round, round.history.recorded.copy()))


def d_fast(round: Round) -> Allocation:
    """As F-FAST, after shifting each record by how the mean has moved since it was made."""
    history = round.history
    mean_now = mean_of_active(history.recorded, round.active)
    return Allocation(_take_turns(round, history.recorded + (mean_now - history.mean_then)))


def _take_turns(round: Round, priority: Floats) -> Bools:
    """Mark the pairs that are granted. `priority` is where each user starts, and is overwritten."""
    pairs = round.pairs
    room = np.where(round.quota == pairs.demand, _UNCONTESTED, round.quota)
    smallest_step = round.inverse_share[round.quota > 0].min(initial=np.inf) / round.number
    # Less 2 for rounding, and small enough to pack a place in the bucket beside a user.
    width_bits = int(np.log2(np.clip(smallest_step * RESOLUTION - 2, 1, 2**_USER_BITS)))
    granted: Bools = (room == _UNCONTESTED).take(pairs.service)
    lists = pairs.offsets, pairs.service, round.inverse_share, round.attended
    _serve(lists, room, priority, granted, width_bits, room[room > 0].sum())
    return granted


@kernel
def _serve(
    lists: tuple[Ints, Ints, Floats, Ints],
    room: Ints,
    priority: Floats,
    granted: Bools,
    width_bits: int,
    places: int,
) -> None:
    offsets, service, inverse_share, attended = lists
    users = len(priority)
    untried = np.empty(users, np.int64)
    key = np.empty(users, np.int64)
    first = np.full(_SLOTS, _NOBODY, np.int32)
    behind = np.empty(users, np.int32)
    due = np.empty(users, np.int64)
    scratch = np.empty(users, np.int64)

    def advance(user: int, pair: int, may_contest: bool) -> int:
        """Grant what needs no turn, and one contested service if it may. Then join the queue."""
        taken = 0
        while pair < offsets[user + 1]:
            left = room[service[pair]]
            if left > 0 and not may_contest:
                untried[user] = pair
                key[user] = np.rint(priority[user] * RESOLUTION)
                slot = (key[user] >> width_bits) % _SLOTS
                behind[user] = first[slot]
                first[slot] = user
                break
            if left != 0:
                granted[pair] = True
                may_contest = False
                priority[user] += inverse_share[service[pair]] / attended[user]
                room[service[pair]] -= left > 0
                taken += left > 0
            pair += 1
        return taken

    for user in range(users):
        advance(user, offsets[user], False)
    while places > 0:
        # Each turn of the calendar starts at the earliest bucket in use, to skip empty years.
        bucket = _lowest_key(first, behind, key) >> width_bits
        for _ in range(_SLOTS):
            slot = bucket % _SLOTS
            count = 0
            user = first[slot]
            first[slot] = _NOBODY
            while user != _NOBODY:
                following = behind[user]
                place = key[user] - (bucket << width_bits)
                if place >> width_bits == 0:
                    due[count] = place << _USER_BITS | user
                    count += 1
                else:
                    behind[user] = first[slot]
                    first[slot] = user
                user = following
            for turn in _sorted(due[:count], scratch[:count]):
                user = turn & (1 << _USER_BITS) - 1
                places -= advance(user, untried[user], True)
            bucket += 1


@kernel
def _lowest_key(first: Ints, behind: Ints, key: Ints) -> int:
    lowest = 2**62
    for user in first:
        while user != _NOBODY:
            lowest = min(lowest, key[user])
            user = behind[user]
    return lowest


@kernel
def _sorted(values: Ints, scratch: Ints) -> Ints:
    """Non-negative values in rising order, in one of the two arrays."""
    if len(values) < 64:
        for end in range(1, len(values)):
            value = values[end]
            gap = end
            while gap > 0 and values[gap - 1] > value:
                values[gap] = values[gap - 1]
                gap -= 1
            values[gap] = value
        return values
    varying = 0
    starts = np.empty(257, np.int64)
    for value in values:
        varying |= value ^ values[0]
    for shift in range(0, 64, 8):
        if varying >> shift & 255:
            starts[:] = 0
            for value in values:
                starts[(value >> shift & 255) + 1] += 1
            for digit in range(256):
                starts[digit + 1] += starts[digit]
            for value in values:
                scratch[starts[value >> shift & 255]] = value
                starts[value >> shift & 255] += 1
            values, scratch = scratch, values
    return values
