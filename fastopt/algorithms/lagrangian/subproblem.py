"""The subproblem: branch and bound over a user's *columns*, which count each contested grant."""

from typing import NamedTuple

import numpy as np

from fastopt.support.arrays import Floats, Ints
from fastopt.support.jit import kernel

MOST_OPTIONS = 62
_FEW_COLUMNS = 300
_MOST_NODES = 2**16

SQUARED, ABSOLUTE, FORBIDDEN_BELOW_0 = range(3)
"""The shapes of the penalty."""


MOST_OPTIONS_UNDER_LIMITS = 15
"""With no more, a search never runs out of nodes, and so finds a column wherever one fits."""


class OwnLimits(NamedTuple):
    """Limits that each bind one user: the amounts of the chosen options have a highest total."""

    offsets: Ints  # user i has the limits offsets[i]:offsets[i + 1]; empty where nobody has any
    starts: Ints  # per limit: where its amounts begin, one for each option of its user
    amount: Floats
    at_most: Floats  # per limit


class Subproblems(NamedTuple):
    """A column gains the `net` of each grant, less `rate * penalty(start + their steps)`."""

    offsets: Ints  # user i has the options offsets[i]:offsets[i + 1]
    step: Floats  # per option
    start: Floats  # per user
    rate: Floats  # per user
    shape: int
    most: int = 1
    """How often one option can be granted."""
    limits: OwnLimits = OwnLimits(*np.zeros((2, 0), np.int64), *np.zeros((2, 0)))


class Columns(NamedTuple):
    user: Ints  # per column
    counts: Ints  # for each column in turn, a count for each of its user's options
    gain: Floats  # per column
    unexplored: Floats
    """Per user: the most that they could gain by columns that were not reached."""


def best_columns(options: Subproblems, net: Floats) -> Columns:
    """One for each user. Where their limits allow none, it gains minus infinity."""
    users = len(options.start)
    found = _run(options, net, np.full(users, -np.inf), users, only_best=True, each=0)
    assert found is not None
    return found


def columns_above(
    options: Subproblems, net: Floats, least_gain: Floats, most: int, each: int | None = None
) -> Columns | None:
    """All that gain more than their user's `least_gain`, or None if they are over `most`.

    With `each`, a sample will do: so many for each user.
    """
    # Mostly a few are found, and a kernel that is given little room need not be compiled.
    for room in dict.fromkeys([min(most, _FEW_COLUMNS), most]):
        found = _run(options, net, least_gain, room, only_best=False, each=each or room + 1)
        if found is not None:
            break
    return None if found is None or (each is None and found.unexplored.any()) else found


def _run(
    options: Subproblems, net: Floats, least_gain: Floats, most: int, only_best: bool, each: int
) -> Columns | None:
    room = len(net) if only_best else most * int(np.diff(options.offsets).max(initial=0))
    user = np.empty(most, np.int64)
    counts = np.empty(room, np.int32)
    gain = np.empty(most)
    unexplored = np.zeros(len(least_gain))
    if only_best:
        user = np.arange(most)
        gain = least_gain.astype(np.float64)
        counts.fill(0)
    found, used = _search(
        *options, net, least_gain, only_best, each, user, counts, gain, unexplored
    )
    if only_best:
        return Columns(user, counts, gain, unexplored)
    return None if found < 0 else Columns(user[:found], counts[:used], gain[:found], unexplored)


