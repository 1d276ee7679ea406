"""Good whole allocations near the relaxation, long before a solver finds any. Squared penalty only.

A service with too many grants passes one on, through users who each swap a grant for another, along
the path of least reduced cost. The search then moves one user to a near column, repairs that in the
same way, and keeps the outcome if it is better.
"""

from collections.abc import Callable
from itertools import count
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
_BREACH = 3.0


class _Users(NamedTuple):
    """Every member on its own. Per option: user, service, net, step. Per user: the rest."""

    offsets: Ints
    user: Ints
    service: Ints
    net: Floats
    step: Floats
    rate: Floats
    user_class: Ints
    by_service: Ints
    starts: Ints
    most: int


class _State(NamedTuple):
    counts: Ints  # per option
    level: Floats  # per user: their fairness
    reduced_cost: Floats  # per user
    excess: Ints  # per service, and last of the hub, through which grants are added and dropped
    totals: Floats  # the reduced cost, and the priced breach of the cap, which is below 0 for slack


def rounded(
    relaxation: LagrangianRelaxation,
    dual: DualPoint,
    start: Ints,
    near_within: Callable[[float], Columns],
    deadline: Deadline,
    enough: float,
) -> Floats | None:
    """Grants that keep to the quotas and the cap. It stops at a reduced cost of `enough`.

    `start` has a count for each option of each member. `near_within` is handed the reduced cost
    of the first repair, and gives the columns to try.
    """
    users, state = _laid_out(relaxation, dual, start)
    is_capped = relaxation.budget is not None
    while state.excess.any() and deadline.remaining:
        _mend(users, state)
    _mend_in_haste(users, state)
    cost = _cost(state.totals, is_capped)
    if not deadline.remaining:
        return None if is_capped and state.totals[1] > 0 else relaxation.placed(state.counts)
    near = near_within(cost)
    pool = offsets_of(np.bincount(near.user, minlength=len(relaxation.multiplicity)))
    places = offsets_of(np.diff(relaxation.subproblems.offsets)[near.user])
    best = state.counts.copy()
    least = np.inf
    idle = 0
    moves = min(_MOVES_PER_BATCH, 4 * len(near.user))
    for batch in count():
        # The first batch only takes stock.
        least = _improve(
            users,
            state,
            pool,
            places,
            near.counts,
            is_capped,
            moves * (batch > 0),
            batch,
            best,
            least,
        )
        before = cost
        cost = _cost(state.totals, is_capped)
        idle = 0 if cost < 0.995 * before else idle + 1
        if least <= enough or idle == _IDLE_BATCHES or not deadline.remaining:
            break
    return None if least == np.inf else relaxation.placed(best)


def _laid_out(
    relaxation: LagrangianRelaxation, dual: DualPoint, counts: Ints
) -> tuple[_Users, _State]:
    user_class = relaxation.user_class
    own = relaxation.member_options
    subproblems = relaxation.subproblems_at(dual.price)
    service = relaxation.service[own]
    services = len(relaxation.quota)
    user = np.repeat(np.arange(len(user_class)), np.diff(relaxation.member_offsets))
    net = relaxation.value[own] - dual.price[service]
    step = subproblems.step[own]
    rate = subproblems.rate[user_class]
    starts = offsets_of(np.bincount(service, minlength=services))
    level = subproblems.start[user_class] + sum_by(user, step * counts, len(user_class))
    reduced_cost = (
        dual.gain[user_class] - sum_by(user, net * counts, len(user_class)) + rate * level**2
    )
    excess = sum_by(service, counts, services).astype(np.int64) - relaxation.quota
    breach = (
        0 if relaxation.budget is None else rate @ level**2 - dual.price[-1] * relaxation.budget
    )
    layout = (
        relaxation.member_offsets,
        user,
        service,
        net,
        step,
        rate,
        user_class,
        grouped(service, starts),
        starts,
    )
    totals = np.array([reduced_cost.sum(), breach])
    return _Users(*layout, subproblems.most), _State(
        counts.copy(), level, reduced_cost, np.append(excess, -excess.sum()), totals
    )


