"""Good whole allocations near the relaxation, long before a solver finds any. Squared penalty only.

A service with too many grants passes one on, through users who each swap a grant for another, along
the path of least reduced cost. The search then moves one user to a near column, repairs that in the
same way, and keeps the outcome if it is better.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastopt.algorithms.lagrangian.relaxation import DualPoint, LagrangianRelaxation
from fastopt.algorithms.lagrangian.subproblem import Columns
from fastopt.support.arrays import Floats, Ints, offsets_of, sum_by
from fastopt.support.deadline import Deadline
from fastopt.support.jit import kernel
from fastopt.support.selection import grouped

_MOVES_PER_BATCH = 200
_PATHS_PER_BATCH = 20.0
_IDLE_BATCHES = 12
# Each grant that a move changes takes a path to repair, and a batch cannot be interrupted.
_LONGEST_MOVE = 250
# A move in haste removes one of so many parts of the excess, so that many rounds take few moves.
_STRIDES_IN_HASTE = 16
_DRAWS_FOR_A_COSTLY_USER = 30
# Beyond the cap, unfairness costs this many times its price.
_BREACH_FACTOR = 3.0
# The positions in `_State.totals`.
_TOTAL_REDUCED_COST = 0
_PRICED_BREACH = 1
# On a path, the hub takes the place of the option that is dropped or added.
_NO_OPTION = -1


class _Users(NamedTuple):
    """The data of every member of a class, as a user of their own."""

    offsets: Ints  # user i has the options offsets[i]:offsets[i + 1]
    user: Ints  # per option
    service: Ints  # per option
    net: Floats  # per option
    step: Floats  # per option
    rate: Floats  # per user
    user_class: Ints  # per user
    by_service: Ints  # service j has the options by_service[starts[j]:starts[j + 1]]
    starts: Ints
    most: int


class _State(NamedTuple):
    """An allocation that the kernels change in place, with what follows from it."""

    counts: Ints  # per option
    level: Floats  # per user: their fairness
    reduced_cost: Floats  # per user
    excess: Ints  # per service, and last of the hub, through which grants are added and dropped
    totals: Floats  # the reduced cost, and the priced breach of the cap, which is below 0 for slack


class _Pool(NamedTuple):
    """The near columns, to which a move takes a user."""

    offsets: Ints  # class i has the columns offsets[i]:offsets[i + 1]
    starts: Ints  # per column: where its counts begin
    counts: Ints


def rounded(
    relaxation: LagrangianRelaxation,
    dual: DualPoint,
    start: Ints,
    near_columns: Callable[[float], Columns],
    deadline: Deadline,
    good_enough: float,
) -> Floats | None:
    """Grants that keep to the quotas and the cap, or None if none are found.

    Args:
        start: A count for each option of each member.
        near_columns: From the reduced cost after the first repair, to the columns to try.
        good_enough: The reduced cost at which the search stops.
    """
    users = _users_of(relaxation, dual)
    state = _state_of(relaxation, dual, users, start)
    is_capped = relaxation.budget is not None
    while state.excess.any() and deadline.remaining:
        _mend(users, state)
    _mend_in_haste(users, state)
    cost = _cost(state.totals, is_capped)
    if not deadline.remaining:
        if is_capped and state.totals[_PRICED_BREACH] > 0:
            return None
        return relaxation.grants_of(state.counts)

    near = near_columns(cost)
    pool = _Pool(
        offsets=offsets_of(np.bincount(near.user, minlength=len(relaxation.multiplicity))),
        starts=offsets_of(np.diff(relaxation.subproblems.offsets)[near.user]),
        counts=near.counts,
    )
    best_counts = state.counts.copy()
    best_cost = np.inf
    idle_batches = 0
    for batch in itertools.count():
        # The first batch only takes stock.
        moves = min(_MOVES_PER_BATCH, 4 * len(near.user)) if batch > 0 else 0
        best_cost = _improve(users, state, pool, is_capped, moves, batch, best_counts, best_cost)
        cost_before = cost
        cost = _cost(state.totals, is_capped)
        idle_batches = 0 if cost < 0.995 * cost_before else idle_batches + 1
        if best_cost <= good_enough or idle_batches == _IDLE_BATCHES or not deadline.remaining:
            break
    return None if best_cost == np.inf else relaxation.grants_of(best_counts)


def _users_of(relaxation: LagrangianRelaxation, dual: DualPoint) -> _Users:
    user_class = relaxation.user_class
    option = relaxation.member_options
    subproblems = relaxation.subproblems_at(dual.price)
    service = relaxation.service[option]
    starts = offsets_of(np.bincount(service, minlength=len(relaxation.quota)))
    return _Users(
        offsets=relaxation.member_offsets,
        user=np.repeat(np.arange(len(user_class)), np.diff(relaxation.member_offsets)),
        service=service,
        net=relaxation.value[option] - dual.price[service],
        step=subproblems.step[option],
        rate=subproblems.rate[user_class],
        user_class=user_class,
        by_service=grouped(service, starts),
        starts=starts,
        most=subproblems.most,
    )


def _state_of(
    relaxation: LagrangianRelaxation, dual: DualPoint, users: _Users, counts: Ints
) -> _State:
    n_users = len(users.user_class)
    start = relaxation.subproblems.start[users.user_class]
    level = start + sum_by(users.user, users.step * counts, n_users)
    net = sum_by(users.user, users.net * counts, n_users)
    reduced_cost = dual.gain[users.user_class] - net + users.rate * level**2
    granted = sum_by(users.service, counts, len(relaxation.quota)).astype(np.int64)
    excess = granted - relaxation.quota
    breach = 0.0
    if relaxation.budget is not None:
        breach = users.rate @ level**2 - dual.price[-1] * relaxation.budget
    return _State(
        counts=counts.copy(),
        level=level,
        reduced_cost=reduced_cost,
        excess=np.append(excess, -excess.sum()),
        totals=np.array([reduced_cost.sum(), breach]),
    )


@kernel
def _improve(
    users: _Users,
    state: _State,
    pool: _Pool,
    is_capped: bool,
    moves: int,
    seed: int,
    best_counts: Ints,
    best_cost: float,
) -> float:
    """Make so many moves. Keep the best counts within the cap, and return their cost."""
    np.random.seed(seed)  # noqa: NPY002 (Numba's own generator, not NumPy's)
    changes = [(0, 0)]  # (option, amount); Numba takes the list's type from this entry
    for move in range(moves + 1):  # the last pass only takes stock
        cost = _cost(state.totals, is_capped)
        breaks_cap = is_capped and state.totals[_PRICED_BREACH] > 0
        if cost < best_cost and not breaks_cap:
            best_counts[:] = state.counts
            best_cost = cost

        # Every other move takes the costliest of several users.
        user = np.random.randint(len(users.user_class))  # noqa: NPY002
        if move % 2 == 1:
            for _ in range(_DRAWS_FOR_A_COSTLY_USER):
                other = np.random.randint(len(users.user_class))  # noqa: NPY002
                if state.reduced_cost[other] > state.reduced_cost[user]:
                    user = other
        first_column = pool.offsets[users.user_class[user]]
        end_column = pool.offsets[users.user_class[user] + 1]
        if move == moves or first_column == end_column:
            continue
        column = np.random.randint(first_column, end_column)  # noqa: NPY002

        changes.clear()
        length = 0
        first = users.offsets[user]
        for k in range(users.offsets[user + 1] - first):
            amount = pool.counts[pool.starts[column] + k] - state.counts[first + k]
            changes.append((first + k, amount))
            length += abs(amount)
        if length > _LONGEST_MOVE:
            continue
        for option, amount in changes:
            _change(users, state, option, amount)
        _repair(users, state, changes, np.inf)
        if _cost(state.totals, is_capped) > cost:  # undo the move and its repair
            for option, amount in changes:
                _change(users, state, option, -amount)
    return best_cost


@kernel
def _mend(users: _Users, state: _State) -> None:
    """Remove some of the excess: little enough that the clock can be read in between."""
    unused_changes = [(0, 0)]
    _repair(users, state, unused_changes, _PATHS_PER_BATCH)


@kernel
def _mend_in_haste(users: _Users, state: _State) -> None:
    """Remove all excess: each service on its own adds or drops the grants of least reduced cost."""
    for service in range(len(state.excess) - 1):
        while state.excess[service]:
            direction = -np.sign(state.excess[service])
            best = -1
            least = np.inf
            for option in users.by_service[users.starts[service] : users.starts[service + 1]]:
                user = users.user[option]
                shift = direction * users.step[option]
                rise = users.rate[user] * shift * (2 * state.level[user] + shift)
                reduced_cost = rise - direction * users.net[option]
                if 0 <= state.counts[option] + direction <= users.most and reduced_cost < least:
                    best = option
                    least = reduced_cost
            room = users.most - state.counts[best] if direction > 0 else state.counts[best]
            stride = max(abs(state.excess[service]) // _STRIDES_IN_HASTE, 1)
            _change(users, state, best, direction * min(stride, room))


@kernel
def _cost(totals: Floats, is_capped: bool) -> float:
    """What the search minimises: the reduced cost, and under a cap its slack or its breach."""
    if not is_capped:
        return float(totals[_TOTAL_REDUCED_COST])
    breach = totals[_PRICED_BREACH]
    return float(totals[_TOTAL_REDUCED_COST] + max(-breach, _BREACH_FACTOR * breach))


@kernel
def _change(users: _Users, state: _State, option: int, amount: int) -> None:
    """Add `amount` to an option's count, and bring the rest of the state up to date."""
    user = users.user[option]
    before = state.level[user]
    after = before + amount * users.step[option]
    penalty_rise = users.rate[user] * (after * after - before * before)
    cost_rise = penalty_rise - amount * users.net[option]
    state.counts[option] += amount
    state.level[user] = after
    state.reduced_cost[user] += cost_rise
    state.totals[_TOTAL_REDUCED_COST] += cost_rise
    state.totals[_PRICED_BREACH] += penalty_rise
    state.excess[users.service[option]] += amount
    state.excess[-1] -= amount


