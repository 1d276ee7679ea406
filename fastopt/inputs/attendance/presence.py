"""A column that says whether the user in a row attends."""

import re

import numpy as np

from fastopt.inputs.tables.answers import LIKE_NO, LIKE_YES, NO, OWN_ANSWERS, YES
from fastopt.inputs.tables.columns import Columns
from fastopt.inputs.tables.ids import read_ids
from fastopt.inputs.tables.number_columns import refuse
from fastopt.inputs.tables.roles import (
    ABSENT,
    PLACE,
    PRESENT,
    PRESENT_VALUE,
    RANK,
    RATING,
    RESPONDENT,
    ROUND,
    SERVICE,
    TIME,
    Role,
    words_of,
)
from fastopt.inputs.tables.table import listed, quoted
from fastopt.support.arrays import Bools, Ids

_LITERAL = {"present": True, "absent": False}
_OF_THE_PAST = re.compile(r"\b(last|before|previous\w*|prior|ever|first)\b")
_OF_NO_BEARING = re.compile(r"reason|why|note|comment|remark|name|mail|phone")
_SAYS_PRESENT = re.compile(r"\b(came|here|confirmed|accepted)\b")
_DENIAL = re.compile(r"\b(not|never)\b")
_OTHER_ROLES = (RESPONDENT, TIME, SERVICE, ROUND, RANK, PLACE, RATING)
_MOST_KINDS_OF_ANSWER = 3


def read_presence(columns: Columns, is_final: bool = False) -> Bools | None:
    """Per row, whether its user attends. None where no column says.

    If the step `is_final`, the user must give a role to any column that might say so.
    """
    if values := columns.reading.named(columns.what, PRESENT_VALUE):
        return _by_value(columns, values)
    found = _presence_columns(columns)
    if not found:
        _doubt_the_unused(columns, is_final)
        return None
    role, column = found[0]
    if len(found) > 1:
        names = listed(columns.names[k] for _, k in found)
        columns.propose(f"the columns {names} could each say who attends.", {role: [column]})
    columns.take(role, column)
    # For each word, whether it means that the user attends.
    meaning = dict.fromkeys(YES, role is PRESENT) | dict.fromkeys(NO, role is ABSENT) | _LITERAL
    if columns.values(column) and not _words(columns, column) & meaning.keys():
        _propose_a_value(columns, column)
        return None
    said = _said(columns, column)
    cure = "Correct it, or give the value that means present the role present_value."
    refuse(columns.table, column, ~np.isin(said, [*meaning]), f"is neither yes nor no. {cure}")
    attends = np.isin(said, [word for word in meaning if meaning[word]])
    _remark_on_absences(columns, column, attends)
    return attends


def _presence_columns(columns: Columns) -> list[tuple[Role, int]]:
    """The columns that an option, or else a documented name, gives the role present or absent."""
    roles = (PRESENT, ABSENT)
    named = [(role, k) for role in roles for k in columns.named(role)]
    if named:
        return named
    return [(role, k) for role in roles for k in columns.free if _is_documented(columns, role, k)]


def _by_value(columns: Columns, values: list[str]) -> Bools:
    """Per row, whether it has one of the values that mean present."""
    wanted = {value.strip().casefold() for value in values}
    found = columns.named(PRESENT) or columns.named(ABSENT)
    if not found:
        found = [column for column in columns.free if _words(columns, column) & wanted]
    if len(found) > 1:
        columns.reading.problems.add(columns.ambiguity(PRESENT, found))
    if found:
        attends = np.isin(_said(columns, found[0]), [*wanted])
        if attends.any():
            columns.take(PRESENT, found[0])
            _remark_on_absences(columns, found[0], attends)
            return attends
    raise columns.table.fault(f"no row says {listed(values)}. Correct the present_value.")


def _is_documented(columns: Columns, role: Role, column: int) -> bool:
    """Whether the column has a documented name of the role, and cells to match.

    A count or a share of past attendance does not match, nor a sheet that nobody has ticked yet.
    """
    if not role.fits(columns.names[column]):
        return False
    words = _words(columns, column)
    if not words:
        return role is ABSENT
    return words <= YES | NO or columns.holds_words(column)


def _doubt_the_unused(columns: Columns, is_final: bool) -> None:
    """Propose a role for each unused column that may say who attends, or at least warn of it."""
    for column in columns.free:
        if _is_an_index(columns, column) or _has_another_meaning(columns, column):
            continue
        name = columns.names[column]
        words = _words(columns, column)
        role = ABSENT if ABSENT.is_like(name) else PRESENT
        is_yes_no = bool(words) and words <= YES | NO
        is_about_now = role.is_like(name) and not _OF_THE_PAST.search(words_of(name))
        if words & _LITERAL.keys() and words <= {*_LITERAL, *YES, *NO}:
            _propose(columns, PRESENT, column)
        elif is_yes_no and (is_about_now or is_final):
            _propose(columns, role, column)
        elif is_final and PRESENT.fits(name) and not words:
            _propose(columns, PRESENT, column)
        elif (words & {*_LITERAL, "yes", "no"} and is_about_now) or (
            is_final and _may_tell_attendance(columns, column)
        ):
            _propose_a_value(columns, column)
        elif is_yes_no and not words.isdisjoint({"yes", "no", "y", "n", "true", "false", "x"}):
            doubt = f"the yes/no column {quoted(name)} was not used. If yes means {role.name},"
            columns.warn(doubt, {role: [column]})
        elif words & _LITERAL.keys() or (is_about_now and columns.holds_words(column)):
            _warn_of_a_value(columns, column)


