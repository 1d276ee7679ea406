"""Lists that any tool made: rows of round, user and service."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from fastopt.core.instance import Instance
from fastopt.inputs.attendance.round_labels import read_round_numbers
from fastopt.inputs.formats.mappings import rating_columns
from fastopt.inputs.merged_lists import likely_splits, propose_split, splits_that_fit, warn_of_split
from fastopt.inputs.sources import read_table, reading_for, table_of
from fastopt.inputs.tables.columns import Columns
from fastopt.inputs.tables.ids import BLANK, read_ids
from fastopt.inputs.tables.known_ids import read_known
from fastopt.inputs.tables.label_order import is_round_number
from fastopt.inputs.tables.number_columns import read_numbers, refuse
from fastopt.inputs.tables.periods import Periods, find_period, read_periods
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.roles import GRANT, METHOD, PERIOD, ROLES_OF, ROUND, SERVICE, USER
from fastopt.inputs.tables.table import Table, listed
from fastopt.support.arrays import Floats, Ints

_OF_PLACES = ["round", "user", "service", "choice"]


class GivenLists(NamedTuple):
    """Given lists, with an entry for each row. A blank service says only that the user attended."""

    name: str
    round: Ints
    user: Ints
    service: Ints
    grant: Floats
    """Each row's grant: 1, except where a solution gives shares or counts."""
    is_of_places: bool = False
    """Whether the table has the columns that `assign` writes."""

    def by_round(self, with_empty: bool = False) -> Iterator[tuple[int, Ints, Ints]]:
        """The rounds that have rows, or all up to the last, each with its users and services."""
        order = np.argsort(self.round, kind="stable")
        rising = self.round[order]
        for number in range(1, rising[-1] + 1) if with_empty else np.unique(rising).tolist():
            start, end = np.searchsorted(rising, [number, number + 1])
            yield number, self.user[order[start:end]], self.service[order[start:end]]


def read_lists(
    source: object, instance: Instance, reading: Reading, what: str = "lists"
) -> GivenLists:
    known = {USER: instance.user_ids, SERVICE: instance.service_ids}
    reading = reading_for(source, reading, lambda: [*known[USER], *known[SERVICE]])
    if isinstance(source, Mapping):
        source = table_of(what, rating_columns(source, what).items(), reading)
    with Columns(read_table(source, what, reading), what) as columns:
        method_column = columns.find(METHOD)
        round_column, is_cut = _round_column(columns, instance)
        is_of_places = what == "lists" and columns.names[:4] == _OF_PLACES
        grant_column = columns.find(GRANT) if GRANT in ROLES_OF[what] else None
        user_column, service_column = columns.require(USER, SERVICE, known=known)
        table = columns.table
        if not len(table):
            raise table.fault("there are no lists. Add rows of user and service.")
        if method_column is not None:
            _refuse_several_methods(table, method_column)
        round = _read_rounds(table, round_column, instance, is_cut)
        user = read_known(table, user_column, instance.user_ids)
        refuse(table, user_column, user == BLANK, "is no user. Fill it in, or remove the row.")
        service = read_known(table, service_column, instance.service_ids, what="service")
        rows = pd.DataFrame({"round": round, "user": user, "service": service})
        _check_for_merged_lists(
            columns, rows, service_column, instance.capacity, has_rounds=round_column is not None
        )
        if GRANT in ROLES_OF[what]:
            columns.warn_of_likely(GRANT)
    grant: Floats = np.ones(len(table))
    if grant_column is not None:
        grant = read_numbers(table, grant_column)
        refuse(table, grant_column, ~np.isfinite(grant), "is no grant. Give a number.")
    return GivenLists(table.origin, round, user, service, grant, is_of_places)


def _refuse_several_methods(table: Table, column: int) -> None:
    methods = read_ids(table, column).ids
    if len(methods) > 1:
        raise table.fault(f"these are the lists of {listed(methods)}. Keep one method's rows.")


def _check_for_merged_lists(
    columns: Columns, rows: pd.DataFrame, service_column: int, capacity: Ints, *, has_rounds: bool
) -> None:
    """Refuse a pair that is there twice, and warn of unused columns that may tell lists apart."""
    has_service = rows["service"].to_numpy() != BLANK
    splits = likely_splits(columns, has_rounds)
    if not splits and columns.what == "lists":
        splits = splits_that_fit(columns, rows[has_service], capacity, has_rounds)
    twice = rows.duplicated().to_numpy() & has_service
    if twice.any() and splits:
        propose_split(columns, splits[0])
    cure = "Remove the row" if has_rounds else "Remove the row, or add a column 'round'"
    refuse(columns.table, service_column, twice, f"is in this user's list twice. {cure}.")
    for split in splits:
        warn_of_split(columns, split)
    if not splits:
        columns.warn_of_likely(ROUND)


def _round_column(columns: Columns, instance: Instance) -> tuple[int | None, bool]:
    """The column that gives the rounds, if any, and whether `period` cuts its times."""
    if instance.by_round is not None and not columns.named(ROUND) and columns.called(PERIOD):
        columns.find(ROUND)  # We write both, and the label says more than the number.
        return columns.find(PERIOD), False
    when = find_period(columns) if columns.reading.period not in (None, "round") else None
    return (columns.find(ROUND), False) if when is None else (when, True)


def _rounds_of_timeline(table: Table, column: int, labels: tuple[str, ...], is_cut: bool) -> Ints:
    """Rows go to the rounds by their labels. Where those do not match, numbers count from 1."""
    cells = read_ids(table, column).without_float_tails()
    periods = Periods(list(cells.ids), cells.codes)
    if is_cut or not set(labels).issuperset(cells.ids):
        reading = table.reading if is_cut else replace(table.reading, period="round", timezone=None)
        periods = read_periods(replace(table, reading=reading), column)
    round = pd.Index(labels).get_indexer(pd.Index(periods.labels)) + 1
    if not round.all() and not is_cut and all(map(is_round_number, periods.labels)):
        round = np.array([int(label) for label in periods.labels])
    of_row: Ints = np.append(round, 0)[periods.of_row]
    cure = (
        f"is none of the timeline's periods, which run from {labels[0]} to {labels[-1]}. "
        "Spell it alike or, for a column of times, give the timeline's `period`."
    )
    refuse(table, column, (of_row < 1) | (of_row > len(labels)), cure)
    return of_row


def _read_rounds(table: Table, column: int | None, instance: Instance, is_cut: bool) -> Ints:
    if column is None:
        return np.ones(len(table), dtype=np.int64)
    if instance.by_round is not None:
        return _rounds_of_timeline(table, column, instance.by_round.labels, is_cut)
    round = read_periods(table, column).of_row + 1 if is_cut else read_round_numbers(table, column)
    last = np.inf if instance.arrivals is None else len(instance.arrivals)
    refuse(table, column, round > last, "is after the last round of the arrivals. Add it there.")
    return round
