"""The subproblem: branch and bound over a user's *columns*, which count each contested grant."""

from typing import NamedTuple

import numpy as np

from fastopt.support.arrays import Floats, Ints
from fastopt.support.jit import kernel

MOST_OPTIONS = 62
_FEW_COLUMNS = 300
_MOST_NODES = 2**16
# In place of a number of columns for each user, this asks for their best one.
_ONLY_BEST = 0

SQUARED, ABSOLUTE, FORBIDDEN_BELOW_0 = range(3)
"""The shapes of the penalty."""


MOST_OPTIONS_UNDER_LIMITS = 15
"""With no more options, a search never runs out of nodes, so it finds any column that fits."""


class OwnLimits(NamedTuple):
    """Limits that each bind one user: the amounts of the chosen options have a highest total."""

    offsets: Ints  # user i has the limits offsets[i]:offsets[i + 1]; empty where nobody has any
    starts: Ints  # per limit: where its amounts begin, one for each option of its user
    amount: Floats
    at_most: Floats  # per limit


_NO_LIMITS = OwnLimits(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))


class Subproblems(NamedTuple):
    """Each user's choice of a column.

    A column gains the `net` of each grant, less `rate * penalty(start + the grants' steps)`.
    """

    offsets: Ints  # user i has the options offsets[i]:offsets[i + 1]
    step: Floats  # per option
    start: Floats  # per user
    rate: Floats  # per user
    shape: int
    most: int = 1
    """How often one option can be granted."""
    limits: OwnLimits = _NO_LIMITS


class Columns(NamedTuple):
    user: Ints  # per column
    counts: Ints  # for each column in turn, a count for each of its user's options
    gain: Floats  # per column
    unexplored: Floats
    """Per user: the most that they could gain by columns that were not reached."""


def best_columns(subproblems: Subproblems, net: Floats) -> Columns:
    """The best column of each user. Where their limits allow none, it gains minus infinity."""
    users = len(subproblems.start)
    best = Columns(
        user=np.arange(users),
        counts=np.zeros(len(net), np.int32),
        gain=np.full(users, -np.inf),
        unexplored=np.zeros(users),
    )
    least_gain = np.full(users, -np.inf)
    _search(subproblems, net, least_gain, _ONLY_BEST, best)
    return best


def columns_above(
    subproblems: Subproblems,
    net: Floats,
    least_gain: Floats,
    most_columns: int,
    sample_size: int | None = None,
) -> Columns | None:
    """All columns that gain more than their user's `least_gain`, or None if they are too many.

    With a `sample_size`, so many columns for each user will do.
    """
    # Mostly a few are found, and a kernel that is given little room need not be compiled.
    room = min(most_columns, _FEW_COLUMNS)
    found = _list_columns(subproblems, net, least_gain, room, sample_size)
    if found is None and room < most_columns:
        found = _list_columns(subproblems, net, least_gain, most_columns, sample_size)
    if found is not None and sample_size is None and found.unexplored.any():
        return None
    return found


def _list_columns(
    subproblems: Subproblems, net: Floats, least_gain: Floats, room: int, sample_size: int | None
) -> Columns | None:
    """Search with room for so many columns. The result is None if that is too little."""
    most_options = int(np.diff(subproblems.offsets).max(initial=0))
    found = Columns(
        user=np.empty(room, np.int64),
        counts=np.empty(room * most_options, np.int32),
        gain=np.empty(room),
        unexplored=np.zeros(len(least_gain)),
    )
    most_per_user = sample_size or room + 1
    n_columns, n_counts = _search(subproblems, net, least_gain, most_per_user, found)
    if n_columns < 0:
        return None
    return Columns(
        found.user[:n_columns], found.counts[:n_counts], found.gain[:n_columns], found.unexplored
    )


