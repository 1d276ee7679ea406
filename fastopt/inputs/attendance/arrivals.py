"""Who attends: in each round of a simulation, or in one live round."""

import logging
import os
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple, TypeAlias, TypeGuard

import numpy as np
import pandas as pd
import pyarrow as pa

from fastopt.core.instance import Instance
from fastopt.core.options import ColumnNames
from fastopt.inputs.attendance.presence import read_presence
from fastopt.inputs.attendance.round_labels import read_round_numbers
from fastopt.inputs.building import VisitRows
from fastopt.inputs.sources import TableSource, opened, read_table, reading_for, table_of
from fastopt.inputs.tables.columns import Columns
from fastopt.inputs.tables.headerless import is_said_to_have_header
from fastopt.inputs.tables.ids import BLANK, IdColumn, read_ids
from fastopt.inputs.tables.known_ids import read_known, read_open
from fastopt.inputs.tables.label_order import is_round_number
from fastopt.inputs.tables.latest_rows import keep_one_row_each
from fastopt.inputs.tables.moments import arrival_columns, with_moments
from fastopt.inputs.tables.periods import Periods, find_period, read_periods
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.roles import PLACES, ROUND, USER, WEIGHT, Role
from fastopt.inputs.tables.table import Table, listed
from fastopt.support.arrays import Bools, Ids, Ints
from fastopt.support.errors import InputError
from fastopt.support.lookup import positions_in

ArrivalSource: TypeAlias = TableSource | Iterable[Iterable[object]]

_log = logging.getLogger(__name__)


class Arrivals(NamedTuple):
    users: list[Ints]
    """Those of each round."""
    labels: list[str]
    rows: VisitRows


def read_arrivals(source: object, user_ids: Ids, reading: Reading) -> Arrivals:
    """Who attends each round. A row with a blank user only says that its round takes place."""
    reading = replace(reading, known_spellings=lambda: user_ids)
    if _is_collection(source):
        table = _table_of_rounds(source, reading)
    else:
        table = read_table(source, "arrivals", reading)
    with Columns(table, "arrivals") as columns:
        _keep_first_row_if_data(columns, [ROUND, USER], user_ids)
        when = None if _is_collection(source) else find_period(columns)
        arrival = arrival_columns(columns, when)
        if when is None:
            round, user = columns.require(ROUND, USER, known={ROUND: (), USER: user_ids})
        else:
            (user,) = columns.require(USER, known={USER: user_ids})
            round = when
        table = columns.table
        if not len(table):
            raise table.fault("there are no rounds. Add some, or leave the arrivals out.")
        is_present = read_presence(columns)
    periods = _labelled_rounds(table, round, is_cut=when is not None)
    rounds = periods.of_row + 1
    users = read_known(table, user, user_ids, is_present)
    attends = users != BLANK
    if not attends.any():
        table.note("warning: nobody attends any round.")
    sizes = np.bincount(rounds[attends], minlength=rounds.max() + 1)[1:]
    by_round = users[attends][np.argsort(rounds[attends], kind="stable")]
    present = with_moments(table, arrival, periods, attends).keep(attends)
    rows = VisitRows(users[attends], present.of_row, present.labels, present.moments)
    return Arrivals(np.split(by_round, np.cumsum(sizes)[:-1]), periods.labels, rows)


def _labelled_rounds(table: Table, column: int, is_cut: bool) -> Periods:
    """The rounds of the rows. Numbers stand for themselves."""
    if is_cut and table.reading.period == "round" and table.reading.labels is None:
        is_cut = not all(map(is_round_number, read_ids(table, column).without_float_tails().ids))
    if is_cut:
        return read_periods(table, column)
    rounds = read_round_numbers(table, column)
    return Periods([str(number) for number in range(1, rounds.max() + 1)], rounds - 1)


def read_users(
    source: TableSource | Iterable[object],
    instance: Instance,
    *,
    user_column: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    columns: ColumnNames | None = None,
) -> Bools:
    """Which of the instance's users are in a list: a file, a DataFrame, or the ids themselves.

    A yes/no column such as `attending` leaves out those who say no.
    """
    reading = Reading(columns=columns, user_column=user_column, encoding=encoding, sheet=sheet)
    return read_user_list(source, instance.user_ids, reading, "the ratings")


def read_user_list(
    source: object, user_ids: Ids, reading: Reading, where: str, is_leaving: bool = False
) -> Bools:
    """Mark the listed users.

    If a column says who attends, only those who do are marked. If the list `is_leaving` for good,
    only those who do not attend are.
    """
    rows = read_user_rows(source, user_ids, reading, where, is_leaving)
    if is_leaving:
        rows.table.reading.refuse_unheeded()
    for role, column in ((PLACES, rows.places), (WEIGHT, rows.weight)):
        if column is not None:
            rows.table.note(f"only assign obeys {role.name!r}. Everything else ignores it.")
    log_notes(reading)
    return rows.marked(len(user_ids))


