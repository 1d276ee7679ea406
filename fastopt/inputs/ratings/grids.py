"""A form's grid: one question, with a column `Question [Service]` for each service."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from fastopt.inputs.ratings.matrix import scores_in_matrix, services_named
from fastopt.inputs.ratings.ranks import CHOICE_WORD, place_in, ranking, without_zeros
from fastopt.inputs.ratings.respondents import find_respondent, is_about_the_row, read_respondents
from fastopt.inputs.ratings.scores import Scores
from fastopt.inputs.tables.columns import Columns
from fastopt.inputs.tables.ids import read_ids
from fastopt.inputs.tables.number_columns import read_numbers, refuse
from fastopt.inputs.tables.roles import IGNORE, words_of
from fastopt.inputs.tables.table import Table, listed, quoted
from fastopt.support.arrays import Floats

_BRACKETS = re.compile(r"([^\[]*)\[(.+)\]", re.DOTALL)
_DASH = re.compile(" [-\N{EN DASH}\N{EM DASH}] ")
_ASKS = re.compile(r"\b(rank|rate|rating|cho[io]|prefer|how|which|what|please)|\?|^$", re.I)
_ASKS_FOR_WISHES = re.compile(r"\b(rank|rate|rating|cho[io]|prefer|like|want)", re.I)
_ASKS_FOR_RANKS = re.compile(r"(please )?rank\b(?!.*(\d|high|low|worst|least|most))")


class Grid(NamedTuple):
    """A question, and the service that each of its columns asks about."""

    question: str
    services: dict[int, str]


def find_grid(columns: Columns, known: set[str]) -> Grid | None:
    grids = [grid for grid in _grids(columns) if _holds_wishes(columns, grid)]
    of_services = [grid for grid in grids if not known.isdisjoint(grid.services.values())]
    if of_services:
        grids = of_services
    elif not columns.table.codes:
        grids = _surely_questions(columns, grids)
    if len(grids) > 1:
        grids.sort(key=lambda each: _unlikeliness(columns, each))
        questions = listed(each.question for each in grids)
        others = [column for each in grids[1:] for column in each.services]
        columns.propose(f"the questions {questions} could each be the ratings.", {IGNORE: others})
    return grids[0] if grids else None


def read_grid(columns: Columns, grid: Grid) -> Scores:
    reading = columns.reading
    across = [*grid.services]
    columns.take("scores", *across)
    users = read_respondents(columns, find_respondent(columns))
    services = services_named(columns.table, [*grid.services.values()])
    is_worded = any(map(columns.holds_words, across)) and _has_places(columns, across)
    read = _read_places if is_worded else read_numbers
    values = np.column_stack([read(columns.table, column) for column in across])
    scores = scores_in_matrix(columns, users, services, values)
    if not (is_worded or reading.ranks or _are_ranks(columns, grid, scores.rating)):
        return scores
    columns.take("ranks", *across)
    if not (is_worded or reading.ranks):
        columns.remark("the question asks for ranks, so 1 is the favourite. If not: `scores=True`.")
    return without_zeros(ranking(scores, scores.rating))


def _surely_questions(columns: Columns, grids: list[Grid]) -> list[Grid]:
    """The grids that ask something, or else the only grid of a table that holds nothing more.

    Brackets alone are not enough: `Yoga [Mon]` and `Yoga [Tue]` may as well be two services.
    """
    asked = [
        grid
        for grid in grids
        if _ASKS.search(grid.question) or _has_places(columns, [*grid.services])
    ]
    if asked:
        return asked
    if len(grids) != 1 or len(grids[0].services) < 2:
        return []
    others = [column for column in columns.spare[1:] if column not in grids[0].services]
    return grids if all(is_about_the_row(columns, column) for column in others) else []


def _unlikeliness(columns: Columns, grid: Grid) -> tuple[bool, bool]:
    """A sort key that puts last the questions answered in words, or that ask for no wishes."""
    across = [*grid.services]
    is_worded = any(map(columns.holds_words, across)) and not _has_places(columns, across)
    return is_worded, _ASKS_FOR_WISHES.search(grid.question) is None


def _grids(columns: Columns) -> list[Grid]:
    """The free columns, grouped by the question in their headers."""
    questions: dict[str, dict[int, str]] = defaultdict(dict)
    by_code: dict[str, list[int]] = defaultdict(list)
    for column in columns.free:
        if found := _BRACKETS.fullmatch(columns.names[column]):
            questions[found[1].rstrip()][column] = found[2].strip()
        elif columns.table.codes and _DASH.search(columns.names[column]):
            by_code[columns.table.codes[column].rpartition("_")[0]].append(column)
    for own in by_code.values():  # Qualtrics writes `Question - Service`
        question = _shared_question([columns.names[column] for column in own])
        if question:
            start = len(question) + len(" - ")
            questions[question] = {column: columns.names[column][start:].strip() for column in own}
    return [Grid(question, services) for question, services in questions.items()]


def _shared_question(headers: list[str]) -> str:
    """The start that the headers share, up to a dash. Each one's last part is left over."""
    split = [_DASH.split(header)[:-1] for header in headers]
    shared = []
    for parts in zip(*split, strict=False):
        if len(set(parts)) > 1:
            break
        shared.append(parts[0])
    return " - ".join(shared)


def _holds_wishes(columns: Columns, grid: Grid) -> bool:
    """Whether the cells rate services. They do not if the brackets hold the places."""
    question, services = grid
    if all(place_in(name) and not name.isdecimal() for name in services.values()):
        return False
    if not all(map(str.isdecimal, services.values())) or _has_places(columns, [*services]):
        return True
    is_of_places = re.search(rf"{CHOICE_WORD}$", words_of(question)) and not columns.reading.ranks
    return not (is_of_places or any(map(columns.holds_words, services)))


def _has_places(columns: Columns, across: list[int]) -> bool:
    """Whether a cell names a place in words, as `1st choice` does."""
    values = (value for column in across for value in columns.values(column))
    return any(place_in(value) and not value.isdecimal() for value in values)


def _read_places(table: Table, column: int) -> Floats:
    cells = read_ids(table, column)
    places = np.array([*(place_in(text) or -1 for text in cells.ids), np.nan])[cells.codes]
    cure = "Write it like '1st choice', or leave the cell blank."
    refuse(table, column, places < 0, f"is no place in a ranking. {cure}")
    return places


def _are_ranks(columns: Columns, grid: Grid, values: Floats) -> bool:
    words = words_of(grid.question)
    could_be = np.isin(values, np.arange(len(grid.services) + 1)).all()
    if columns.reading.scores or not could_be or not re.search(r"\brank", words):
        return False
    if not _ASKS_FOR_RANKS.match(words):
        cause = (
            f"cannot tell from {quoted(grid.question)} whether the highest value is the favourite, "
            "as in scores, or 1 is."
        )
        columns.propose(cause, {}, ["`ranks=True`"])
    return True
