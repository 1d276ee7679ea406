"""Sign-up forms: a row for each user, with a column for each choice or a ranking in one cell."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastopt.inputs.formats.ragged import advice_on_ragged_lines
from fastopt.inputs.ratings.ranks import CHOICE_WORD, ORDINAL, place_in, place_of, ranking
from fastopt.inputs.ratings.respondents import find_respondent, is_about_the_row, read_respondents
from fastopt.inputs.ratings.scores import Scores
from fastopt.inputs.tables.columns import Columns
from fastopt.inputs.tables.ids import IdColumn, read_ids
from fastopt.inputs.tables.lookalikes import warn_of_twins
from fastopt.inputs.tables.roles import CHOICE, RANKING, RESPONDENT, key_of, words_of
from fastopt.inputs.tables.table import listed, quoted
from fastopt.support.arrays import Ints, offsets_of, positions_within

_SEPARATOR = ";"
_NO_CHOICE = re.compile(r"none|#?n/a|[-\N{HYPHEN}-\N{HORIZONTAL BAR}\N{MINUS SIGN}]+", re.I)
_ANSWERS = {"yes", "no", "maybe", "y", "n", "true", "false", "x"}
_REMARK = re.compile(r"\b(why|reason|comment|explain)")
_PLACE_BEFORE_WORD = rf"{ORDINAL} {CHOICE_WORD}"
_PLACE_AFTER_WORD = rf"{CHOICE_WORD} (?:no |number )?{ORDINAL}"


class _Heading(NamedTuple):
    """A header that speaks of a place in the user's list."""

    column: int
    place: int
    template: str
    """The header with # for its place. Empty for a documented name, such as `1st choice`."""
    is_a_place: bool
    """Whether the number can only be a place. In `Rank project 1` it may be part of a name."""


def choice_columns(columns: Columns, known: set[str]) -> dict[int, int]:
    """The place of each column in the user's list. Empty unless this is certainly a form."""
    headed = [_heading(columns, column) for column in columns.free]
    possible = [each for each in headed if each is not None]
    headings = [each for each in possible if _may_be_a_choice(columns, each, possible, known)]
    places: dict[int, int] = {}
    doubts = []
    for place in sorted({each.place for each in headings}):
        rivals = [each for each in headings if each.place == place]
        plain = [each for each in rivals if not each.template]
        backed = plain or [each for each in rivals if _is_backed(columns, each, headings, known)]
        if known and not backed:
            continue
        likeliest = backed or rivals
        places[likeliest[0].column] = place
        if len(backed) != 1:
            doubts += [each.column for each in likeliest]
    if 1 not in places.values():
        return {}
    if doubts:
        names = listed(columns.names[column] for column in doubts)
        columns.propose(f"cannot tell which of {names} are choices.", {CHOICE: [*places]})
    return places


def propose_choices(columns: Columns, known: set[str]) -> dict[int, int]:
    """The places of columns that seem to be choices under any header. The user has to confirm."""
    spare = [k for k in columns.spare if not is_about_the_row(columns, k)]
    worded = [k for k in spare if columns.holds_words(k) and not _holds_answers(columns, k)]
    if known:
        likely = [k for k in worded if columns.values(k) & known]
    else:
        likely = [k for k in worded if columns.values(k) & _values(columns, {*worded} - {k})]
    scored = [k for k in spare if columns.values(k) and not columns.holds_words(k)]
    is_outnumbered = len(likely) <= len(scored) and not (known and len(likely) > 1)
    is_one_among_many = len(likely) == 1 and len(columns.spare) > 2
    if is_outnumbered or is_one_among_many or _share_with_repeats(columns, likely) > 0.25:
        return {}
    names = listed(columns.names[column] for column in likely)
    cause = f"the cells under {names} seem to be choices, but no documented name says so."
    columns.propose(cause, {CHOICE: likely})
    return {column: place for place, column in enumerate(likely, start=1)}


def _share_with_repeats(columns: Columns, choices: list[int]) -> float:
    """The share of the sampled rows that name a service twice."""
    repeats = []
    for row in zip(*map(columns.sample, choices), strict=True):
        services = [cell for cell in row if cell and not _NO_CHOICE.fullmatch(cell)]
        repeats.append(len(set(services)) < len(services))
    return float(np.mean(repeats))