class UserRows(NamedTuple):
    """A table of users, matched with their ids.

    `user` has each row's position in `user_ids`, or `BLANK` where the row does not count.
    `places` and `weight` are the columns of those roles.
    """

    table: Table
    user_ids: Ids
    user: Ints
    places: int | None
    weight: int | None
    details: pa.Table | None

    def marked(self, among: int) -> Bools:
        is_listed = np.zeros(among, dtype=bool)
        is_listed[self.user[self.user != BLANK]] = True
        return is_listed


def read_user_rows(
    source: object,
    user_ids: Ids,
    reading: Reading,
    where: str,
    is_leaving: bool = False,
    anywhere: bool | None = None,
) -> UserRows:
    """Read a table of users.

    `anywhere` is that option of `assign`, under which a user need not be among `user_ids`. It is
    None for the commands that have no such option.
    """
    reading = reading_for(source, reading, lambda: user_ids)
    content = opened(source, "users", reading)
    if _is_collection(content):
        reading = replace(reading, columns=None, user_column=None, duplicates="error")
        content = table_of("users", [("user", list(content))], reading)
    with Columns(read_table(content, "users", reading), "users") as columns:
        _keep_first_row_if_data(columns, [USER], user_ids)
        places = columns.find(PLACES)
        weight = columns.find(WEIGHT)
        has_amounts = places is not None or weight is not None
        (user,) = columns.require(USER, by_elimination=has_amounts, known={USER: user_ids})
        if reading.duplicates == "last":
            keep_one_row_each(columns, user)
        attends = read_presence(columns, is_final=is_leaving)
        columns.warn_of_likely(PLACES, WEIGHT)
    counted = attends
    if is_leaving and attends is not None:
        counted = ~attends
    table = columns.table
    if anywhere:
        user_ids, rows = _with_new_users(table, user, user_ids, counted)
    else:
        cure = (
            "" if anywhere is None else " To place users who gave no wishes, add `anywhere=True`."
        )
        rows = read_known(table, user, user_ids, counted, where, other_cure=cure)
    details = columns.details(IdColumn(user_ids, rows))
    return UserRows(table, user_ids, rows, places, weight, details)


def _with_new_users(
    table: Table, column: int, user_ids: Ids, counted: Bools | None
) -> tuple[Ids, Ints]:
    """The sorted ids of the known and the new users, and each row's position there, or `BLANK`."""
    ids, rows = read_open(table, column, user_ids, "user", counted)
    new = ids[len(user_ids) :]
    if len(new):
        table.note(f"{listed(new)} gave no wishes, and can be placed anywhere.")
    sorted_ids = np.sort(ids)
    return sorted_ids, np.append(positions_in(sorted_ids, ids), BLANK)[rows]


def log_notes(reading: Reading) -> None:
    for note in reading.notes:
        _log.warning("%s", note)


def _is_collection(source: object) -> TypeGuard[Iterable[object]]:
    return isinstance(source, Iterable) and not isinstance(source, str | os.PathLike | pd.DataFrame)


def _table_of_rounds(source: Iterable[object], reading: Reading) -> Table:
    rounds = []
    users = []
    for number, attending in enumerate(source, start=1):
        if not _is_collection(attending):
            raise InputError(f"arrivals, round {number}: give a list of users, not {attending!r}.")
        ids = list(attending) or [None]
        users += ids
        rounds += [number] * len(ids)
    table = table_of("arrivals", [("round", rounds), ("user", users)], reading)
    return replace(table, unit="round", place=rounds.__getitem__)


def _keep_first_row_if_data(columns: Columns, roles: list[Role], user_ids: Ids) -> None:
    """Make the header a row, if the table is just these roles with no header. Users come last."""
    table = columns.table
    first = columns.names[-1]
    if table.delimiter is None or len(table.names) != len(roles) or is_said_to_have_header(table):
        return
    is_user = bool({first, first.removesuffix(".0")} & set(user_ids))
    is_header = bool(columns.called(USER))
    if len(roles) > 1 and (columns.called(ROUND) or (table.has_header and not is_user)):
        return
    if is_header and is_user and first != USER.name:
        raise table.fault(f"{first!r} could be a header or a user. Put the header 'user' first.")
    if not is_header:
        columns.take_first_row([role.name for role in roles], "")