@kernel
def _search(
    offsets: Ints,
    step: Floats,
    start: Floats,
    rate: Floats,
    shape: int,
    most: int,
    limits: OwnLimits,
    net: Floats,
    least_gain: Floats,
    only_best: bool,
    each: int,
    found_user: Ints,
    found_counts: Ints,
    found_gain: Floats,
    unexplored: Floats,
) -> tuple[int, int]:
    """The bound is concave in each count. So from its peak, a node leads on to the next count in
    its own direction, until one is pruned.
    """
    size = 2 * MOST_OPTIONS + 2
    order = np.empty(size, np.int64)
    path = np.empty(size, np.int64)
    target = np.empty(size)
    depths = np.empty(size, np.int64)
    counts = np.empty(size, np.int64)
    turns = np.empty(size, np.int64)
    levels = np.empty(size)
    sums = np.empty(size)
    found = 0
    used = 0
    for user in range(len(start)):
        first = offsets[user]
        options = offsets[user + 1] - offsets[user]
        # Options go in the order of their net per step. `target` holds that ratio for now.
        for k in range(options):
            ratio = net[first + k] / step[first + k]
            gap = k
            while gap > 0 and target[gap - 1] < ratio:
                order[gap] = order[gap - 1]
                target[gap] = target[gap - 1]
                gap -= 1
            order[gap] = first + k
            target[gap] = ratio
        for k in range(options):
            target[k] = _level_worth(target[k], rate[user], shape)
        is_limited = len(limits.offsets) > 0 and limits.offsets[user] < limits.offsets[user + 1]
        bar = least_gain[user]
        highest_skipped = -np.inf
        nodes = 0
        enough = len(start) + 1 if only_best else found + each
        top = 1
        depths[0] = 0
        levels[0] = start[user]
        sums[0] = 0.0
        while top > 0 and found < enough:
            top = top - 1
            nodes = nodes + 1
            depth = depths[top]
            level = levels[top]
            total = sums[top]
            # With fractions of options allowed, filling up in order is optimal: a bound.
            reached = level
            bound = total
            for k in range(depth, options):
                taken = min(target[k] - reached, most * step[order[k]])
                if taken <= 0:
                    break
                reached = reached + taken
                bound = bound + net[order[k]] * (taken / step[order[k]])
            bound -= _penalty(reached, rate[user], shape)
            if bound <= bar:
                continue
            if nodes > _MOST_NODES:
                highest_skipped = max(highest_skipped, bound)
                continue
            if depth > 0:
                path[depth - 1] = counts[top]
                turn = turns[top]
                option = order[depth - 1]
                if 0 <= counts[top] + turn <= most:
                    counts[top] += turn
                    levels[top] = level + turn * step[option]
                    sums[top] = total + turn * net[option]
                    top += 1
            if is_limited and not _may_fit(
                limits, user, first, order[:options], path[:depth], most
            ):
                continue
            if depth == options:
                if only_best:
                    found = user
                    used = first
                    bar = bound
                elif found == len(found_user):
                    return -1, 0
                found_user[found] = user
                found_gain[found] = bound
                for k in range(options):
                    found_counts[used + order[k] - first] = path[k]
                found = found + 1
                used = used + options
                continue
            option = order[depth]
            peak = min(max((target[depth] - level) / step[option], 0.0), most)
            below = min(int(peak), most - 1)
            for rises in (peak - below <= 0.5, peak - below > 0.5):  # the likelier goes on top
                count = below + rises
                depths[top] = depth + 1
                counts[top] = count
                turns[top] = 2 * rises - 1
                levels[top] = level + count * step[option]
                sums[top] = total + count * net[option]
                top += 1
        unexplored[user] = highest_skipped - bar if highest_skipped > bar else 0.0
        if unexplored[user] > 0 and each > len(found_user):
            break
    return found, used


@kernel
def _may_fit(limits: OwnLimits, user: int, first: int, order: Ints, path: Ints, most: int) -> bool:
    """Whether each limit can still be kept, with the first options in `order` set to `path`."""
    for limit in range(limits.offsets[user], limits.offsets[user + 1]):
        least = 0.0
        for k in range(len(order)):
            amount = limits.amount[limits.starts[limit] + order[k] - first]
            least += amount * path[k] if k < len(path) else min(amount, 0.0) * most
        if least > limits.at_most[limit]:
            return False
    return True


@kernel
def _penalty(level: float, rate: float, shape: int) -> float:
    if shape == FORBIDDEN_BELOW_0:
        return np.inf if level < 0 else 0.0
    return rate * (level * level if shape == SQUARED else abs(level))


@kernel
def _level_worth(ratio: float, rate: float, shape: int) -> float:
    """The fairness up to which a gain of `ratio` per step outweighs the rise in the penalty."""
    if shape == FORBIDDEN_BELOW_0:
        return np.inf if ratio > 0 else 0.0
    if shape == SQUARED and rate > 0:
        return ratio / (2 * rate)
    return np.inf if ratio > rate else 0.0 if ratio > -rate else -np.inf
