"""A user's ideal round: the best places that their clashes and barred pairs allow."""

import math
from typing import NamedTuple

import numpy as np

from fastopt.core.pairs import Pairs
from fastopt.support.arrays import Bools, Floats, Ids, Ints, positions_within, sum_by
from fastopt.support.deadline import Deadline


class Clashes(NamedTuple):
    """The clash groups, and the memberships of pairs in them.

    A *group* is two or more of one user's pairs that share a label. The user gets at most one.
    """

    pair: Ints  # per membership, rising
    group: Ints  # per membership
    user: Ints  # per group
    label: Ids  # per group


def ideal_worth(pairs: Pairs, is_allowed: Bools, places: Ints, clashes: Clashes) -> Floats:
    """Per user: what their ideal round is worth. Their `pairs` stand best first."""
    is_open = is_allowed[clashes.pair]
    member = clashes.pair[is_open]
    group = clashes.group[is_open]
    chosen = _first(pairs, is_allowed, places)
    chosen_in_group = np.bincount(group[chosen[member]], minlength=len(clashes.user))
    clashing_users = clashes.user[chosen_in_group > 1]
    if len(clashing_users):
        # With one label a service, only the best of each group is ever worth taking.
        _, best_members = np.unique(group, return_index=True)
        is_best = is_allowed.copy()
        is_best[np.delete(member, best_members)] = False
        is_clashing = np.isin(pairs.user, clashing_users)
        chosen = np.where(is_clashing, _first(pairs, is_best, places), chosen)
        # A user with a pair in several groups needs a search.
        in_several = member[1:][member[1:] == member[:-1]]
        is_hard = is_clashing & is_allowed & np.isin(pairs.user, pairs.user[in_several])
        if is_hard.any():
            chosen[is_hard] = _best_packing(pairs, np.flatnonzero(is_hard), places, clashes)
    return sum_by(pairs.user, pairs.value * chosen, pairs.n_users)


def _first(pairs: Pairs, is_marked: Bools, places: Ints) -> Bools:
    """Each user's first marked pairs, as many as they have places."""
    marked = pairs if is_marked.all() else pairs.where(is_marked)
    first = is_marked.copy()
    first[is_marked] = positions_within(marked.offsets) < places[marked.user]
    return first


def _best_packing(pairs: Pairs, among: Ints, places: Ints, clashes: Clashes) -> Bools:
    """Which of the pairs `among` are their users' best choice without a clash.

    This is set packing. One LP settles most users, and each of the others gets an ILP.
    """
    user = pairs.user[among]
    taken = _solve_packing(pairs, among, places, clashes, is_whole=False)
    is_fractional = abs(taken - np.rint(taken)) > 1e-9
    for unsettled in np.unique(user[is_fractional]):
        is_own = user == unsettled
        taken[is_own] = _solve_packing(pairs, among[is_own], places, clashes, is_whole=True)
    return taken > 0.5


def _solve_packing(
    pairs: Pairs, among: Ints, places: Ints, clashes: Clashes, is_whole: bool
) -> Floats:
    """How much of each pair the LP of set packing takes or, with `is_whole`, the ILP."""
    from fastopt.algorithms.highs import LARGEST_COST, Rows, linear_program, run_highs

    users, first, user = np.unique(pairs.user[among], return_index=True, return_inverse=True)
    span = slice(*np.searchsorted(clashes.pair, [among[0], among[-1] + 1]))
    is_member = np.isin(clashes.pair[span], among)
    groups, group = np.unique(clashes.group[span][is_member], return_inverse=True)
    member = np.searchsorted(among, clashes.pair[span][is_member])
    rows = [
        Rows(0, places[users], [(user, np.arange(len(among)), 1)]),
        Rows(0, np.ones(len(groups)), [(group, member, 1)]),
    ]
    cost = -LARGEST_COST * pairs.value[among] / pairs.value[among[first]][user]
    highs = linear_program(cost, 0, 1, rows, mip_rel_gap=0.0, mip_abs_gap=0.0)
    if is_whole:
        highs.changeColsIntegrality(len(cost), np.arange(len(cost)), np.ones(len(cost), np.uint8))
    run_highs(highs, Deadline(math.inf))
    return np.array(highs.getSolution().col_value)
