"""A column of rounds or of times, cut into the periods that `period` asks for."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fastopt.inputs.tables.columns import Columns
from fastopt.inputs.tables.ids import BLANK, IdColumn, read_ids
from fastopt.inputs.tables.label_order import are_times, naturally
from fastopt.inputs.tables.number_columns import refuse
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.roles import PERIOD, ROUND, TIME
from fastopt.inputs.tables.table import Table
from fastopt.inputs.tables.times import Moments, Times, read_times
from fastopt.support import limits
from fastopt.support.arrays import Bools, Floats, Ints
from fastopt.support.display import counted

_ISO_WEEK = r"^\d{4}-W\d\d$"
_ISO_MONTH = r"^(\d{4}-\d\d)$"
_DAYS_FROM_MONDAY_TO_1970 = 3


class Periods(NamedTuple):
    """The labels of the periods that have a row, in order, and each row's position among them."""

    labels: list[str]
    of_row: Ints
    """`BLANK` where a row that needs no period has none."""
    moments: Floats | None = None
    """Per row: the share of its period that had passed, where times were cut."""

    def keep(self, wanted: Bools) -> "Periods":
        moments = None if self.moments is None else self.moments[wanted]
        return Periods(self.labels, self.of_row[wanted], moments)


def find_period(columns: Columns) -> int | None:
    """The column that `period` cuts, if that is given and the table has one."""
    if columns.reading.period is None:
        return None
    roles = [ROUND, TIME] if columns.reading.period == "round" else [TIME, PERIOD, ROUND]
    for role in sorted([*roles, PERIOD], key=lambda role: not columns.named(role)):
        column = columns.find(role)
        if column is not None:
            columns.reading.heeded.add("period")
            return column
    return None


def unused_period(columns: Columns) -> int | None:
    """Where no `period` is given: a column of rounds or times that has several values."""
    if columns.reading.period is not None or not columns.reading.offers_period:
        return None
    for role in (ROUND, TIME):
        for column in columns.called(role):
            cells = columns.table.columns[column]
            if not cells.slice(1).equals(cells.slice(0, len(cells) - 1)):
                return column
    return None


def advice_on_period(name: str) -> str:
    """The option that cuts a column of this name."""
    return "`period='round'`" if ROUND.fits(name) and not TIME.fits(name) else "`period='day'`"


def read_periods(table: Table, column: int, needed: Bools | None = None) -> Periods:
    """Each row's period. A row that is `needed`, as all are by default, must have one."""
    reading = table.reading
    needed = np.ones(len(table), np.bool_) if needed is None else needed
    if reading.labels is not None:
        return _numbered(table, column, needed, reading.labels)
    if reading.period == "round":
        periods = _as_labelled(table, column, needed)
    else:
        periods = _by_calendar(table, column, needed)
    if periods.labels:
        first, last = periods.labels[0], periods.labels[-1]
        table.note(f"took {counted(len(periods.labels), 'period')}, from {first} to {last}.")
    return periods


def _numbered(table: Table, column: int, needed: Bools, labels: tuple[str, ...]) -> Periods:
    """The rounds of a saved timeline, whose folder lists their labels."""
    cells = read_ids(table, column)
    position = {str(number): number - 1 for number in range(1, len(labels) + 1)}
    of_row = np.array([*(position.get(text, BLANK) for text in cells.ids), BLANK])[cells.codes]
    cure = f"is no round from 1 to {len(labels)}, which instance.toml has labels for. Correct it."
    refuse(table, column, (of_row == BLANK) & (needed | ~cells.blank), cure)
    return Periods(list(labels), of_row)


def _as_labelled(table: Table, column: int, needed: Bools) -> Periods:
    cells = read_ids(table, column).without_float_tails()
    refuse(table, column, needed & cells.blank, "is no round. Fill it in, or remove the row.")
    limits.check_periods(table.origin, len(cells.ids))
    texts = list(cells.ids)
    if all(map(_is_plain_number, texts)):
        texts = [text.lstrip("0") or "0" for text in texts]
    elif are_times(texts):
        moments = read_times(table, column, needed=~cells.blank).moments
        starts, of_row = _distinct(moments)
        return Periods([_spelt(start) for start in pd.DatetimeIndex(starts)], of_row)
    else:
        _refuse_strays(table, column, cells)
    labels = sorted(set(texts), key=naturally)
    position = {label: k for k, label in enumerate(labels)}
    return Periods(labels, np.array([*(position[text] for text in texts), BLANK])[cells.codes])