@kernel
def _improve(
    users: _Users,
    state: _State,
    pool: Ints,
    places: Ints,
    pool_counts: Ints,
    is_capped: bool,
    moves: int,
    seed: int,
    best: Ints,
    least: float,
) -> float:
    """Make so many moves. Keep the best counts within the cap in `best`. Return their cost."""
    np.random.seed(seed)  # noqa: NPY002 (Numba's own generator, not NumPy's)
    changes = [(0, 0)]
    for move in range(moves + 1):
        cost = _cost(state.totals, is_capped)
        if cost < least and not (is_capped and state.totals[1] > 0):
            best[:] = state.counts
            least = cost
        user = np.random.randint(len(users.user_class))  # noqa: NPY002
        for _ in range(_DRAWS_FOR_A_COSTLY_USER * (move % 2)):
            other = np.random.randint(len(users.user_class))  # noqa: NPY002
            user = other if state.reduced_cost[other] > state.reduced_cost[user] else user
        user_class = users.user_class[user]
        first = users.offsets[user]
        if move == moves or pool[user_class] == pool[user_class + 1]:
            continue
        column = np.random.randint(pool[user_class], pool[user_class + 1])  # noqa: NPY002
        changes.clear()
        length = 0
        for k in range(users.offsets[user + 1] - first):
            changes.append((first + k, pool_counts[places[column] + k] - state.counts[first + k]))
            length += abs(changes[-1][1])
        if length > _LONGEST_MOVE:
            continue
        for option, amount in changes:
            _change(users, state, option, amount)
        _repair(users, state, changes, np.inf)
        if _cost(state.totals, is_capped) > cost:
            for option, amount in changes:
                _change(users, state, option, -amount)
    return least


@kernel
def _mend(users: _Users, state: _State) -> None:
    _repair(users, state, [(0, 0)], _PATHS_PER_BATCH)


@kernel
def _mend_in_haste(users: _Users, state: _State) -> None:
    """Each service on its own adds or drops the grants of least reduced cost."""
    for service in range(len(state.excess) - 1):
        while state.excess[service]:
            amount = -np.sign(state.excess[service])
            best = -1
            least = np.inf
            for option in users.by_service[users.starts[service] : users.starts[service + 1]]:
                user = users.user[option]
                shift = amount * users.step[option]
                rise = users.rate[user] * shift * (2 * state.level[user] + shift)
                reduced_cost = rise - amount * users.net[option]
                if 0 <= state.counts[option] + amount <= users.most and reduced_cost < least:
                    best = option
                    least = reduced_cost
            room = users.most - state.counts[best] if amount > 0 else state.counts[best]
            stride = max(abs(state.excess[service]) // _STRIDES_IN_HASTE, 1)
            _change(users, state, best, amount * min(stride, room))


@kernel
def _cost(totals: Floats, is_capped: bool) -> float:
    return float(totals[0] + is_capped * max(-totals[1], _BREACH * totals[1]))


@kernel
def _change(users: _Users, state: _State, option: int, amount: int) -> None:
    user = users.user[option]
    level = state.level[users.user[option]]
    state.level[user] += amount * users.step[option]
    rise = users.rate[user] * (state.level[user] * state.level[user] - level * level)
    state.counts[option] += amount
    state.reduced_cost[user] += rise - amount * users.net[option]
    state.totals[0] += rise - amount * users.net[option]
    state.totals[1] += rise
    state.excess[users.service[option]] += amount
    state.excess[-1] -= amount


@kernel
def _repair(users: _Users, state: _State, changes: list[tuple[int, int]], paths: float) -> None:
    """Remove excess along at most so many paths, by Dijkstra's method. Gains count as 0."""
    offsets, user_of, service, net, step, rate, _, by_service, starts, most = users
    counts, level, _, excess, _ = state
    hub = len(excess) - 1
    distance = np.empty(hub + 1)
    is_done = np.empty(hub + 1, np.bool_)
    dropped = np.empty(hub + 1, np.int64)
    added = np.empty(hub + 1, np.int64)

    def offer(at: int, drop: int, add: int) -> None:
        """An option of -1 stands for the hub."""
        user = user_of[max(drop, add)]
        shift = 0.0
        gain = 0.0
        if drop >= 0:
            shift = -step[drop]
            gain = -net[drop]
        if add >= 0:
            shift = shift + step[add]
            gain = gain + net[add]
        way = distance[at] + max(rate[user] * shift * (2 * level[user] + shift) - gain, 0.0)
        to = hub if add < 0 else service[add]
        if way < distance[to]:
            distance[to] = way
            dropped[to] = drop
            added[to] = add

    for source in range(hub + 1):
        while excess[source] > 0 and paths > 0:
            paths -= 1
            distance[:] = np.inf
            is_done[:] = False
            at = source
            distance[source] = 0.0
            while excess[at] >= 0:
                is_done[at] = True
                for place in range(starts[at], starts[at + 1]) if at < hub else range(len(counts)):
                    option = by_service[place]
                    if at == hub:
                        if counts[option] < most:
                            offer(at, -1, option)
                    elif counts[option] > 0:
                        offer(at, option, -1)
                        for other in range(offsets[user_of[option]], offsets[user_of[option] + 1]):
                            if other != option and counts[other] < most:
                                offer(at, option, other)
                nearest = np.inf
                for node in range(hub + 1):
                    if not is_done[node] and distance[node] < nearest:
                        at = node
                        nearest = distance[node]
            while at != source:
                drop = dropped[at]
                add = added[at]
                for option, amount in ((drop, -1), (add, 1)):
                    if option >= 0:
                        _change(users, state, option, amount)
                        changes.append((option, amount))
                at = hub if drop < 0 else service[drop]
