"""Whether a table's first row is its header, where no option has named a column by that row."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Literal

from fastopt.inputs.tables.headerless import counts_up, is_number, numbers_in
from fastopt.inputs.tables.roles import (
    CHOICE,
    PLACE,
    RESPONDENT,
    ROLES_OF,
    TIME,
    USER,
    Role,
    words_of,
)
from fastopt.inputs.tables.table import Table
from fastopt.inputs.tables.times import are_mostly_times, is_time

_SAMPLED_ROWS = 2_000
_IN_PLACE_OF_A_NUMBER = {"", "n a", "none", "null", "inf", "infinite", "unlimited", "no limit"}

Kind = Literal["header", "data", "either"]


def kind_of_first_row(
    table: Table, roles: Mapping[Role, Sequence[int]], known: Callable[[], Iterable[str]]
) -> Kind:
    """What the first row is, to judge by the evidence for a header and for data.

    `roles` has the columns of each role, and `known` gives the ids of the other tables.
    """
    is_header = _shows_a_header(table, roles)
    is_data = _shows_data(table, roles, set(known()))
    if is_header == is_data:
        return "either"
    return "header" if is_header else "data"


def _shows_a_header(table: Table, roles: Mapping[Role, Sequence[int]]) -> bool:
    if not all(table.names[column] for column in roles.get(USER, [0])):
        return True  # the corner of a matrix, or an index
    return any(_is_a_heading(table, column) for column in range(len(table.names)))


def _is_a_heading(table: Table, column: int) -> bool:
    """Whether the first cell is a documented name, or is a word above numbers or times."""
    name = table.names[column]
    below = _cells(table, column)
    if name in below or is_number(name) or words_of(name) in _IN_PLACE_OF_A_NUMBER:
        return False
    documented = (*ROLES_OF[table.what], RESPONDENT, PLACE)
    if any(role.fits(name) for role in documented) or CHOICE.name in words_of(name).split():
        return True
    if not below or any(map(str.isdecimal, name)):
        return False
    return numbers_in(table, column) is not None or are_mostly_times(below)


def _shows_data(table: Table, roles: Mapping[Role, Sequence[int]], known: set[str]) -> bool:
    """Whether a cell of the first row is just what its column's role calls for."""
    if counts_up([name for name in table.names if name]) and len(table.names) > 1:
        return False  # as a program numbers its columns
    for role, columns in roles.items():
        names = [table.names[column] for column in columns]
        if role is CHOICE and len(names) > 1 and counts_up(names):
            continue
        if role.is_numeric and any(map(is_number, names)):
            return True
        if role is TIME and any(map(is_time, names)):
            return True
        alike = known.union(*(_cells(table, column) for column in columns))
        if not alike.isdisjoint(names):
            return True
    return False


def _cells(table: Table, column: int) -> list[str]:
    cells = (cell.strip() for cell in table.columns[column].slice(0, _SAMPLED_ROWS).to_pylist())
    return [cell for cell in cells if cell]
