"""Telling the shape of a table of ratings: pairs, a matrix, a form's choices, or its grid."""

from fastopt.inputs.formats.ragged import advice_on_ragged_lines
from fastopt.inputs.ratings.choice_sheets import (
    choice_columns,
    propose_choices,
    ranking_column,
    read_choices,
    read_rankings,
)
from fastopt.inputs.ratings.grids import find_grid, read_grid
from fastopt.inputs.ratings.matrix import is_wide, read_wide
from fastopt.inputs.ratings.pairs import lists_pairs, read_pairs
from fastopt.inputs.ratings.scores import Scores
from fastopt.inputs.tables.columns import Columns
from fastopt.inputs.tables.headerless import is_number, may_lack_header
from fastopt.inputs.tables.roles import CHOICE, PLACE, RANK, RANKING, RATING, SERVICE, USER
from fastopt.inputs.tables.table import listed
from fastopt.support.arrays import Ids


def read_ratings(columns: Columns, known_services: Ids) -> Scores:
    """Read a table of ratings in whichever shape it has.

    Options decide first, and then names. The services known from the capacities are evidence.
    """
    table = columns.table
    reading = columns.reading
    known = set(known_services)
    if not len(table):
        raise table.fault("there are no rows below the header. Add user, service and rating rows.")
    if named := columns.named(CHOICE):
        return read_choices(columns, {k: place for place, k in enumerate(named, start=1)}, known)
    if named := columns.named(RANKING):
        return read_rankings(columns, named[0], known)
    if reading.layout == "long" or columns.named(RATING) or columns.named(RANK):
        return read_pairs(columns, known_services)
    is_log = columns.called(USER) and columns.called(SERVICE)
    if is_log and reading.layout is None and (reading.period or reading.duplicates == "sum"):
        return read_pairs(columns, known_services)
    is_listed = not known.isdisjoint(columns.names)
    has_values = any(map(columns.called, (RATING, RANK, PLACE)))
    is_long = bool(columns.called(SERVICE)) and has_values
    if reading.layout != "bare" and not (is_long or is_listed):
        grid = find_grid(columns, known)
        if grid is not None:
            return read_grid(columns, grid)
        form = _read_form(columns, known) if reading.layout is None else None
        if form is not None:
            return form
    if reading.layout is not None:
        return read_wide(columns, known_services)
    if not columns.named(SERVICE) and is_wide(columns, known_services):
        return read_wide(columns, known_services)
    if has_values or columns.called(SERVICE) or lists_pairs(table, known_services):
        return read_pairs(columns, known_services)
    return _propose_a_shape(columns, known_services)


def _read_form(columns: Columns, known: set[str]) -> Scores | None:
    """The ratings of a form with choices or rankings, or None if the table is no such form."""
    places = {} if columns.reading.scores else choice_columns(columns, known)
    if places:
        return read_choices(columns, places, known)
    column = ranking_column(columns, known)
    if column is not None:
        return read_rankings(columns, column, known)
    places = propose_choices(columns, known)
    return read_choices(columns, places, known) if places else None


def _propose_a_shape(columns: Columns, known_services: Ids) -> Scores:
    """Say what the table seems to be. This always ends in an error, here or in `read_pairs`."""
    table = columns.table
    spare = columns.spare
    cause = f"cannot tell what the columns {listed(table.names)} hold."
    if len(table.names) == 1:
        cure = "Add the header user,service,rating, or name the `delimiter`."
        if _has_lines_of_choices(columns):
            cure += f" {advice_on_ragged_lines()}"
        raise table.fault(f"{cause} {cure}")
    if not spare or any(may_lack_header(table, column) for column in spare):
        raise table.fault(
            f"{cause} Add a header. Without one, `layout='long'` takes the first three as the "
            "user, the service and the rating. For a column per service, use `layout='wide'` if "
            "the first holds user ids, and `layout='bare'` if none does."
        )
    untimed = [column for column in spare if not columns.is_about_time(column)]
    first = (columns.named(USER) or columns.called(USER) or untimed or spare)[0]
    has_repeats = len(columns.values(first)) < sum(map(bool, columns.sample(first)))
    others = [column for column in spare if column != first]
    is_unlisted = len(known_services) > 0 and {*known_services}.isdisjoint(table.names)
    if has_repeats or is_unlisted or any(map(columns.holds_words, others)):
        return read_pairs(columns, known_services)
    cause += (
        " With a row for each rating, give `layout='long'`. It seems to have one for each user."
    )
    columns.propose(cause, {USER: [first]})
    raise columns.reading.problems.error()


def _has_lines_of_choices(columns: Columns) -> bool:
    """Whether the only column's cells are several words, and are no users with their scores."""
    lines = [cell.split() for cell in (columns.names[0], *columns.sample(0)) if cell]
    is_scored = len({*map(len, lines)}) == 1 and is_number(lines[-1][-1])
    return any(len(words) > 1 for words in lines) and not is_scored
