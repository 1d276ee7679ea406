"""A user who has two rows, in a table that should have one for each."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from fastopt.inputs.tables.columns import Columns
from fastopt.inputs.tables.headerless import numbers_in
from fastopt.inputs.tables.ids import read_ids
from fastopt.inputs.tables.number_columns import read_numbers, refuse
from fastopt.inputs.tables.problems import Problem
from fastopt.inputs.tables.roles import TIME
from fastopt.inputs.tables.table import Table, quoted
from fastopt.inputs.tables.time_spellings import is_time_of_day
from fastopt.inputs.tables.times import Moments, read_times, time_cells
from fastopt.support.arrays import Bools, Floats, Ints
from fastopt.support.display import counted
from fastopt.support.errors import InputError

_HIGHEST_COUNTER = 1e8
_OTHER_CURE = " If the rows are in the order of time, give the column the role ignore."


def keep_one_row_each(columns: Columns, user: int) -> None:
    """Keep each user's latest row. Without `duplicates='last'`, that is only proposed."""
    table = columns.table
    users = read_ids(table, user)
    is_repeat = pd.Series(users.codes).duplicated().to_numpy() & ~users.blank
    if not is_repeat.any():
        return
    if table.reading.duplicates != "last":
        again = int(is_repeat.argmax())
        code = users.codes[again]
        cause = (
            f"the user {quoted(users.ids[code])} has two rows. Keep one, tell namesakes apart by "
            "another column, or let the latest row count."
        )
        where = table.where(int((users.codes == code).argmax()), again)
        table.reading.problems.add(Problem(where, cause, flags=["`duplicates='last'`"]))
    # Each row with no user gets a key of its own, and so is kept.
    keys = np.where(users.blank, -1 - np.arange(len(table)), users.codes)
    columns.replace_table(table.keep(is_latest(columns, keys)))
    columns.remark(f"left out {counted(int(is_repeat.sum()), 'earlier row')} of the same user.")


def is_latest(columns: Columns, keys: Ints, time: int | None = None) -> Bools:
    """Per row, whether it is the latest of those with its key.

    Times come before the order of the file: a form puts an edited answer's new time in the old row.
    `time` is a column of times that already has its role.
    """
    rows = _Repeats(columns.table, keys)
    if not rows.is_repeated.any():
        return rows.latest()
    times = columns.called(TIME) if time is None else [time]
    if not times:
        _doubt_the_unused(columns, rows)
        return rows.latest()
    columns.take(TIME, *times)
    clocks = [column for column in times if _holds_times_of_day(columns, column)]
    dates = [column for column in times if column not in clocks]
    if len(dates) == len(clocks) == 1:
        rows = _Repeats(_with_clock(columns.table, dates[0], clocks[0]), keys)
    deciding = dates or clocks
    first, *others = (rows.latest_by(column) for column in deciding)
    if any(not np.array_equal(first, other) for other in others):
        columns.ask(TIME, deciding, "its columns of times disagree on the latest row.")
    return first


class _Repeats:
    """The rows of a table, of which those with equal keys are versions of one another."""

    def __init__(self, table: Table, keys: Ints) -> None:
        self._table = table
        self._keys = keys
        self.is_repeated = pd.Series(keys).duplicated(keep=False).to_numpy()

    def latest(self, times: Moments | Floats | None = None) -> Bools:
        """Per row, whether it is its key's latest. Of equal times, the lowest in the file is."""
        rows = np.flatnonzero(self.is_repeated)
        if times is not None:
            rows = rows[np.argsort(times[rows], kind="stable")]
        wanted = np.ones(len(self._keys), dtype=bool)
        wanted[rows] = ~pd.Series(self._keys[rows]).duplicated(keep="last").to_numpy()
        return wanted

    def latest_by(self, column: int) -> Bools:
        table = self._table
        numbers = numbers_in(table, column)
        if numbers is not None and (numbers < _HIGHEST_COUNTER).all():
            # A counter, or a spreadsheet's days: not a time, but in the order of time.
            values = read_numbers(table, column)
            message = f"is no time. Fill it in.{_OTHER_CURE}"
            refuse(table, column, self.is_repeated & np.isnan(values), message)
            return self.latest(values)
        cells = time_cells(table, column)
        if all(map(is_time_of_day, cells.ids)):
            dated = [f"2000-01-01 {text}" for text in cells.ids]
            table = _with_cells(table, column, np.array([*dated, ""], dtype=object)[cells.codes])
        times = read_times(
            table, column, needed=self.is_repeated, outcome=self.latest, other_cure=_OTHER_CURE
        )
        return self.latest(times.moments)


def _doubt_the_unused(columns: Columns, rows: _Repeats) -> None:
    """Record a problem if an unused column that looks like a time contradicts the file's order."""
    doubted = []
    for column in columns.free:
        has_digits = any(map(str.isdecimal, "".join(columns.values(column))))
        is_called_so = TIME.is_like(columns.names[column]) and has_digits
        if is_called_so or columns.holds_times(column) or _holds_times_of_day(columns, column):
            try:
                agrees = np.array_equal(rows.latest_by(column), rows.latest())
            except InputError:
                agrees = False
            if not agrees:
                doubted.append(column)
    if doubted:
        cause = (
            "the latest row may not be the lowest, to judge by a column that looks like a time "
            "but has no documented name. If it is not the row's time, give it the role ignore."
        )
        columns.ask(TIME, doubted, cause)


def _holds_times_of_day(columns: Columns, column: int) -> bool:
    values = columns.values(column)
    return bool(values) and all(map(is_time_of_day, values))


def _with_clock(table: Table, date: int, clock: int) -> Table:
    """The table with each time of day after its date. A row that lacks either gets a blank."""
    days, hours = (time_cells(table, column).by_row.to_pylist() for column in (date, clock))
    joined = [
        f"{day.partition(' 00:00:00')[0]} {hour}" if day and hour else ""
        for day, hour in zip(days, hours, strict=True)
    ]
    return _with_cells(table, date, joined)


def _with_cells(table: Table, column: int, texts: Iterable[str]) -> Table:
    cells = [*table.columns]
    cells[column] = pa.chunked_array([[*texts]], pa.string())
    return replace(table, columns=cells)
