"""When in its round each user of a log arrives."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastopt.core.by_round import RoundMoments
from fastopt.inputs.tables.columns import Columns
from fastopt.inputs.tables.ids import BLANK
from fastopt.inputs.tables.number_columns import read_numbers, refuse
from fastopt.inputs.tables.periods import Periods
from fastopt.inputs.tables.roles import MOMENT, TIME
from fastopt.inputs.tables.table import Table
from fastopt.inputs.tables.times import read_times
from fastopt.support.arrays import Bools, Floats, Ints, pair_keys, split_keys


class ArrivalColumns(NamedTuple):
    """The column that says when in its round a row came, if any: as a share, or as a time."""

    moments: int | None = None
    times: int | None = None


def arrival_columns(columns: Columns, when: int | None) -> ArrivalColumns:
    """`when` is the column that gives the rounds, where `period` has one."""
    reading = columns.reading
    if when is None and not reading.verbatim_ids:
        return ArrivalColumns()
    moments = columns.find(MOMENT)
    times = [column for column in columns.called(TIME) if column != when]
    has_times = reading.period == "round" and len(times) == 1 and columns.holds_times(times[0])
    if moments is None and has_times:
        return ArrivalColumns(times=columns.take(TIME, *times))
    return ArrivalColumns(moments)


def with_moments(table: Table, arrival: ArrivalColumns, periods: Periods, needed: Bools) -> Periods:
    """The periods, with the moments that those columns give. The `needed` rows must have one."""
    if arrival.moments is not None:
        moments = read_numbers(table, arrival.moments)
        is_moment = (moments >= 0) & (moments <= 1)
        cure = "is no moment. Give a share from 0 to 1."
        refuse(table, arrival.moments, needed & ~is_moment, cure)
        return periods._replace(moments=moments)
    if arrival.times is None:
        return periods
    times = read_times(table, arrival.times, needed=needed).moments
    days = (times - np.datetime64(0, "D")) / np.timedelta64(1, "D")
    start = np.full(len(periods.labels), np.inf)
    np.fmin.at(start, periods.of_row[needed], days[needed])
    elapsed = np.where(needed, days - start[periods.of_row], 0)
    # A labelled round has no known end, and its last row must not give away that it is the last.
    return periods._replace(moments=elapsed / (1 + elapsed))


def first_moments(moments: Floats | None, visit: Ints, visits: int) -> Floats | None:
    """Per visit: the moment of its first row. None where the rows say nothing of their order."""
    if moments is None:
        return None
    first = np.full(visits + 1, np.inf)  # The last takes the rows of no visit.
    np.fmin.at(first, visit, moments)
    return first[:BLANK] if first[:BLANK].any() else None


def moments_by_round(
    moments: Floats | None, round: Ints, user: Ints, rounds: int
) -> tuple[RoundMoments, ...] | None:
    """From rows, each of a round from 0 and a user, to the moments of each round."""
    if moments is None:
        return None
    keys, visit = np.unique(pair_keys(round, user), return_inverse=True)
    first = first_moments(moments, visit, len(keys))
    if first is None:
        return None
    round, user = split_keys(keys)
    ends = pairwise(np.searchsorted(round, np.arange(rounds + 1)))
    return tuple(RoundMoments(user[start:end], first[start:end]) for start, end in ends)
