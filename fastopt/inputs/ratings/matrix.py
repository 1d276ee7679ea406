"""Ratings in a table with users down and services across."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from fastopt.inputs.ratings.arrays import axis_ids, rated_cells
from fastopt.inputs.ratings.respondents import find_respondent, is_about_the_row, read_respondents
from fastopt.inputs.ratings.scores import Scores
from fastopt.inputs.tables.columns import Columns
from fastopt.inputs.tables.headerless import (
    counts_up,
    is_number,
    is_said_to_have_header,
    may_lack_header,
    numbers_in,
)
from fastopt.inputs.tables.ids import IdColumn, read_ids
from fastopt.inputs.tables.lookalikes import near_matches, warn_of_twins
from fastopt.inputs.tables.margins import refuse_margin_columns, refuse_margin_rows
from fastopt.inputs.tables.number_columns import read_numbers
from fastopt.inputs.tables.roles import (
    IGNORE,
    PLACE,
    RANK,
    RATING,
    RESPONDENT,
    SERVICE,
    TIME,
    USER,
    key_of,
)
from fastopt.inputs.tables.table import Table, listed
from fastopt.inputs.tables.times import SAMPLED_TIMES, are_mostly_times
from fastopt.support.arrays import Floats, Ids
from fastopt.support.display import counted

# What stands above a matrix's user ids, besides a name for users: "student \ project", say.
_CORNER = re.compile(r"[^\\]*\\.*|id|name|unnamed: 0", re.IGNORECASE)


def is_wide(columns: Columns, known_services: Ids) -> bool:
    """Whether the table is surely a matrix, and not a list of pairs under unknown names."""
    table = columns.table
    corner, across = _axes(columns)
    label = table.names[corner]
    names = [table.names[column] for column in across]
    found = _listed(table, across, known_services)
    is_listed = len(found) > len(known_services) / 2 and not is_number(label)
    if is_listed and sum(not is_number(table.names[column]) for column in found) > 1:
        return True
    if not across or any(role.fits(name) for name in names for role in (SERVICE, RATING, RANK)):
        return False
    if _lacks_user_ids(columns, known_services):
        return True
    if not found and len(across) == 2 and _hold_a_pair(columns, *across):
        return False
    users = read_ids(table, corner)
    is_labelled = _names_users(label) or RESPONDENT.fits(label) or bool(columns.named(USER))
    if len(users.ids) < np.count_nonzero(~users.blank):
        scored = (k for k in across if not is_about_the_row(columns, k))
        has_scores = all(numbers_in(table, column) is not None for column in scored)
        return is_labelled and (is_listed or has_scores) and not any(map(PLACE.fits, names))
    if is_labelled or is_listed:
        return True
    # Under a blank corner, 0, 1, 2 is as likely to be the index that pandas writes.
    is_index = list(users.ids) == [str(row) for row in range(len(table))]
    return not label and (not is_index or all(name.isdigit() for name in names))


def read_wide(columns: Columns, known_services: Ids) -> Scores:
    is_bare = columns.reading.layout == "bare" or _lacks_user_ids(columns, known_services)
    if is_bare:
        corner = None
        across = _scored_columns(columns.table)
    else:
        corner, across = _axes(columns)
    further: list[int] = []
    if _lacks_header(columns, corner, across, known_services):
        numbers = {column: str(number) for number, column in enumerate(across)}
        names = [numbers.get(k, USER.name) for k in range(len(columns.names))]
        columns.take_first_row(names, "it has no header, so the services are numbered from 0.")
    elif corner is not None:
        across, further = _services_among(columns, corner, across, known_services)
    if not across:
        raise columns.table.fault("a matrix needs a column for each service. Correct the header.")
    columns.take("ranks" if columns.reading.ranks else "scores", *across)
    if corner is None:
        users = axis_ids("user_ids", None, len(columns.table), columns.reading)
        columns.remark("it has no user ids, so its rows that are not blank are numbered from 0.")
    else:
        corner = _user_column(columns, corner, further)
        users = read_respondents(columns, corner)
        _warn_of_unlisted(columns, further)
    services = services_named(columns.table, [columns.names[column] for column in across])
    values = np.column_stack([read_numbers(columns.table, column) for column in across])
    if corner is not None:
        refuse_margin_rows(columns.table, corner, users, values)
    refuse_margin_columns(columns.table, services.ids, values)
    return scores_in_matrix(columns, users, services, values)


def services_named(table: Table, names: list[str]) -> IdColumn:
    services = _as_ids(table, names)
    if len(services.ids) < len(names):
        raise table.fault("each column of a matrix needs its own service id. Correct the header.")
    warn_of_twins(table, services)
    return services


def scores_in_matrix(
    columns: Columns, users: IdColumn, services: IdColumn, values: Floats
) -> Scores:
    row, column = rated_cells(values, columns.table.origin)
    blanks = values.size - len(row)
    down = counted(len(users.ids), "user")
    across = counted(len(services.ids), "service")
    skipped = f", with {counted(blanks, 'blank')} skipped" if blanks else ""
    columns.remark(f"read as a matrix of {down} down and {across} across{skipped}.")
    source = replace(columns.table, columns=[])
    ratings = values[row, column]
    return Scores(source, users.take(row), services.take(column), ratings, row=row, is_matrix=True)


def _hold_a_pair(columns: Columns, first: int, second: int) -> bool:
    """Whether two columns are more like a service and its rating than like two services."""
    is_service = columns.holds_words(first) and not is_about_the_row(columns, first)
    return is_service and not columns.holds_words(second)


def _services_among(
    columns: Columns, corner: int, across: list[int], known: Ids
) -> tuple[list[int], list[int]]:
    """The columns that are services, and the further ones."""
    found = {*_listed(columns.table, across, known)}
    others = [k for k in across if k not in found and not _is_one_of_them(columns, k, found, known)]
    further = [k for k in others if is_about_the_row(columns, k)]
    worded = [k for k in others if k not in further and columns.holds_words(k)]
    if len(found) <= len(known) / 2:  # The capacities are little evidence.
        if worded and any(columns.values(k) for k in across if k not in {*worded, *further}):
            further += _propose_to_ignore_words(columns, worded, others)
        is_plain = USER.tier_of(columns.names[corner]) == 0 or columns.named(USER)
        is_last = all(column < corner or column in further for column in across)
        if not (is_plain or is_last):
            leading = [k for k in others if k < corner and k not in further]
            further += _propose_to_ignore_leading(columns, leading)
    elif columns.reading.has_default_capacity:
        further += worded
        unlisted = [k for k in others if k not in further]
        further += _propose_to_ignore_off_scale(columns, unlisted, found)
    else:
        further = others
    return sorted({*across} - {*further}), further


def _is_one_of_them(columns: Columns, column: int, found: set[int], known: Ids) -> bool:
    """Whether an unlisted column is a service all the same, whose capacity is missing."""
    name = columns.names[column]
    is_numbered_alike = is_number(name) and any(is_number(columns.names[k]) for k in found)
    return is_numbered_alike or bool(found and near_matches(np.array([name], dtype=object), known))


def _propose_to_ignore_words(columns: Columns, worded: list[int], unlisted: list[int]) -> list[int]:
    """Propose to ignore the columns of words and the empty ones, and return them."""
    names = listed(columns.names[column] for column in worded)
    cause = f"the cells under {names} are words. A service needs numbers there."
    unwanted = [k for k in unlisted if k in worded or not columns.values(k)]
    columns.propose(cause, {IGNORE: unwanted})
    return unwanted


def _propose_to_ignore_leading(columns: Columns, leading: list[int]) -> list[int]:
    """Propose to ignore the columns that stand before the users, and return them."""
    if leading:
        names = listed(columns.names[column] for column in leading)
        cause = f"{names} stands before the users. If it is a service, list it in `capacities`."
        columns.propose(cause, {IGNORE: leading})
    return leading


def _propose_to_ignore_off_scale(
    columns: Columns, unlisted: list[int], found: set[int]
) -> list[int]:
    """Propose to ignore the leading columns that look like a year or an age, and return them.

    With a default capacity, the other unlisted columns are services.
    """
    leading = [column for column in unlisted if column < min(found)]
    if not leading:
        return []
    table = columns.table
    highest = max(np.nanmax(read_numbers(table, k), initial=0) for k in found)
    odd = [k for k in leading if np.nanmin(read_numbers(table, k), initial=np.inf) > highest]
    if odd:
        names = listed(columns.names[column] for column in odd)
        cause = f"{names} is off the scale of the scores. A service belongs in the capacities."
        columns.propose(cause, {IGNORE: odd})
    return odd


def _warn_of_unlisted(columns: Columns, further: list[int]) -> None:
    unused = [k for k in further if k in columns.free and not is_about_the_row(columns, k)]
    numbers = {column: numbers_in(columns.table, column) for column in unused}
    scored = [k for k, own in numbers.items() if own is not None and (own > 0).any()]
    if scored:
        names = listed(columns.names[column] for column in scored)
        doubt = f"the capacities do not list {names}. Add what is a service there. For the rest,"
        columns.warn(doubt, {IGNORE: scored})


def _user_column(columns: Columns, corner: int, further: list[int]) -> int:
    """Take and return the users' column. Beside further columns, standing first is not enough."""
    label = columns.names[corner]
    if further and not columns.named(USER) and (key_of(label) == "id" or not _names_users(label)):
        is_only_text = not any(map(columns.holds_words, further))
        if columns.called(RESPONDENT) or not is_only_text:
            return find_respondent(columns)
    return columns.take(USER, corner)


