"""A user's ideal round: the best places that their clashes and barred pairs allow."""

import math
from typing import NamedTuple

import numpy as np

from fastopt.core.pairs import Pairs
from fastopt.support.arrays import Bools, Floats, Ids, Ints, positions_within, sum_by
from fastopt.support.deadline import Deadline


class Clashes(NamedTuple):
    """A *group* is two or more of one user's pairs that share a label. They get at most one."""

    pair: Ints  # per membership, rising
    group: Ints  # per membership
    user: Ints  # per group
    label: Ids  # per group


def ideal_worth(pairs: Pairs, is_allowed: Bools, places: Ints, clashes: Clashes) -> Floats:
    """Per user. Their `pairs` stand best first."""
    member, group = (each[is_allowed[clashes.pair]] for each in (clashes.pair, clashes.group))
    chosen = _first(pairs, is_allowed, places)
    clashing = clashes.user[np.bincount(group[chosen[member]], minlength=len(clashes.user)) > 1]
    if len(clashing):
        # With one label a service, only the best of each group is ever worth taking.
        is_best = is_allowed.copy()
        is_best[np.delete(member, np.unique(group, return_index=True)[1])] = False
        is_clashing = np.isin(pairs.user, clashing)
        chosen = np.where(is_clashing, _first(pairs, is_best, places), chosen)
        overlapping = pairs.user[member[1:][member[1:] == member[:-1]]]
        if (is_hard := is_clashing & is_allowed & np.isin(pairs.user, overlapping)).any():
            chosen[is_hard] = _best_packing(pairs, np.flatnonzero(is_hard), places, clashes)
    return sum_by(pairs.user, pairs.value * chosen, pairs.n_users)


def _first(pairs: Pairs, is_marked: Bools, places: Ints) -> Bools:
    """Each user's first marked pairs."""
    marked = pairs if is_marked.all() else pairs.where(is_marked)
    first = is_marked.copy()
    first[is_marked] = positions_within(marked.offsets) < places[marked.user]
    return first


def _best_packing(
    pairs: Pairs, among: Ints, places: Ints, clashes: Clashes, is_whole: bool = False
) -> Bools:
    """Set packing. One LP settles most users, and each of the others gets an ILP."""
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
    taken = np.array(highs.getSolution().col_value)
    for own in np.unique(user[abs(taken - np.rint(taken)) > 1e-9]) if not is_whole else ():
        taken[user == own] = _best_packing(pairs, among[user == own], places, clashes, True)
    return taken > 0.5