def _is_an_index(columns: Columns, column: int) -> bool:
    """Whether the column is a DataFrame's index, with any rows left, or that of `to_csv`."""
    if column != 0 or columns.names[column]:
        return False
    cells = columns.sample(column)
    are_row_numbers = all(map(str.isdecimal, cells)) and len({*cells}) == len(cells)
    return columns.table.delimiter is None or are_row_numbers


def _has_another_meaning(columns: Columns, column: int) -> bool:
    """Whether the column's name gives it another role, as in a table of published places.

    A `day` that holds yes and no is a register all the same.
    """
    name = columns.names[column]
    answers = (_words(columns, column) & {*YES, *NO, *_LITERAL}) - {"1"}
    return name in OWN_ANSWERS or (not answers and any(role.fits(name) for role in _OTHER_ROLES))


def _warn_of_a_value(columns: Columns, column: int) -> None:
    unused = f"{quoted(columns.names[column])} was not used."
    if values := _saying_present(columns, column):
        doubt = f"{unused} If {listed(values)} means present,"
        columns.warn(doubt, {PRESENT: [column], PRESENT_VALUE: values})
    else:
        doubt = f"{unused} If it says who attends, put in the VALUE that means present, and"
        columns.warn(doubt, {PRESENT: [column], PRESENT_VALUE: ["VALUE"]})


def _may_tell_attendance(columns: Columns, column: int) -> bool:
    name = columns.names[column]
    cells = {cell.casefold() for cell in columns.sample(column)}
    if not name or cells == {""}:
        return False
    if PRESENT.is_like(name) or ABSENT.is_like(name) or "present" in cells:
        return not _OF_NO_BEARING.search(words_of(name))
    is_harmless = _OF_NO_BEARING.search(words_of(name)) or columns.is_about_time(column)
    return not is_harmless and 1 < len(cells) <= _MOST_KINDS_OF_ANSWER


def _propose(columns: Columns, role: Role, column: int) -> None:
    meaning = "who is absent" if role is ABSENT else "who is present"
    cause = (
        f"{quoted(columns.names[column])} seems to say {meaning}, but is no documented name. "
        "If it does not, give it the role ignore."
    )
    columns.take(role, column)
    columns.propose(cause, {role: [column]})


def _propose_a_value(columns: Columns, column: int) -> None:
    cause = (
        f"{quoted(columns.names[column])} may say who attends, by "
        f"{listed(sorted(columns.values(column)))}. If it does not, give it the role ignore. "
        "Otherwise say which value means present."
    )
    named = [] if columns.named(PRESENT) or columns.named(ABSENT) else [column]
    columns.take(PRESENT, column)
    if values := _saying_present(columns, column):
        columns.propose(cause, {PRESENT: named, PRESENT_VALUE: values})
    else:
        cause += " Put it in place of VALUE."
        columns.propose(cause, {PRESENT: named, PRESENT_VALUE: ["VALUE"]})


def _saying_present(columns: Columns, column: int) -> list[str]:
    """The values that seem to mean present. Empty if they could leave out another that does."""
    is_of_absence = ABSENT.is_like(columns.names[column])
    agreeing = LIKE_NO if is_of_absence else LIKE_YES
    denying = LIKE_YES if is_of_absence else LIKE_NO
    values = sorted(columns.values(column))
    absent = [
        value
        for value in values
        if value.casefold() in denying or ABSENT.is_like(value) or _DENIAL.search(words_of(value))
    ]
    others = [value for value in values if value not in absent]
    present = [
        value
        for value in others
        if value.casefold() in agreeing
        or PRESENT.is_like(value)
        or _SAYS_PRESENT.search(words_of(value))
    ]
    return present if present == others or len(values) == 2 else []


def _remark_on_absences(columns: Columns, column: int, attends: Bools) -> None:
    absent = f"{np.count_nonzero(~attends):,} of {len(attends):,} rows"
    columns.remark(f"{quoted(columns.names[column])} marks {absent} as absent.")


def _words(columns: Columns, column: int) -> set[str]:
    return {value.casefold() for value in columns.values(column)}


def _said(columns: Columns, column: int) -> Ids:
    cells = read_ids(columns.table, column)
    words = [text.strip().casefold().removesuffix(".0") for text in cells.ids]
    return np.array([*words, ""], dtype=object)[cells.codes]