def _lacks_user_ids(columns: Columns, known_services: Ids) -> bool:
    """Whether the column that should hold the user ids is a service's."""
    table = columns.table
    corner, _ = _axes(columns)
    label = table.names[corner]
    if columns.named(USER) or _names_users(label):
        return False
    has_fractions = _has_fractions(table)
    if not label and not has_fractions:
        return False
    values = numbers_in(table, corner)
    if values is None:
        return False
    if has_fractions:
        return True
    known = set(known_services)
    if label not in known and not known.isdisjoint(table.names):
        return False
    is_listed = known.issuperset(table.names) and not is_number(label)
    return is_listed or bool((values % 1).any())


def _has_fractions(table: Table) -> bool:
    """Whether the first row is all numbers, with a fraction where an id would stand."""
    is_numeric = table.delimiter is not None and all(map(is_number, filter(None, table.names)))
    return is_numeric and any(map(_is_fraction, table.names[:2]))


def _is_fraction(text: str) -> bool:
    return is_number(text) and re.search(r"[.,]\d*[1-9]", text) is not None


def _scored_columns(table: Table) -> list[int]:
    """All the columns but the index of a DataFrame."""
    has_index = table.delimiter is None and not table.names[0]
    first = 1 if has_index else 0
    return list(range(first, len(table.names)))