def read_choices(columns: Columns, places: dict[int, int], known: set[str]) -> Scores:
    columns.take(CHOICE, *places)
    users = read_respondents(columns, find_respondent(columns))
    if not columns.named(CHOICE):
        _warn_of_further_choices(columns, [*places], known)
    cells = [read_ids(columns.table, column).without_float_tails() for column in places]
    services = IdColumn.of(
        pa.chunked_array([each.by_row.cast(pa.large_string()) for each in cells])
    )
    row = np.tile(np.arange(len(columns.table)), len(places))
    rank = np.repeat([*places.values()], len(columns.table))
    return _ranked(columns, users, services, row, rank, known)


def ranking_column(columns: Columns, known: set[str]) -> int | None:
    """The column whose cells are like `A;B;C;`."""
    lists = [k for k in columns.free if any(_SEPARATOR in cell for cell in columns.sample(k))]
    if known:
        lists = [k for k in lists if _entries(columns, k) & known and not columns.values(k) & known]
    if not lists:
        return _ranking_with_commas(columns, known)
    called = [k for k in lists if RANKING.is_like(columns.names[k])]
    others = [k for k in columns.spare if k not in lists and not is_about_the_row(columns, k)]
    if others and not (known or called):
        return None
    likely = called or lists
    if len(likely) > 1:
        columns.reading.problems.add(columns.ambiguity(RANKING, likely))
    return likely[0]


def _ranking_with_commas(columns: Columns, known: set[str]) -> int | None:
    """The column whose cells are like `A,B,C`.

    A comma may be part of a service's name, so only the header `ranking` is certain.
    """
    for column in columns.free:
        if not columns.holds_words(column):
            continue
        lists = [cell for cell in columns.values(column) - known if "," in cell]
        if not lists:
            continue
        name = columns.names[column]
        if key_of(name) == RANKING.name:
            return column
        entries = {entry.strip() for cell in lists for entry in cell.split(",")}
        if entries <= known or (not known and RANKING.is_like(name)):
            cause = f"the cells under {quoted(name)} seem to list services, best first."
            columns.propose(cause, {RANKING: [column]})
            return column
    return None


def read_rankings(columns: Columns, column: int, known: set[str]) -> Scores:
    columns.take(RANKING, column)
    if len(columns.names) == 1:
        cause = f"no user column among {listed(columns.names)}. Add a column 'user'."
        raise columns.table.fault(f"{cause} {advice_on_ragged_lines()}")
    users = read_respondents(columns, find_respondent(columns))
    cells = read_ids(columns.table, column)
    separator = _separator(columns, cells, known)
    lists = pc.split_pattern(cells.by_row.fill_null(""), separator)
    lengths = np.asarray(pc.list_value_length(lists), dtype=np.int64)
    services = IdColumn.of(pa.chunked_array([pc.list_flatten(lists)])).cleaned()
    row = np.repeat(np.arange(len(columns.table)), lengths)
    rank = positions_within(offsets_of(lengths)) + 1
    return _ranked(columns, users, services, row, rank, known)


def _separator(columns: Columns, rankings: IdColumn, known: set[str]) -> str:
    """The semicolon, unless the rankings have none, and have commas."""
    has_commas = any("," in text and text not in known for text in rankings.ids)
    if not has_commas or any(_SEPARATOR in text for text in rankings.ids):
        return _SEPARATOR
    with_comma = [name for name in known if "," in name]
    if with_comma:
        cure = f"Separate the services of a ranking by {_SEPARATOR!r}."
        raise columns.table.fault(
            f"the service {quoted(min(with_comma))} has a comma in its name. {cure}"
        )
    columns.remark("split each ranking at its commas.")
    return ","


def _ranked(
    columns: Columns, users: IdColumn, services: IdColumn, row: Ints, rank: Ints, known: set[str]
) -> Scores:
    is_none = [name not in known and bool(_NO_CHOICE.fullmatch(name)) for name in services.ids]
    if any(is_none):
        columns.remark(f"read {listed(services.ids[is_none])} as blank.")
        services = services.without(np.array(is_none))
    warn_of_twins(columns.table, services)
    ranks = np.where(services.blank, np.nan, rank)
    source = replace(columns.table, columns=[])
    return ranking(Scores(source, users.take(row), services, ranks, row=row), ranks)


