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
    """Whether it says who answered or when, as a form's export does."""
    name = columns.names[column]
    if columns.is_about_time(column):
        return True
    is_named_so = RESPONDENT.fits(name) or TIME.fits(name) or _NAME_PART.fullmatch(key_of(name))
    return bool(is_named_so) and (
        key_of(name).endswith(("id", "name")) or columns.holds_words(column)
    )


def find_respondent(columns: Columns) -> int:
    """The columns of the wishes must have been taken."""
    for column in columns.free:  # An anonymous form still has its columns for names.
        if RESPONDENT.fits(columns.names[column]) and not columns.values(column):
            columns.take(IGNORE, column)
    others = [k for k in columns.free if not TIME.fits(columns.names[k])]
    others = [k for k in others if not columns.is_about_time(k)]
    others = [column for column in others if columns.names[column]] or others
    if len(others) == 1 and not columns.called(RESPONDENT):
        return columns.take(RESPONDENT, others[0])
    return columns.require(RESPONDENT)[0]


def read_respondents(columns: Columns, column: int) -> IdColumn:
    """This can drop rows, so it comes before any other column is read."""
    keep_one_row_each(columns, column)
    users = read_ids(columns.table, column)
    refuse(columns.table, column, users.blank, "is no user id. Fill it in, or remove the row.")
    warn_of_twins(columns.table, users)
    columns.respondents = users
    return users