def _refuse_strays(table: Table, column: int, cells: IdColumn) -> None:
    """Among numbered rounds, a cell such as `n/a` is more likely a fault than a round."""
    is_numbered = np.array([_is_plain_number(text) for text in cells.ids])
    if is_numbered.any():
        is_stray = np.append(~is_numbered, False)[cells.codes]
        cure = "is no whole number, as other rounds are. Correct it, or give every round a name."
        refuse(table, column, is_stray, cure)


def _is_plain_number(text: str) -> bool:
    return text.isascii() and text.isdecimal()


def _spelt(moment: pd.Timestamp) -> str:
    return moment.isoformat(sep=" ").removesuffix(" 00:00:00")


def _by_calendar(table: Table, column: int, needed: Bools) -> Periods:
    period = table.reading.period
    dated = _with_labels_as_dates(table, column)
    cure = " If it labels the rounds, give `period='round'`."
    times = read_times(dated, column, needed=needed, other_cure=cure)
    starts, of_row = _distinct(_start_of(_local(times, table.reading.timezone), period))
    limits.check_periods(table.origin, len(starts))
    moments = _shares_passed(times, starts, of_row, table.reading)
    if period == "week":
        weeks = pd.DatetimeIndex(starts).isocalendar()
        labels = [f"{year}-W{week:02}" for year, week in weeks[["year", "week"]].to_numpy()]
        return Periods(labels, of_row, moments)
    return Periods(np.datetime_as_string(starts).tolist(), of_row, moments)


def _shares_passed(times: Times, starts: Moments, of_row: Ints, reading: Reading) -> Floats | None:
    """In elapsed time, so that an hour which the clocks repeat keeps its order."""
    if not len(starts):
        return None
    edges = np.array([starts, starts + (7 if reading.period == "week" else 1)])
    start, end = edges.astype(times.moments.dtype)
    shares = (times.moments - start[of_row]) / (end - start)[of_row]
    if reading.timezone is not None:
        start, end = (_in_utc(edge, reading.timezone) for edge in (start, end))
        in_zone = (times.moments - start[of_row]) / (end - start)[of_row]
        shares = np.where(times.is_utc, in_zone, shares)
    return np.asarray(shares.clip(0, 1), dtype=np.float64)


def _in_utc(midnights: Moments, timezone: str) -> Moments:
    """Where midnight comes twice, the first counts. Where it is skipped, the hour after it."""
    is_first = np.ones(len(midnights), dtype=bool)
    local = pd.DatetimeIndex(midnights).tz_localize(
        ZoneInfo(timezone), ambiguous=is_first, nonexistent="shift_forward"
    )
    return local.tz_convert(None).to_numpy()


def _with_labels_as_dates(table: Table, column: int) -> Table:
    """The table with each label of a week or a month, as we write them, as its first day."""
    cells = table.columns[column]
    if not (pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type)):
        return table
    if not pc.any(pc.match_substring_regex(cells, f"{_ISO_WEEK}|{_ISO_MONTH}")).as_py():
        return table
    days = pa.chunked_array([[_first_day(text) for text in cells.to_pylist()]], pa.string())
    return replace(table, columns=[*table.columns[:column], days, *table.columns[column + 1 :]])


def _first_day(text: str | None) -> str | None:
    if text is None:
        return None
    if re.match(_ISO_WEEK, text):
        with suppress(ValueError):
            return date.fromisoformat(text).isoformat()
    return re.sub(_ISO_MONTH, r"\1-01", text)


def _local(times: Times, timezone: str | None) -> Moments:
    """The times on the clocks of the zone. One written without an offset stays as it is."""
    if timezone is None or not times.is_utc.any():
        return times.moments
    local = times.moments.copy()
    in_zone = pd.DatetimeIndex(local[times.is_utc], tz="UTC").tz_convert(ZoneInfo(timezone))
    local[times.is_utc] = in_zone.tz_localize(None).to_numpy()
    return local


def _start_of(moments: Moments, period: str | None) -> Moments:
    if period == "month":
        return moments.astype("datetime64[M]")
    days = moments.astype("datetime64[D]")
    if period == "week":
        since_monday = (days.view(np.int64) + _DAYS_FROM_MONDAY_TO_1970) % 7
        days -= since_monday.astype("timedelta64[D]")
    return days


def _distinct(moments: Moments) -> tuple[Moments, Ints]:
    """The distinct moments in order, and each row's position among them, or `BLANK`."""
    has_time = ~np.isnat(moments)
    codes, distinct = pd.factorize(moments[has_time].view(np.int64), sort=True)
    of_row = np.full(len(moments), BLANK, np.int32)
    of_row[has_time] = codes
    return np.asarray(distinct).view(moments.dtype), of_row
