"""The ceiling at which nobody gets less than a lottery would give them. It is an LP, not a flow."""

from typing import NamedTuple

import numpy as np

from fastopt.algorithms.ceilings.interior_point import FlooredLp, solve_floored
from fastopt.core.pairs import Pairs
from fastopt.support.arrays import Floats, Ints, sum_by
from fastopt.support.deadline import Deadline
from fastopt.support.errors import SolveError

MOST_PAIRS_FOR_HIGHS = 100_000
"""Up to here HiGHS takes seconds, and gives a vertex, in which more shares are 0 or 1."""
# Our own method holds a dense matrix of the services, and an entry for every two pairs of a user.
_MOST_SERVICES = 8_000
_MOST_LINKS = 50_000_000


class FlooredShares(NamedTuple):
    shares: Floats
    """Per pair: the share of rounds in which it is granted."""
    fairness_price: Floats
    """Per user, as `floor_price`: the quality that one unit less for them would add."""
    floor_price: Floats


def floored_shares(pairs: Pairs, capacity: Ints, deadline: Deadline) -> FlooredShares | None:
    """The best fair shares that leave nobody below a lottery. None where the time runs out."""
    quota = np.minimum(capacity, pairs.demand)
    shares = pairs.even_share(quota)
    contested = pairs.contested_under(quota)
    prices = np.zeros((2, pairs.n_users))
    if not contested.any():
        return FlooredShares(shares, *prices)
    # Rows for the contested alone, so that those who are absent or closed change nothing.
    users, user = np.unique(pairs.user[contested], return_inverse=True)
    services, service = np.unique(pairs.service[contested], return_inverse=True)
    lp = FlooredLp(user, service, pairs.value[contested], shares[contested], quota[services])
    is_suited = len(services) <= _MOST_SERVICES and (np.bincount(user) ** 2).sum() <= _MOST_LINKS
    solved = None
    if len(user) > MOST_PAIRS_FOR_HIGHS and is_suited:
        solved = solve_floored(lp, deadline)
    solved = solved or by_highs(lp, deadline)
    if solved is None:
        return None
    found_shares, found_prices = solved
    shares[contested] = np.clip(found_shares, 0, 1)
    prices[:, users] = found_prices
    return FlooredShares(shares, prices[0], np.maximum(prices[1], 0))


def by_highs(lp: FlooredLp, deadline: Deadline) -> tuple[Floats, Floats] | None:
    """The shares and the prices, as `solve_floored` gives them."""
    import highspy  # which no other heuristic should wait for

    from fastopt.algorithms.highs import Rows, linear_program, run_highs

    if not deadline.remaining:
        return None
    user, service, value, even, quota = lp
    pair = np.arange(len(value))
    due = np.bincount(user)
    rows = [
        Rows(due, due, [(user, pair, 1 / even)]),
        Rows(sum_by(user, value * even, len(due)), np.inf, [(user, pair, value)]),
        Rows(quota, quota, [(service, pair, 1)]),
    ]
    # Presolve's search for dependent rows takes minutes, where the solve takes seconds.
    highs = linear_program(-value, 0, 1, rows, presolve="off", solver="ipx")
    if (status := run_highs(highs, deadline)) in (None, highspy.HighsModelStatus.kTimeLimit):
        return None
    if status != highspy.HighsModelStatus.kOptimal:
        raise SolveError(f"The floored ceiling ended as {status.name}. Use the method planned.")
    solution = highs.getSolution()
    return np.array(solution.col_value), np.reshape(solution.row_dual[: 2 * len(due)], (2, -1))
