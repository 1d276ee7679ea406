"""Asking a method for a round when lots break ties between users, and saying when they should."""

from dataclasses import replace

import numpy as np

from fastopt.core.evaluation import granted_by
from fastopt.core.rounds import Allocation, Method, Round
from fastopt.core.user_lots import reordered
from fastopt.support.arrays import Ints
from fastopt.support.wording import worded

_MANY_GRANTS = 20
_LARGE_SHARE = 0.1


def asked_in_order(method: Method, round: Round, users: Ints) -> Allocation:
    """Whatever the method decides by position, it then decides by this order."""
    shuffled = round.reordered(users)
    allocation = method(shuffled)
    granted = np.empty(len(round.pairs), np.bool_)
    granted[reordered(round.pairs, users)[1]] = granted_by(allocation, len(granted))
    limits = allocation.fill_limits
    if limits is not None:
        limits = replace(limits, users=[k if k is None else users[k] for k in limits.users])
    return replace(allocation, granted=granted, fill_limits=limits)


def notes_on_ids(method: Method, round: Round, allocation: Allocation) -> tuple[str, ...]:
    """In a first round nobody has a record yet, so ids decide the most."""
    if round.number > 1 or round.user_ties != "id":
        return ()
    backwards = asked_in_order(method, round, np.arange(len(round.active))[::-1])
    moved = np.count_nonzero(allocation.granted & ~backwards.granted)
    grants = round.quota.sum()
    if moved < max(_MANY_GRANTS, _LARGE_SHARE * grants):
        return ()
    share = f"{moved:,} of the first round's {grants:,} grants"
    return (worded(f"User id decided {share}. `user_ties='random'` draws lots."),)
