"""The tables that only `assign` reads: the users' own terms, and fixed, barred and kept pairs."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from fastopt.assignment.terms import Terms
from fastopt.assignment.unknown_ids import check_barred, check_published
from fastopt.assignment.wishes import Wishes
from fastopt.core.carrying import with_users
from fastopt.core.instance import Instance
from fastopt.core.option_records import PlaceChoices
from fastopt.core.options import AssignOptions
from fastopt.inputs.attendance.arrivals import UserRows, log_notes, read_user_rows
from fastopt.inputs.later_files import FileOptions, with_file_options
from fastopt.inputs.sources import read_table, reading_for, table_of
from fastopt.inputs.tables.columns import Columns
from fastopt.inputs.tables.ids import BLANK, read_ids
from fastopt.inputs.tables.known_ids import read_known, read_open
from fastopt.inputs.tables.number_columns import read_counts, read_numbers, refuse
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.roles import ROUND, SERVICE, USER, WEIGHT
from fastopt.inputs.tables.table import Table, listed
from fastopt.support.arrays import Bools, Floats, Ints, pair_keys
from fastopt.support.errors import InputError
from fastopt.support.limits import MAX_CAPACITY

_HEAVIEST = 1e6
_TABLES = ("users", "fixed", "barred", "keep")


class PlacingOptions(AssignOptions, FileOptions, total=False):
    """The options of `assign`, with those for reading its files."""


def place_choices(places: int, options: PlacingOptions) -> PlaceChoices:
    """The choices among the keywords of `assign`. Each file carries the options that it heeds."""
    tables = with_file_options({what: options.get(what) for what in _TABLES}, options)
    return PlaceChoices.among({**options, **tables, "places": places})


def read_wishes(instance: Instance, choices: PlaceChoices) -> tuple[Wishes, Bools | None]:
    """The wishes, and those whom `users` lists, if it is given.

    The wishes' instance also has the users who are only on that list.
    """
    reading = Reading(columns=choices.columns)
    instance, terms, listed_users = read_terms(instance, choices, reading)
    wishes = Wishes(instance, terms)
    log_notes(reading)
    return wishes, listed_users


def read_terms(
    instance: Instance, choices: PlaceChoices, reading: Reading
) -> tuple[Instance, Terms, Bools | None]:
    """The instance with any users who are only in `users`, the terms, and who takes part."""
    anywhere = bool(choices.anywhere)
    if choices.users is None and reading.named("users", WEIGHT):
        raise InputError(
            "users.weight names a column of `users`. Give that file; the form will do."
        )
    with reading.problems.together():
        rows = None
        if choices.users is not None:
            rows = read_user_rows(
                choices.users, instance.user_ids, reading, "the ratings", anywhere=anywhere
            )
            instance = with_users(instance, rows.user_ids, rows.details)
        places = np.full(instance.n_users, min(choices.places, MAX_CAPACITY))
        terms = Terms(places, np.ones(instance.n_users), anywhere=anywhere, even=bool(choices.even))
        listed_users = None if rows is None else _read_users(rows, terms)
        if choices.fixed is not None:
            terms = replace(terms, fixed=_read_fixed(choices.fixed, instance, reading))
        if choices.barred is not None:
            # A published place is kept even if its user did not list it.
            is_open = anywhere or choices.keep is not None
            barred = _read_barred(choices.barred, instance, terms.fixed, is_open, reading)
            terms = replace(terms, barred=barred)
        if choices.keep is not None:
            published, kept = _read_published(choices.keep, instance, reading)
            terms = replace(terms, published=published, kept=kept)
    return instance, terms, listed_users


def _read_users(rows: UserRows, terms: Terms) -> Bools:
    """Who takes part. Their own places and weights go into `terms`."""
    table = rows.table
    is_listed = rows.marked(len(terms.places))
    if rows.places is not None:
        places = read_counts(table, rows.places)
        _set_own(table, rows.places, rows.user, places, terms.places, "number of places")
    if rows.weight is not None:
        weight = read_numbers(table, rows.weight)
        cure = f"is no weight. Give a number above 0 and up to {_HEAVIEST:,.0f}; a blank is 1."
        refuse(table, rows.weight, (weight <= 0) | (weight > _HEAVIEST), cure)
        _set_own(table, rows.weight, rows.user, weight, terms.weight, "weight")
    if left_out := np.count_nonzero(~is_listed):
        table.note(f"{left_out:,} of the {len(is_listed):,} users do not take part.")
    return is_listed


def _set_own(
    table: Table, column: int, user: Ints, given: Floats, own: Ints | Floats, what: str
) -> None:
    """Copy a column's `given` numbers into the users' `own`, and refuse a user with two."""
    is_given = (user != BLANK) & ~np.isnan(given)
    if (user == BLANK).all() and not np.isnan(given).all():
        table.note(f"warning: it gives {table.names[column]}, but no user in it takes part.")
    # Assigned in reverse, a user's first number stays, and so a later one is what is refused.
    own[user[is_given][::-1]] = given[is_given][::-1]
    is_second = is_given & (own[user] != given)
    refuse(table, column, is_second, f"is this user's second {what}. Keep one.")


def _read_fixed(source: object, instance: Instance, reading: Reading) -> Ints:
    table, user_column, service_column, _ = _open_pairs(source, "fixed", instance, reading)
    user = read_known(table, user_column, instance.user_ids)
    service = read_known(
        table, service_column, instance.service_ids, where="the capacities", what="service"
    )
    refuse(table, user_column, (user == BLANK) & (service != BLANK), "is no user. Fill it in.")
    return np.unique(pair_keys(user, service)[service != BLANK])


def _read_barred(
    source: object, instance: Instance, fixed: Ints, anywhere: bool, reading: Reading
) -> Ints:
    table, user_column, service_column, _ = _open_pairs(source, "barred", instance, reading)
    given, keys = _pairs_in(table, user_column, service_column, instance)
    is_fixed = np.isin(keys, fixed)
    if is_fixed.any():
        user, service = given[is_fixed].iloc[0]
        raise table.fault(f"{user!r} is barred from {service!r}, and fixed there. Remove one.")
    check_barred(table, given, instance, anywhere)
    return keys[keys >= 0]


def _read_published(
    source: object, instance: Instance, reading: Reading
) -> tuple[pd.DataFrame, Ints]:
    """The published places as text, and the keys of those whose user and service are known."""
    table, user_column, service_column, round_column = _open_pairs(
        source, "keep", instance, reading
    )
    if round_column is not None:
        rounds = read_ids(table, round_column).ids
        if len(rounds) > 1:
            raise table.fault(
                f"it has the rounds {listed(rounds)}. Keep the rows of the one to redo."
            )
    given, keys = _pairs_in(table, user_column, service_column, instance)
    check_published(table, given, instance)
    if len(keys) and (keys < 0).all():
        table.note("warning: none of its places has both a user and a service of today's.")
    return given, keys[keys >= 0]


def _pairs_in(
    table: Table, user_column: int, service_column: int, instance: Instance
) -> tuple[pd.DataFrame, Ints]:
    """Each pair once, as text and as a key, which is -1 where the user or service is unknown."""
    users, user = read_open(table, user_column, instance.user_ids, "user")
    services, service = read_open(table, service_column, instance.service_ids, "service")
    refuse(table, user_column, (user == BLANK) & (service != BLANK), "is no user. Fill it in.")
    rows = np.flatnonzero(service != BLANK)
    rows = rows[~pd.Index(pair_keys(user[rows], service[rows])).duplicated()]
    user = user[rows]
    service = service[rows]
    is_known = (user < instance.n_users) & (service < instance.n_services)
    if len(rows) and (user >= instance.n_users).all() and (service >= instance.n_services).all():
        raise table.fault(
            f"it has no user and no service of the data, such as {instance.user_ids[0]!r} "
            f"and {instance.service_ids[0]!r}. Correct the ids."
        )
    given = pd.DataFrame({"user": users[user], "service": services[service]}, dtype=object)
    return given, np.where(is_known, pair_keys(user, service), -1)


def _open_pairs(
    source: object, what: str, instance: Instance, reading: Reading
) -> tuple[Table, int, int, int | None]:
    """A table, with its columns of users, of services, and perhaps of rounds."""
    reading = reading_for(source, reading, lambda: [*instance.user_ids, *instance.service_ids])
    places = None if isinstance(source, pd.DataFrame) else getattr(source, "places", None)
    if isinstance(places, pd.DataFrame):  # the source is a result, such as an `Assignment`
        source = places[["round", "user", "service"]]
        reading = replace(reading, columns=None)
    elif isinstance(source, Iterable) and not isinstance(source, str | pd.DataFrame):
        source = _table_of_pairs(source, what, replace(reading, columns=None))
    with Columns(read_table(source, what, reading), what) as columns:
        round_column = columns.find(ROUND) if what == "keep" else None
        known = {USER: instance.user_ids, SERVICE: instance.service_ids}
        user_column, service_column = columns.require(
            USER, SERVICE, by_elimination=round_column is None, known=known
        )
    return columns.table, user_column, service_column, round_column


def _table_of_pairs(source: Iterable[object], what: str, reading: Reading) -> Table:
    """A table from (user, service) pairs, or from a mapping of users to one service or several."""
    items = source.items() if isinstance(source, Mapping | pd.Series) else source
    users: list[object] = []
    services: list[object] = []
    for item in items:
        if not (isinstance(item, tuple | list) and len(item) == 2):
            raise InputError(f"{what}: give pairs of a user and a service, not {item!r}.")
        user, given = item
        own = given if isinstance(given, list | tuple | set) else [given]
        users += [user] * len(own)
        services += own
    return table_of(what, [("user", users), ("service", services)], reading)
