"""Columns of times. Every table's reader asks here."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from fastopt.inputs.tables.ids import IdColumn
from fastopt.inputs.tables.number_columns import refuse
from fastopt.inputs.tables.roles import DATE_ORDER
from fastopt.inputs.tables.table import Table
from fastopt.inputs.tables.time_spellings import DateOrder, moment_in
from fastopt.support.arrays import Bools, Ids, Ints
from fastopt.support.wording import options_to_paste

Moments: TypeAlias = NDArray[np.datetime64]

SAMPLED_TIMES = 20
_USUAL_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy")
_ORDERS: tuple[DateOrder, ...] = (*_USUAL_ORDERS, "ymd")
_MAY_DEPEND_ON_ORDER = r"(^|[^\d:])\d\d?[ ,./-]+\d\d?[ ,./-]+\d\d"
_MAY_START_WITH_YEAR = re.compile(r"\d\d-\d\d-\d\d\b")
_EPOCH = datetime(1970, 1, 1)
_UTC_EPOCH = _EPOCH.replace(tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
# Lengths of Unix time that no date such as 20240131 has, and their units per second.
_PLAIN_UNIX = {10: 1, 13: 10**3, 16: 10**6, 19: 10**9}


class Times(NamedTuple):
    """Each row's time, to the microsecond."""

    moments: Moments
    """NaT where a row that was not needed has no time."""
    is_utc: Bools
    """True for Unix time, and for a time with an offset. Any other time is as it was written."""


def read_times(
    table: Table,
    column: int,
    *,
    needed: Bools | None = None,
    outcome: Callable[[Moments], Bools | Ints] | None = None,
    other_cure: str = "",
) -> Times:
    """The column's times. A blank or unreadable one is an error that names its line.

    Args:
        table: A table whose roles have been settled, since its `date_order` applies.
        column: Its column of times.
        needed: The rows that must have a time. By default, all.
        outcome: What the caller makes of the times. Where no row settles whether the day or the
            month comes first, that is an error only if it changes the outcome.
        other_cure: A further sentence for the error about a row that has no time.
    """
    plain = _plain_times(table, column)
    if plain is not None:
        return plain
    cells = time_cells(table, column)
    if needed is None:
        needed = np.ones(len(table), dtype=bool)
    readings = {
        order: Times(times.moments[cells.codes], times.is_utc[cells.codes])
        for order, times in _readings(table, cells).items()
    }
    is_read = {order: ~np.isnat(times.moments) for order, times in readings.items()}
    has_time = np.any([*is_read.values()], axis=0)
    cure = f"Write it like 2031-05-17 or 2031-05-17 09:30.{other_cure}"
    refuse(table, column, needed & ~has_time, f"is no time. {cure}")
    likeliest = max(is_read, key=lambda order: np.count_nonzero(is_read[order]))
    message = "has its day and month in another order than other rows. Write dates as 2031-05-17."
    refuse(table, column, has_time & ~is_read[likeliest], message)

    times = readings[likeliest]
    for order, rival in readings.items():
        if not np.array_equal(is_read[order], has_time):
            continue  # Some row rules this order out.
        if outcome is None or not np.array_equal(outcome(rival.moments), outcome(times.moments)):
            differs = needed & (rival.moments != times.moments)
            refuse(table, column, differs, _asking_for_the_order(table))
    return times


def _plain_times(table: Table, column: int) -> Times | None:
    """The times of a whole column of one plain kind, read without a Python object for each.

    That is a column of typed times, of ISO 8601, or of Unix time in one unit. None for any other.
    """
    table.refuse_flaws(column, as_ids=False)
    cells = table.columns[column]
    if cells.null_count or not len(cells):
        return None
    if pa.types.is_timestamp(cells.type):
        moments = np.asarray(cells.cast(pa.timestamp("us", cells.type.tz), safe=False))
        return Times(moments, np.full(len(cells), cells.type.tz is not None))
    with suppress(pa.ArrowException):
        texts = cells.cast(pa.large_string())
        first = texts[0].as_py()
        if first.isdecimal():
            if (
                len(first) not in _PLAIN_UNIX
                or not pc.all(_is_plain_unix(texts, len(first))).as_py()
            ):
                return None
            return Times(_from_unix(texts, len(first)), np.ones(len(cells), np.bool_))
        for zone in (None, "UTC"):
            with suppress(pa.ArrowInvalid):
                moments = np.asarray(texts.cast(pa.timestamp("us", zone)))
                return Times(moments, np.full(len(cells), zone is not None))
    return None


