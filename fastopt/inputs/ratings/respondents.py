"""The user of each row, in a table with a row for each user."""

import re

from fastopt.inputs.tables.columns import Columns
from fastopt.inputs.tables.ids import IdColumn, read_ids
from fastopt.inputs.tables.latest_rows import keep_one_row_each
from fastopt.inputs.tables.lookalikes import warn_of_twins
from fastopt.inputs.tables.number_columns import refuse
from fastopt.inputs.tables.roles import IGNORE, RESPONDENT, TIME, key_of

_NAME_PART = re.compile(r"(first|last|given|family|sur|fore)name")


def is_about_the_row(columns: Columns, column: int) -> bool:
    """Whether the column says who answered or when, as a form's export does."""
    name = columns.names[column]
    if columns.is_about_time(column):
        return True
    key = key_of(name)
    if not (RESPONDENT.fits(name) or TIME.fits(name) or _NAME_PART.fullmatch(key)):
        return False
    return key.endswith(("id", "name")) or columns.holds_words(column)


def find_respondent(columns: Columns) -> int:
    """Take and return the column of the users. Those of the wishes must have been taken."""
    for column in columns.free:  # An anonymous form still has its columns for names.
        if RESPONDENT.fits(columns.names[column]) and not columns.values(column):
            columns.take(IGNORE, column)
    others = [k for k in columns.free if not TIME.fits(columns.names[k])]
    others = [k for k in others if not columns.is_about_time(k)]
    others = columns.without_index(others)
    if len(others) == 1 and not columns.called(RESPONDENT):
        return columns.take(RESPONDENT, others[0])
    return columns.require(RESPONDENT)[0]


def read_respondents(columns: Columns, column: int) -> IdColumn:
    """The user of each row. This can drop rows, so call it before any other column is read."""
    keep_one_row_each(columns, column)
    users = read_ids(columns.table, column)
    refuse(columns.table, column, users.blank, "is no user id. Fill it in, or remove the row.")
    warn_of_twins(columns.table, users)
    columns.respondents = users
    return users
