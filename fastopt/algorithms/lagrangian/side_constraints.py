"""Side constraints. One on a single user prunes their columns, and a coupling row gets a price."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastopt.algorithms.lagrangian.subproblem import MOST_OPTIONS_UNDER_LIMITS, OwnLimits
from fastopt.core.requirements import Requirement
from fastopt.core.tolerances import MARGIN, is_wide
from fastopt.support.arrays import Bools, Floats, Ints, offsets_of, renumbered, sum_by

# A row with fractions is counted in so many units, so that HiGHS's tolerance is that small too.
_FINE_UNITS = 1e3, 1e5


class CouplingRows(NamedTuple):
    """Limits on several users at once. Each is scaled so that its largest amount is near 1."""

    offsets: Ints  # option k has the entries offsets[k]:offsets[k + 1]
    option: Ints  # per entry
    row: Ints  # per entry
    amount: Floats  # per entry
    at_most: Floats  # per row
    units: Floats  # per row: how many units HiGHS counts for 1
    has_fractions: bool
    is_hopeless: bool
    """Whether some requirement fails whatever is chosen."""

    def rows_after(self, services: int) -> slice:
        """Where their prices stand among all."""
        return slice(services, services + len(self.at_most))


def split_side_constraints(
    requirements: Sequence[Requirement], is_option: Bools, assured: Floats, offsets: Ints, most: int
) -> tuple[OwnLimits, CouplingRows]:
    """`is_option` and `assured` are per pair, and `offsets` say which user has which options."""
    rows = len(requirements)
    choices = np.diff(offsets)
    row = np.repeat(np.arange(rows), [len(each.pairs) for each in requirements])
    pair = np.concatenate([np.zeros(0, np.int64), *(each.pairs for each in requirements)])
    amount = -np.concatenate([np.zeros(0), *(each.amounts for each in requirements)])
    at_most = np.array([each.leeway - each.at_least for each in requirements], np.float64)
    at_most -= sum_by(row, amount * assured[pair], rows)
    counts = is_option[pair] & (amount != 0)
    row = row[counts]
    option = renumbered(is_option)[pair[counts]]
    amount = amount[counts]
    is_whole = sum_by(row, amount % 1, rows) == 0
    at_most = np.where(is_whole, np.floor(at_most), at_most)
    is_hopeless = bool((most * sum_by(row, np.minimum(amount, 0), rows) > at_most).any())
    can_bind = most * sum_by(row, np.maximum(amount, 0), rows) > at_most

    user = np.searchsorted(offsets, option, side="right") - 1
    owner = np.zeros(rows, np.int64)
    owner[row] = user
    is_shared = (
        sum_by(row, (user != owner[row]) | (choices[user] > MOST_OPTIONS_UNDER_LIMITS), rows) > 0
    )
    is_own = can_bind & ~is_shared & (np.bincount(row, minlength=rows) > 0)

    own = np.flatnonzero(is_own)[np.argsort(owner[is_own], kind="stable")]
    starts = offsets_of(choices[owner[own]])
    start_of = np.zeros(rows, np.int64)
    start_of[own] = starts[:-1]
    own_amounts = np.zeros(starts[-1])
    own_amounts[(start_of[row] + option - offsets[user])[is_own[row]]] = amount[is_own[row]]
    by_user = offsets_of(np.bincount(owner[own], minlength=len(choices)))
    limits = OwnLimits(by_user, starts, own_amounts, at_most[own])

    is_coupling = can_bind & is_shared
    largest = np.zeros(rows)
    smallest = np.ones(rows)
    np.maximum.at(largest, row, abs(amount))
    np.minimum.at(smallest, row, abs(amount))
    is_loosened = is_wide(largest, smallest)
    at_most = at_most + MARGIN * largest * is_loosened
    is_whole = is_whole & ~is_loosened
    largest = 2 ** np.ceil(np.log2(np.where(largest > 0, largest, 1)))  # which divides exactly
    entries = np.flatnonzero(is_coupling[row])[np.argsort(option[is_coupling[row]], kind="stable")]
    units = np.where(is_whole, largest, np.clip(_FINE_UNITS[0] * largest, *_FINE_UNITS))
    return limits, CouplingRows(
        offsets=offsets_of(np.bincount(option[entries], minlength=offsets[-1])),
        option=option[entries],
        row=renumbered(is_coupling)[row[entries]],
        amount=amount[entries] / largest[row[entries]],
        at_most=at_most[is_coupling] / largest[is_coupling],
        units=units[is_coupling],
        has_fractions=not is_whole[is_coupling].all(),
        is_hopeless=is_hopeless,
    )