def _is_plain_unix(texts: pa.Array, digits: int) -> pa.Array:
    return pc.match_substring_regex(texts, rf"^[1-9]\d{{{digits - 1}}}$")


def _from_unix(texts: pa.Array, digits: int) -> Moments:
    per_second = _PLAIN_UNIX[digits]
    seconds, rest = np.divmod(np.asarray(texts.cast(pa.uint64())), np.uint64(per_second))
    microseconds = seconds.astype(np.int64) * 10**6
    microseconds += rest.astype(np.int64) * 10**6 // per_second
    moments: Moments = microseconds.view("datetime64[us]")
    return moments


def time_cells(table: Table, column: int) -> IdColumn:
    """The column as text, which is how a Parquet time or a DataFrame's is read too."""
    table.refuse_flaws(column, as_ids=False)
    try:
        texts = table.columns[column].cast(pa.large_string())
    except pa.ArrowException:
        raise table.cell_fault(0, column, "is no time. Give text, numbers or times.") from None
    return IdColumn.of(texts).cleaned()


def is_time(text: str) -> bool:
    """Whether the text is a time, in any order of day and month."""
    return any(moment_in(text, order) is not None for order in _ORDERS)


def are_mostly_times(texts: Sequence[str]) -> bool:
    """Whether most of the first texts are times. Four digits alone may as well be a count."""
    sample = texts[:SAMPLED_TIMES]
    return sum(len(text) > 4 and is_time(text) for text in sample) > len(sample) / 2


def _readings(table: Table, cells: IdColumn) -> dict[DateOrder, Times]:
    """The times of the distinct cells and then of a blank, in each date order that could apply."""
    stated = table.reading.setting(table.what, DATE_ORDER)
    orders = [order for order in _ORDERS if order == stated] or list(_USUAL_ORDERS)
    first = _times_of(cells, orders[0])
    readings = {orders[0]: first}
    is_open = pc.match_substring_regex(cells.texts, _MAY_DEPEND_ON_ORDER)
    open_ones = np.flatnonzero(np.asarray(is_open, dtype=bool))
    if not len(open_ones):
        return readings
    if stated is None and any(map(_MAY_START_WITH_YEAR.match, cells.ids[open_ones])):
        orders.append("ymd")
    for order in orders[1:]:
        readings[order] = Times(first.moments.copy(), first.is_utc.copy())
        _fill_in(readings[order], cells.ids, open_ones, order)
    return readings


def _times_of(cells: IdColumn, order: DateOrder) -> Times:
    size = len(cells.ids) + 1
    times = Times(np.full(size, "NaT", dtype="datetime64[us]"), np.zeros(size, dtype=bool))
    for digits in _PLAIN_UNIX:
        is_plain = _is_plain_unix(cells.texts, digits)
        plain = np.flatnonzero(np.asarray(is_plain, dtype=bool))
        times.moments[plain] = _from_unix(cells.texts.filter(is_plain), digits)
        times.is_utc[plain] = True
    _fill_in(times, cells.ids, np.flatnonzero(~times.is_utc[:-1]), order)
    return times


def _fill_in(times: Times, texts: Ids, positions: Ints, order: DateOrder) -> None:
    times.moments[positions] = np.datetime64("NaT", "us")
    microseconds = times.moments.view(np.int64)
    for position in positions.tolist():
        moment = moment_in(texts[position], order)
        if moment is not None:
            epoch = _EPOCH if moment.tzinfo is None else _UTC_EPOCH
            microseconds[position] = (moment - epoch) // _MICROSECOND
            times.is_utc[position] = moment.tzinfo is not None


def _asking_for_the_order(table: Table) -> str:
    key = f"{table.what}.{DATE_ORDER.name}"
    day_first, month_first = (options_to_paste([(key, order)]) for order in _USUAL_ORDERS)
    return (
        "does not say whether the day or the month comes first, and no other row does. "
        f"For the day, give {day_first}. For the month, give {month_first}."
    )
