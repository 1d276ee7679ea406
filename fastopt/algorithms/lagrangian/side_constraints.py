"""Side constraints. One on a single user prunes their columns, and a coupling row gets a price."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastopt.algorithms.lagrangian.subproblem import MOST_OPTIONS_UNDER_LIMITS, OwnLimits
from fastopt.core.requirements import Requirement
from fastopt.core.tolerances import MARGIN, is_wide
from fastopt.support.arrays import Bools, Floats, Ints, offsets_of, renumbered, sum_by

# A row with fractions is counted in so many units, so that HiGHS's tolerance is that small too.
_FEWEST_FINE_UNITS = 1e3
_MOST_FINE_UNITS = 1e5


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

    @property
    def n_rows(self) -> int:
        return len(self.at_most)

    def rows_after(self, services: int) -> slice:
        """The positions of the rows' prices, which follow those of the services."""
        return slice(services, services + self.n_rows)


class _Limits(NamedTuple):
    """All requirements as rows `sum(amount * count) <= at_most` over the options."""

    option: Ints  # per entry
    user: Ints  # per entry
    row: Ints  # per entry
    amount: Floats  # per entry
    at_most: Floats  # per row
    is_whole: Bools  # per row: whether all its amounts are whole numbers

    @property
    def n_rows(self) -> int:
        return len(self.at_most)

    def total(self, per_entry: Floats | Bools) -> Floats:
        """Per row: the sum over its entries."""
        return sum_by(self.row, per_entry, self.n_rows)


def split_side_constraints(
    requirements: Sequence[Requirement], is_option: Bools, assured: Floats, offsets: Ints, most: int
) -> tuple[OwnLimits, CouplingRows]:
    """Sort the requirements that can bind into limits on one user, and coupling rows.

    Args:
        is_option: Per pair, whether it is contested.
        assured: Per pair, the grants that it gets in any case.
        offsets: User i has the options `offsets[i]:offsets[i + 1]`.
        most: How often one option can be granted.
    """
    limits = _as_limits(requirements, is_option, assured, offsets)
    lowest = most * limits.total(np.minimum(limits.amount, 0))
    highest = most * limits.total(np.maximum(limits.amount, 0))
    is_hopeless = bool((lowest > limits.at_most).any())
    can_bind = highest > limits.at_most

    owner = np.zeros(limits.n_rows, np.int64)  # per row: any one of its users
    owner[limits.row] = limits.user
    is_of_another_user = limits.user != owner[limits.row]
    has_too_many_options = np.diff(offsets)[limits.user] > MOST_OPTIONS_UNDER_LIMITS
    needs_price = limits.total(is_of_another_user | has_too_many_options) > 0
    has_entries = np.bincount(limits.row, minlength=limits.n_rows) > 0

    is_own = can_bind & ~needs_price & has_entries
    is_coupling = can_bind & needs_price
    return (
        _own_limits(limits, is_own, owner, offsets),
        _coupling_rows(limits, is_coupling, offsets[-1], is_hopeless),
    )


def _as_limits(
    requirements: Sequence[Requirement], is_option: Bools, assured: Floats, offsets: Ints
) -> _Limits:
    """Negate each floor into an upper limit, and take the assured grants off that limit."""
    rows = len(requirements)
    row = np.repeat(np.arange(rows), [len(each.pairs) for each in requirements])
    pair = np.concatenate([np.zeros(0, np.int64), *(each.pairs for each in requirements)])
    amount = -np.concatenate([np.zeros(0), *(each.amounts for each in requirements)])
    at_most = np.array([each.leeway - each.at_least for each in requirements], np.float64)
    at_most -= sum_by(row, amount * assured[pair], rows)

    is_kept = is_option[pair] & (amount != 0)
    row = row[is_kept]
    amount = amount[is_kept]
    option = renumbered(is_option)[pair[is_kept]]
    user = np.searchsorted(offsets, option, side="right") - 1
    is_whole = sum_by(row, amount % 1, rows) == 0
    at_most = np.where(is_whole, np.floor(at_most), at_most)
    return _Limits(option, user, row, amount, at_most, is_whole)


def _own_limits(limits: _Limits, is_own: Bools, owner: Ints, offsets: Ints) -> OwnLimits:
    """The rows marked `is_own`, sorted by their owner, with an amount for each of their options."""
    n_options = np.diff(offsets)
    rows = np.flatnonzero(is_own)[np.argsort(owner[is_own], kind="stable")]
    starts = offsets_of(n_options[owner[rows]])
    start_of_row = np.zeros(limits.n_rows, np.int64)
    start_of_row[rows] = starts[:-1]

    position = start_of_row[limits.row] + limits.option - offsets[limits.user]
    is_own_entry = is_own[limits.row]
    amount = np.zeros(starts[-1])
    amount[position[is_own_entry]] = limits.amount[is_own_entry]
    by_user = offsets_of(np.bincount(owner[rows], minlength=len(n_options)))
    return OwnLimits(by_user, starts, amount, limits.at_most[rows])


def _coupling_rows(
    limits: _Limits, is_coupling: Bools, n_options: int, is_hopeless: bool
) -> CouplingRows:
    """The rows marked `is_coupling`, scaled, with their entries sorted by option."""
    largest = np.zeros(limits.n_rows)
    smallest = np.ones(limits.n_rows)
    np.maximum.at(largest, limits.row, abs(limits.amount))
    np.minimum.at(smallest, limits.row, abs(limits.amount))
    is_loosened = is_wide(largest, smallest)
    at_most = limits.at_most + np.where(is_loosened, MARGIN * largest, 0)
    is_whole = limits.is_whole & ~is_loosened

    # A power of two divides exactly.
    scale = 2 ** np.ceil(np.log2(np.where(largest > 0, largest, 1)))
    fine_units = np.clip(_FEWEST_FINE_UNITS * scale, _FEWEST_FINE_UNITS, _MOST_FINE_UNITS)
    units = np.where(is_whole, scale, fine_units)

    entries = np.flatnonzero(is_coupling[limits.row])
    entries = entries[np.argsort(limits.option[entries], kind="stable")]
    option = limits.option[entries]
    row = limits.row[entries]
    return CouplingRows(
        offsets=offsets_of(np.bincount(option, minlength=n_options)),
        option=option,
        row=renumbered(is_coupling)[row],
        amount=limits.amount[entries] / scale[row],
        at_most=at_most[is_coupling] / scale[is_coupling],
        units=units[is_coupling],
        has_fractions=not is_whole[is_coupling].all(),
        is_hopeless=is_hopeless,
    )