@kernel
def _search(
    subproblems: Subproblems, net: Floats, least_gain: Floats, most_per_user: int, found: Columns
) -> tuple[int, int]:
    """Write each user's columns that beat their `least_gain` to `found`, by depth-first search.

    It returns how many columns and counts it wrote, with -1 columns if `found` is too small.
    Under `_ONLY_BEST`, each user has one place in `found`, which a better column overwrites.

    A node at depth d has set the counts of the user's first d options. The bound is concave in
    each count. So the search starts at the two counts around its peak, and each node leads on to
    the next count in its own direction, until one is pruned.
    """
    offsets, step, start, rate, shape, most, limits = subproblems
    found_user, found_counts, found_gain, unexplored = found
    only_best = most_per_user == _ONLY_BEST
    size = 2 * MOST_OPTIONS + 2
    # Per depth: the option, the fairness up to which it pays, and its count in the present node.
    order = np.empty(size, np.int64)
    target = np.empty(size)
    path = np.empty(size, np.int64)
    # The stack of open nodes. Each has a last count, a fairness and a total net value.
    node_depth = np.empty(size, np.int64)
    node_count = np.empty(size, np.int64)
    node_direction = np.empty(size, np.int64)
    node_level = np.empty(size)
    node_net = np.empty(size)
    n_columns = 0
    n_counts = 0
    for user in range(len(start)):
        first = offsets[user]
        options = offsets[user + 1] - first
        # Sort the options by falling net per step. `target` holds that ratio for now.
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
            target[k] = _target_level(target[k], rate[user], shape)

        is_limited = len(limits.offsets) > 0 and limits.offsets[user] < limits.offsets[user + 1]
        to_beat = least_gain[user]
        highest_skipped = -np.inf
        nodes = 0
        enough = len(start) + 1 if only_best else n_columns + most_per_user
        node_depth[0] = 0
        node_level[0] = start[user]
        node_net[0] = 0.0
        top = 1
        while top > 0 and n_columns < enough:
            top -= 1
            nodes += 1
            depth = node_depth[top]
            level = node_level[top]
            total = node_net[top]

            # Bound: with fractions of options allowed, filling up in order is optimal.
            reached = level
            bound = total
            for k in range(depth, options):
                taken = min(target[k] - reached, most * step[order[k]])
                if taken <= 0:
                    break
                reached = reached + taken
                bound = bound + net[order[k]] * (taken / step[order[k]])
            bound -= _penalty(reached, rate[user], shape)
            if bound <= to_beat:
                continue
            if nodes > _MOST_NODES:
                highest_skipped = max(highest_skipped, bound)
                continue

            # The node's next sibling takes its place on the stack.
            if depth > 0:
                path[depth - 1] = node_count[top]
                direction = node_direction[top]
                option = order[depth - 1]
                if 0 <= node_count[top] + direction <= most:
                    node_count[top] += direction
                    node_level[top] = level + direction * step[option]
                    node_net[top] = total + direction * net[option]
                    top += 1
            if is_limited and not _may_fit(
                limits, user, first, order[:options], path[:depth], most
            ):
                continue

            # A leaf is a column, and its bound is its gain.
            if depth == options:
                if only_best:
                    n_columns = user
                    n_counts = first
                    to_beat = bound
                elif n_columns == len(found_user):
                    return -1, 0
                found_user[n_columns] = user
                found_gain[n_columns] = bound
                for k in range(options):
                    found_counts[n_counts + order[k] - first] = path[k]
                n_columns += 1
                n_counts += options
                continue

            # Branch on the counts around the peak. The nearer one goes on top.
            option = order[depth]
            peak = min(max((target[depth] - level) / step[option], 0.0), most)
            below = min(int(peak), most - 1)
            above = below + 1
            for count in (above, below) if peak - below <= 0.5 else (below, above):
                node_depth[top] = depth + 1
                node_count[top] = count
                node_direction[top] = 1 if count == above else -1
                node_level[top] = level + count * step[option]
                node_net[top] = total + count * net[option]
                top += 1

        if highest_skipped > to_beat:
            unexplored[user] = highest_skipped - to_beat
            needs_all_columns = most_per_user > len(found_user)
            if needs_all_columns:
                break
    return n_columns, n_counts


@kernel
def _may_fit(limits: OwnLimits, user: int, first: int, order: Ints, path: Ints, most: int) -> bool:
    """Whether each limit can still be kept, with the first options in `order` set to `path`."""
    for limit in range(limits.offsets[user], limits.offsets[user + 1]):
        least = 0.0
        for k in range(len(order)):
            amount = limits.amount[limits.starts[limit] + order[k] - first]
            if k < len(path):
                least += amount * path[k]
            else:
                least += min(amount, 0.0) * most
        if least > limits.at_most[limit]:
            return False
    return True


@kernel
def _penalty(level: float, rate: float, shape: int) -> float:
    if shape == FORBIDDEN_BELOW_0:
        return np.inf if level < 0 else 0.0
    return rate * (level * level if shape == SQUARED else abs(level))


@kernel
def _target_level(ratio: float, rate: float, shape: int) -> float:
    """The fairness up to which a gain of `ratio` per step outweighs the rise in the penalty."""
    if shape == FORBIDDEN_BELOW_0:
        return np.inf if ratio > 0 else 0.0
    if shape == SQUARED and rate > 0:
        return ratio / (2 * rate)
    if ratio > rate:
        return np.inf
    return 0.0 if ratio > -rate else -np.inf