def _lacks_header(
    columns: Columns, corner: int | None, across: list[int], known_services: Ids
) -> bool:
    table = columns.table
    names = [table.names[column] for column in across]
    if not table.has_header:
        return True
    if is_said_to_have_header(table):
        return False
    if corner is None:
        # One spoiled cell must not turn a row of scores into a header.
        scores = [name for name in names if _is_fraction(name) and name not in known_services]
        return may_lack_header(table, *across) or (table.delimiter is not None and bool(scores))
    if not may_lack_header(table, *across):
        return False
    label = table.names[corner]
    are_ids = counts_up(names) or len(_listed(table, across, known_services)) == len(names)
    if not label or _names_users(label) or RESPONDENT.fits(label) or columns.named(USER) or are_ids:
        return False
    # Numbers beyond the scale of the ratings are ids.
    below = [numbers_in(table, column) for column in across]
    highest = max((values.max(initial=0) for values in below if values is not None), default=0)
    numbers = (float(name.replace(",", ".")) for name in names if name[:1].isdigit())
    return all(number <= max(2 * highest, 10) for number in numbers)


def _axes(columns: Columns) -> tuple[int, list[int]]:
    """The column of user ids, and the columns that may be services."""
    corner = _corner(columns)
    others = [column for column in columns.free if column != corner]
    if 0 in others and not columns.names[0]:  # A leading column with no name is an index.
        others.remove(0)
    return corner, [column for column in others if not _holds_times(columns.table, column)]


def _corner(columns: Columns) -> int:
    """The column that is likeliest to hold the user ids."""
    table = columns.table
    names = columns.names
    if named := columns.named(USER):
        return named[0]
    if _names_users(names[0]):
        return 0
    if (not names[0] or _holds_times(table, 0)) and len(names) > 1 and _names_users(names[1]):
        return 1
    for column, name in enumerate(names):
        if USER.tier_of(name) == 0:
            return column
    for column in columns.called(RESPONDENT):
        if columns.holds_words(column):
            return column
    if len(names) > 2 and _holds_times(table, 0) and _holds_ids(columns, 1):
        return 1
    return 0


def _holds_ids(columns: Columns, column: int) -> bool:
    return columns.holds_words(column) or USER.is_like(columns.names[column])


def _holds_times(table: Table, column: int) -> bool:
    """Whether the column is called a time and holds times, as in a form's export."""
    if not TIME.fits(table.names[column]):
        return False
    first_cells = table.columns[column].slice(0, SAMPLED_TIMES).drop_null().to_pylist()
    return numbers_in(table, column) is None or are_mostly_times([*map(str, first_cells)])


def _names_users(label: str) -> bool:
    return USER.fits(label.partition("/")[0]) or _CORNER.fullmatch(label) is not None


def _listed(table: Table, across: list[int], known_services: Ids) -> list[int]:
    """The columns that the capacities list."""
    names = _as_ids(table, [table.names[column] for column in across])
    known = set(known_services)
    is_known = [bool({name, name.removesuffix(".0")} & known) for name in names.ids]
    is_known.append(False)  # for a blank name, whose code is the last position
    return [column for column, code in zip(across, names.codes, strict=True) if is_known[code]]


def _as_ids(table: Table, names: list[str]) -> IdColumn:
    ids = IdColumn.of(pa.chunked_array([names], pa.string()))
    return ids.cleaned() if table.is_typed else ids
