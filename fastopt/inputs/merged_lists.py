"""Unused columns which show that a table of lists holds several rounds, or several methods."""

import re
from typing import NamedTuple

import pandas as pd

from fastopt.inputs.tables.columns import Columns
from fastopt.inputs.tables.label_order import has_time_of_day
from fastopt.inputs.tables.roles import METHOD, PLACE, RANK, RATING, ROUND, TIME, Role
from fastopt.inputs.tables.table import quoted
from fastopt.support.arrays import Ints

_LIKE_A_TIME = Role("time", resembles=rf"{ROUND.resembles}|time|month|when\b|ts\b|created")
_LIKE_A_METHOD = Role(
    "method", resembles=r"method|algo|model|recommender|policy|strategy|variant|system|run\b|arm\b"
)
_DATE = re.compile(r"\d{4}([./-])\d{1,2}\1\d{1,2}|\d{1,2}([./-])\d{1,2}\2\d{4}")
# Besides ranks and scores, the columns that fastopt writes about each entry of a list.
_OF_AN_ENTRY = Role("entry", ("kind anywhere value",))


class Split(NamedTuple):
    """An unused column with several values, and the role that it seems to have."""

    column: int
    role: Role


def likely_splits(columns: Columns, has_rounds: bool) -> list[Split]:
    """The columns whose header or cells suggest a round or a method."""
    splits = []
    for column in _varying(columns):
        name = columns.names[column]
        has_dates = all(_DATE.match(value) for value in columns.values(column))
        if TIME.fits(name) or _LIKE_A_TIME.is_like(name) or has_dates:
            if not has_rounds:
                splits.append(Split(column, ROUND))
        elif _LIKE_A_METHOD.is_like(name) and not RATING.is_like(name):
            splits.append(Split(column, METHOD))
    return splits


def splits_that_fit(
    columns: Columns, rows: pd.DataFrame, capacity: Ints, has_rounds: bool
) -> list[Split]:
    """The columns, under any header, that explain why lists repeat a pair, or else overbook.

    `rows` has the round, user and service of each row that names a service.
    """

    def overbooks(rows: pd.DataFrame) -> bool:
        booked = rows.drop(columns="user").value_counts()
        seats = capacity[booked.index.get_level_values("service")]
        return bool((booked.to_numpy() > seats).any())

    def repeats(rows: pd.DataFrame) -> bool:
        return bool(rows.duplicated().any())

    candidates = _varying(columns)
    if not candidates:
        return []
    is_faulty = repeats if repeats(rows) else overbooks
    if not is_faulty(rows):
        return []
    splits = []
    for column in candidates:
        cells = pd.Series(columns.table.columns[column].to_pylist(), dtype=object)
        labelled = rows.assign(label=cells.map(str))
        describes_users = labelled.groupby("user")["label"].nunique().max() == 1
        numbers_rows = labelled["label"].is_unique
        if not describes_users and not numbers_rows and not is_faulty(labelled):
            splits.append(Split(column, METHOD if has_rounds else ROUND))
    return splits


def warn_of_split(columns: Columns, split: Split) -> None:
    name = quoted(columns.names[split.column])
    merged = f"{name} was not used, so rows that differ in it were merged."
    if split.role is METHOD:
        doubt = f"{merged} If it names the method, keep one method's rows, and"
    elif _has_times_of_day(columns, split.column):
        doubt = f"{merged} For a round a day, give `period='day'`. If each time is one round,"
    else:
        doubt = f"{merged} If it gives the round,"
    columns.warn(doubt, {split.role: [split.column]})


def propose_split(columns: Columns, split: Split) -> None:
    """Record the problem of a pair that is there twice, which this column may explain."""
    name = quoted(columns.names[split.column])
    cause = f"a service is in one user's list twice, and {name} was not used."
    if split.role is METHOD:
        columns.propose(f"{cause} If it names the method, keep one method's rows.", {})
    elif _has_times_of_day(columns, split.column):
        columns.propose(f"{cause} For a round a day, give `period='day'`.", {})
    else:
        columns.propose(f"{cause} It may give the round.", {ROUND: [split.column]})


def _has_times_of_day(columns: Columns, column: int) -> bool:
    """Whether the cells have times of day, which would make each row a round of its own."""
    return any(map(has_time_of_day, columns.values(column)))


def _varying(columns: Columns) -> list[int]:
    """The unused columns with more than one value, other than ranks, scores and the like."""
    varying = []
    for column in columns.free:
        name = columns.names[column]
        is_of_entry = any(role.fits(name) for role in (RANK, PLACE, RATING, _OF_AN_ENTRY))
        if name and not is_of_entry and _has_several_values(columns, column):
            varying.append(column)
    return varying


def _has_several_values(columns: Columns, column: int) -> bool:
    """Whether any two cells differ. The sample of a sorted table may show only one value."""
    cells = columns.table.columns[column]
    return len(cells) > 1 and not cells.slice(1).equals(cells.slice(0, len(cells) - 1))