def _heading(columns: Columns, column: int) -> _Heading | None:
    words = re.sub(r"(?<=[a-z])(?=\d)", " ", words_of(columns.names[column]))
    plain = place_in(re.sub(r"\([^\d(]*\)", "", columns.names[column]))
    if plain is not None and not words.isdecimal():
        return _Heading(column, plain, template="", is_a_place=True)
    if _REMARK.search(words) or not re.search(rf"\b{CHOICE_WORD}\b", words):
        return None
    for pattern in (_PLACE_BEFORE_WORD, _PLACE_AFTER_WORD, ORDINAL):
        # In "Year 7 choice 1" and in "Choice of year 7: 1st choice", the last one counts.
        found = list(re.finditer(rf"\b(?={pattern}\b)", words))
        if not found:
            continue
        ordinal = found[-1][1]
        if pattern == _PLACE_BEFORE_WORD and ordinal.isdecimal():
            continue
        start, end = found[-1].span(1)
        template = f"{words[:start]}#{words[end:]}"
        is_a_place = pattern != ORDINAL or not ordinal.isdecimal()
        return _Heading(column, place_of(ordinal), template, is_a_place)
    return None


def _may_be_a_choice(
    columns: Columns, heading: _Heading, headings: list[_Heading], known: set[str]
) -> bool:
    """Whether the cells under a heading may be services.

    Numbers are scores, unless the headers or the capacities say that they are services' ids.
    """
    column = heading.column
    values = columns.values(column)
    if not heading.template and _has_its_word(columns, heading):
        return True
    if columns.holds_words(column) or not values:
        return not _holds_answers(columns, column)
    could_be_ranks = values <= {*map(str, range(len(headings) + 1))}
    if columns.reading.ranks and could_be_ranks:
        return False
    if known:
        return bool(values & known)
    if not any(_has_its_word(columns, each) for each in headings):  # a bare "2nd"
        return False
    others = {k for k in columns.spare[1:] if not RESPONDENT.fits(columns.names[k])} - {column}
    is_only_one = all(map(columns.holds_words, others))
    return heading.is_a_place and (len({each.place for each in headings}) > 1 or is_only_one)


def _has_its_word(columns: Columns, heading: _Heading) -> bool:
    return re.search(CHOICE_WORD, columns.names[heading.column].casefold()) is not None


def _is_backed(
    columns: Columns, heading: _Heading, headings: list[_Heading], known: set[str]
) -> bool:
    """Whether something besides its header says that a column is a choice."""
    others = [each for each in headings if each.place != heading.place]
    services = known or _values(columns, {each.column for each in others})
    is_one_of_a_series = any(each.template == heading.template for each in others)
    return bool(columns.values(heading.column) & services) or is_one_of_a_series or not others


def _warn_of_further_choices(columns: Columns, taken: list[int], known: set[str]) -> None:
    """Warn of each unused column that may be a choice. Each proposal includes those before."""
    services = known or _values(columns, {*taken})
    for column in columns.free:
        name = columns.names[column]
        values = columns.values(column)
        is_called_so = CHOICE.is_like(name) and not _REMARK.search(words_of(name))
        holds_services = len(values & services) > len(values) / 2 and columns.holds_words(column)
        if holds_services or (is_called_so and values and not _holds_answers(columns, column)):
            doubt = f"{quoted(name)} was not used. If it is a further choice,"
            taken = [*taken, column]
            columns.warn(doubt, {CHOICE: taken})


def _holds_answers(columns: Columns, column: int) -> bool:
    values = {value.casefold() for value in columns.values(column)}
    return bool(values) and values <= _ANSWERS and values != {"x"} and values != {"x", "y"}


def _values(columns: Columns, among: set[int]) -> set[str]:
    return set().union(*map(columns.values, among))


def _entries(columns: Columns, column: int) -> set[str]:
    return {part.strip() for cell in columns.values(column) for part in cell.split(_SEPARATOR)}