@kernel
def _repair(users: _Users, state: _State, changes: list[tuple[int, int]], paths: float) -> None:
    """Remove excess along at most so many shortest paths, and append each change to `changes`.

    The nodes are the services and the hub. An arc is a user who drops one option and adds another,
    and its length is the rise in reduced cost. Dijkstra's method needs a gain to count as 0.
    """
    offsets, user_of, service, net, step, rate, _, by_service, starts, most = users
    counts, level, _, excess, _ = state
    hub = len(excess) - 1
    distance = np.empty(hub + 1)
    is_done = np.empty(hub + 1, np.bool_)
    # Per node: the last arc of the shortest path to it.
    dropped = np.empty(hub + 1, np.int64)
    added = np.empty(hub + 1, np.int64)

    def relax(at: int, drop: int, add: int) -> None:
        """Keep this arc from the node `at`, if it shortens the path to its other end."""
        user = user_of[max(drop, add)]
        shift = 0.0
        gain = 0.0
        if drop != _NO_OPTION:
            shift = -step[drop]
            gain = -net[drop]
        if add != _NO_OPTION:
            shift = shift + step[add]
            gain = gain + net[add]
        length = max(rate[user] * shift * (2 * level[user] + shift) - gain, 0.0)
        way = distance[at] + length
        to = hub if add == _NO_OPTION else service[add]
        if way < distance[to]:
            distance[to] = way
            dropped[to] = drop
            added[to] = add

    def relax_arcs_from(at: int) -> None:
        if at == hub:
            for option in by_service:
                if counts[option] < most:
                    relax(at, _NO_OPTION, option)
        else:
            for place in range(starts[at], starts[at + 1]):
                option = by_service[place]
                if counts[option] > 0:
                    relax(at, option, _NO_OPTION)
                    for other in range(offsets[user_of[option]], offsets[user_of[option] + 1]):
                        if other != option and counts[other] < most:
                            relax(at, option, other)

    for source in range(hub + 1):
        while excess[source] > 0 and paths > 0:
            paths -= 1
            # Find the nearest node that lacks a grant.
            distance[:] = np.inf
            is_done[:] = False
            distance[source] = 0.0
            at = source
            while excess[at] >= 0:
                is_done[at] = True
                relax_arcs_from(at)
                nearest = np.inf
                for node in range(hub + 1):
                    if not is_done[node] and distance[node] < nearest:
                        at = node
                        nearest = distance[node]
            # Walk back from there, and make each swap.
            while at != source:
                drop = dropped[at]
                add = added[at]
                for option, amount in ((drop, -1), (add, 1)):
                    if option != _NO_OPTION:
                        _change(users, state, option, amount)
                        changes.append((option, amount))
                at = hub if drop == _NO_OPTION else service[drop]
