"""Seats by service, and their conversion to capacities."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple, TypeAlias, TypeGuard

import numpy as np
import pandas as pd

from fastopt.core.rules import Rules
from fastopt.inputs.capacities.across import with_a_row_each
from fastopt.inputs.capacities.rule_columns import RULES, RuleColumns
from fastopt.inputs.sources import TableSource, read_table, table_of
from fastopt.inputs.tables.columns import Columns
from fastopt.inputs.tables.headerless import may_lack_header
from fastopt.inputs.tables.ids import IdColumn, read_ids
from fastopt.inputs.tables.lookalikes import warn_of_twins
from fastopt.inputs.tables.margins import refuse_margin_rows
from fastopt.inputs.tables.number_columns import read_counts, read_numbers, refuse
from fastopt.inputs.tables.periods import (
    Periods,
    advice_on_period,
    find_period,
    read_periods,
    unused_period,
)
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.roles import CAPACITY, CONVERSION_RATE, SERVICE
from fastopt.inputs.tables.table import Table, listed, quoted
from fastopt.inputs.tables.times import time_cells
from fastopt.support.arrays import Bools, Floats, Ids, Ints, pair_keys, split_keys
from fastopt.support.errors import InputError, check_number, check_whole
from fastopt.support.limits import MAX_CAPACITY

CapacitySource: TypeAlias = TableSource | Mapping[Any, float] | Iterable[float]


class DatedSeats(NamedTuple):
    """The rows that hold in one period alone. `service` is a position in `Seats.services.ids`."""

    periods: Periods
    service: Ints
    seats: Ints
    rate: Floats
    has_usual: Bools
    """Per service: whether it also has a row with no period."""


@dataclass(frozen=True)
class Seats:
    """The seats and conversion rate (NaN if none is given) of each of `services.ids`."""

    source: Table
    services: IdColumn
    seats: Ints
    rate: Floats
    refuse_blanks: Callable[[], None]
    rules: Rules | None = None
    dated: DatedSeats | None = None

    def with_default(self, default: int | None) -> "Seats":
        """The seats with the default in place of each blank, which until then is -1."""
        if default is None:
            self.refuse_blanks()
            return self
        dated = self.dated
        if dated is not None:
            dated = dated._replace(seats=np.where(dated.seats < 0, default, dated.seats))
        return replace(self, seats=np.where(self.seats < 0, default, self.seats), dated=dated)


def check_seat_options(capacity: int | None, default_capacity: int | None) -> None:
    for option, seats in (("`capacity`", capacity), ("`default_capacity`", default_capacity)):
        if seats is not None:
            check_whole(option, seats, at_least=0)
            check_number(option, seats, at_least=0, at_most=MAX_CAPACITY)


def is_positional(source: object) -> TypeGuard[Iterable[object]]:
    """Whether the capacities carry no ids, and so follow the columns of a matrix."""
    has_ids = isinstance(source, str | os.PathLike | pd.DataFrame | pd.Series | Mapping)
    return isinstance(source, Iterable) and not has_ids


def read_positional(source: Iterable[object], services: Ids | None, reading: Reading) -> Seats:
    values = list(source)
    if services is None:
        raise InputError(
            "A plain sequence of capacities needs ratings in a matrix, whose columns it follows. "
            "Give a mapping from service to capacity."
        )
    if len(values) != len(services):
        raise InputError(
            f"There are {len(values):,} capacities for the {len(services):,} columns of the "
            "ratings. Give one for each column."
        )
    return read_seats(dict(zip(services, values, strict=True)), reading)


def read_seats(source: object, reading: Reading) -> Seats:
    if isinstance(source, Mapping | pd.Series):
        items = list(source.items())
        services = [key for key, _ in items]
        given = [value for _, value in items]
        reading = replace(reading, columns=None, capacity_column=None)
        table = table_of("capacities", [("service", services), ("capacity", given)], reading)
    else:
        table = with_a_row_each(read_table(source, "capacities", reading))
    with Columns(table, "capacities") as columns:
        when = find_period(columns)
        merged = unused_period(columns)
        id_column, seats_column, rate_column = _roles(columns)
        rule_columns = RuleColumns(columns)
    table = columns.table
    ids = read_ids(table, id_column)
    refuse(table, id_column, ids.blank, "is no service id. Fill it in, or remove the row.")
    counts = read_counts(table, seats_column)
    refuse_margin_rows(table, id_column, ids, counts)
    warn_of_twins(table, ids)
    rates = _rates(table, rate_column)
    if when is None:
        advice = "" if merged is None else advice_on_period(table.names[merged])
        seats = _one_per_service(table, seats_column, ids, counts, rates, advice)
    else:
        periods = read_periods(table, when, needed=~time_cells(table, when).blank)
        seats = _by_period(table, seats_column, ids, counts, rates, periods)
    return replace(seats, rules=rule_columns.read(ids, counts))


def convert(seats: Ints, rate: Floats) -> Ints:
    """floor(seats / rate) in exact fractions: in floats, 7 / 0.07 falls just short of 100."""
    capacity = seats.copy()
    for value in np.unique(rate[rate != 1]).tolist():
        simplest = Fraction(value).limit_denominator(10**9)
        exact = simplest if float(simplest) == value else Fraction(repr(value))
        chosen = rate == value
        converted = seats[chosen].astype(object) * exact.denominator // exact.numerator
        capacity[chosen] = np.minimum(converted, MAX_CAPACITY)
    return capacity


def _roles(columns: Columns) -> tuple[int, int, int | None]:
    """The columns of the service, its seats and its conversion rate."""
    names = columns.names
    is_in_order = columns.named(SERVICE) in ([], [0]) and columns.named(CAPACITY) in ([], [1])
    is_bare = len(names) == 2 and may_lack_header(columns.table, 1) and not SERVICE.fits(names[0])
    if is_bare and is_in_order:
        remark = "no header, so took the two columns as the service and its capacity."
        columns.take_first_row([SERVICE.name, CAPACITY.name], remark)
    rate = columns.find(CONVERSION_RATE)
    seats = columns.called(CAPACITY)
    ruled = {column for role in RULES for column in columns.called(role)}
    free = [column for column in columns.free if column not in seats]
    spare = columns.without_index(free)
    others = [column for column in spare if column not in ruled] or spare
    if seats and len(others) == 1 and not columns.called(SERVICE):
        service = columns.take(SERVICE, others[0])
        (capacity,) = columns.require(CAPACITY)
    else:
        service, capacity = columns.require(SERVICE, CAPACITY, besides=ruled)
    return service, capacity, rate


def _rates(table: Table, column: int | None) -> Floats:
    if column is None:
        return np.full(len(table), np.nan)
    rates = read_numbers(table, column)
    refuse(table, column, (rates <= 0) | (rates > 1), "must be above 0 and at most 1. Correct it.")
    if table.columns[column].type == "float32":
        # By way of text, so that 0.07 does not widen to 0.0700000003.
        return rates.astype(np.float32).astype(str).astype(np.float64)
    return rates


def _by_period(
    table: Table, column: int, services: IdColumn, seats: Floats, rate: Floats, periods: Periods
) -> Seats:
    """The seats of rows that may have a period. A service with no other row has a blank."""
    codes, keys = pd.factorize(pair_keys(periods.of_row + 1, services.codes))
    period_from_1, service = split_keys(np.asarray(keys))
    each = _one_per_service(table, column, IdColumn(services.ids[service], codes), seats, rate)
    is_usual = period_from_1 == 0
    usual_seats = np.full(len(services.ids), -1)
    usual_seats[service[is_usual]] = each.seats[is_usual]
    usual_rate = np.full(len(services.ids), np.nan)
    usual_rate[service[is_usual]] = each.rate[is_usual]
    dated = None
    if not is_usual.all():
        dated = DatedSeats(
            Periods(periods.labels, period_from_1[~is_usual] - 1),
            service[~is_usual],
            each.seats[~is_usual],
            each.rate[~is_usual],
            has_usual=np.isin(np.arange(len(services.ids)), service[is_usual]),
        )
    listed_once = IdColumn(services.ids, np.arange(len(services.ids)))
    return Seats(table, listed_once, usual_seats, usual_rate, each.refuse_blanks, dated=dated)


def _one_per_service(
    table: Table, column: int, services: IdColumn, seats: Floats, rate: Floats, advice: str = ""
) -> Seats:
    """`advice` is the option that would keep the rows' rounds apart, if they have any."""
    _, first = np.unique(services.codes, return_index=True)
    earlier = first[services.codes]
    given = np.nan_to_num(rate)
    counts = np.nan_to_num(seats, nan=-1).astype(np.int64)
    clashes = np.flatnonzero((counts != counts[earlier]) | (given != given[earlier]))
    if len(clashes):
        row = clashes[0]
        service = quoted(services.ids[services.codes[row]])
        cure = (
            f"If they are of different rounds, add {advice}. If not, keep one."
            if advice
            else "Keep one."
        )
        raise table.fault(f"service {service} has two capacities. {cure}", earlier[row], row)
    if advice:
        table.note(f"warning: its rounds were merged. To keep them apart, give {advice}.")
    if len(first) < len(counts):
        twice = listed(services.ids[np.bincount(services.codes) > 1])
        table.note(f"the rows of {twice} repeat a capacity. It counts once, and was not summed.")
    cure = "is no whole number. Fill it in, or use `default_capacity`."
    refuse_blanks = partial(refuse, table, column, counts < 0, cure)
    return Seats(table, services.take(first), counts[first], rate[first], refuse_blanks)
