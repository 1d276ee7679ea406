"""Ratings with a row for each pair of user and service."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from fastopt.inputs.ratings.ranks import look_like_ranks, ranking, without_zeros
from fastopt.inputs.ratings.scores import Scores
from fastopt.inputs.ratings.visits import visits_in
from fastopt.inputs.tables.columns import Columns
from fastopt.inputs.tables.guessing import could_be
from fastopt.inputs.tables.headerless import may_lack_header, numbers_in, with_first_row
from fastopt.inputs.tables.ids import BLANK, overlap, read_ids
from fastopt.inputs.tables.latest_rows import is_latest
from fastopt.inputs.tables.lookalikes import warn_of_twins
from fastopt.inputs.tables.moments import arrival_columns, with_moments
from fastopt.inputs.tables.number_columns import read_counts, read_numbers, refuse
from fastopt.inputs.tables.periods import (
    Periods,
    advice_on_period,
    find_period,
    read_periods,
    unused_period,
)
from fastopt.inputs.tables.roles import (
    EMPTY_CATEGORIES,
    PLACE,
    RANK,
    RATING,
    SERVICE,
    TIED,
    TIME,
    USER,
)
from fastopt.inputs.tables.table import Table, listed, quoted
from fastopt.support.arrays import Bools, Ids, pair_keys
from fastopt.support.display import counted

_LOWEST_TIMESTAMP = 1e8


def lists_pairs(table: Table, known_services: Ids) -> bool:
    """Whether a table with no header surely has a user, a service and a rating in each row."""
    if len(table.names) not in (3, 4) or not may_lack_header(table, 2):
        return False
    whole = with_first_row(table, table.names)
    users, services, ratings, *rest = (numbers_in(whole, k) for k in range(len(table.names)))
    if ratings is None or any(
        ids is not None and (np.nan_to_num(ids) % 1).any() for ids in (users, services)
    ):
        return False
    service_ids = read_ids(whole, 1)
    if users is None:
        has_pairs = len(read_ids(whole, 0).ids) < len(whole)
    else:  # ids far beyond the scale of the ratings
        has_pairs = services is not None and min(users.max(), services.max()) > 2 * ratings.max()
    has_times = any(each is None or each.min(initial=np.inf) > _LOWEST_TIMESTAMP for each in rest)
    if services is None or has_times:
        return True
    if rest:
        return False
    could_be_a_matrix = len(known_services) == len(table.names)
    are_listed = overlap(service_ids, known_services) == len(service_ids.ids)
    return bool(has_pairs or (are_listed and not could_be_a_matrix))


def read_pairs(columns: Columns, known_services: Ids) -> Scores:
    _keep_first_row_if_data(columns)
    when = find_period(columns)
    arrival = arrival_columns(columns, when)
    merged = unused_period(columns)
    is_counted = _is_log_of_visits(columns, merged)
    if is_counted:
        user, service = columns.require(USER, SERVICE, known={USER: [], SERVICE: [*known_services]})
        rating = rank_column = None
    else:
        user, service, rating, rank_column = _roles(columns, known_services)
    if when is None:
        _doubt_unused_times(columns, merged)
    periods = None
    if when is not None:
        periods = read_periods(columns.table, when, _needing_periods(columns, service))
        periods = with_moments(columns.table, arrival, periods, periods.of_row != BLANK)
    if columns.reading.duplicates == "last":
        time = when if columns.reading.period != "round" else arrival.times
        periods = _keep_latest(columns, user, service, periods, time)
    table = columns.table
    rank = None if rank_column is None else read_numbers(table, rank_column, whole=True)
    with ThreadPoolExecutor(1) as pool:  # Arrow parses the scores while the ids are numbered.
        parsing = pool.submit(lambda: rank if rating is None else read_numbers(table, rating))
        users = read_ids(table, user)
        services = read_ids(table, service)
        values = np.where(services.blank, np.nan, 1) if is_counted else np.asarray(parsing.result())
    for role, column, ids in ((USER, user, users), (SERVICE, service, services)):
        message = f"is no {role.name} id. Fill it in, or remove the row."
        refuse(table, column, ids.blank & ~np.isnan(values), message)
        warn_of_twins(table, ids)
    visits = None
    if periods is not None:
        visits, users = visits_in(users, periods)
    advice = "" if merged is None else advice_on_period(columns.names[merged])
    scores = Scores(
        replace(table, columns=[]), users, services, values, visits=visits, period_advice=advice
    )
    if is_counted:
        return replace(scores, is_counted=True)
    skips = columns.find(EMPTY_CATEGORIES)
    if skips is not None:
        empty = np.nan_to_num(read_counts(table, skips)).astype(np.int64)
        scores = replace(scores, empty_categories=empty)
    if rating is None:
        # Programs count places from 0. People write 0 for all that they did not choose.
        zeros = np.bincount(users.codes[values == 0]).max(initial=0)
        is_typed = rank_column is not None and not RANK.fits(table.names[rank_column])
        scores = ranking(scores, values)
        return without_zeros(scores) if zeros > 1 and is_typed else scores
    tied = columns.find(TIED) if columns.reading.verbatim_ids else None
    if rank is not None:
        rank = np.where(np.isnan(rank), np.inf, rank)  # A pair with no rank loses its ties.
    return replace(
        scores,
        rank=rank,
        is_called_rank=any(role.fits(table.names[rating]) for role in (RANK, PLACE)),
        tied=None if tied is None else read_numbers(table, tied) == 1,
    )


def _keep_first_row_if_data(columns: Columns) -> None:
    """Make the header a row if it is data, even where options name columns by its cells."""
    names = columns.names
    named = columns.named(RATING) or columns.named(RANK)
    if any(map(USER.fits, names)) or len(names) < 3:
        return
    is_in_order = columns.named(USER) in ([], [0]) and columns.named(SERVICE) in ([], [1])
    if named and columns.table.has_header and may_lack_header(columns.table, *named):
        columns.take_first_row(names, "it has no header, so the first row counts as a rating too.")
    elif not named and is_in_order and may_lack_header(columns.table, 2):
        others = [f"#{number}" for number in range(4, len(names) + 1)]
        remark = "no header, so took columns 1, 2 and 3 as the user, the service and the score."
        columns.take_first_row([USER.name, SERVICE.name, RATING.name, *others], remark)


def _roles(columns: Columns, known_services: Ids) -> tuple[int, int, int | None, int | None]:
    """The columns of user, service, scores and ranks. One of the last two may be None."""
    reading = columns.reading
    known = {USER: [], SERVICE: [*known_services]}
    prefers_ranks = reading.ranks and not columns.named(RATING) and columns.called(RANK)
    has_scores = columns.called(RATING) and not prefers_ranks
    if has_scores or not (columns.called(RANK) or columns.called(PLACE)):
        rank = columns.find(RANK)
        user, service, rating = columns.require(USER, SERVICE, RATING, known=known)
        if not (has_scores or reading.ranks or reading.scores):
            users = read_ids(columns.table, user)
            values = read_numbers(columns.table, rating)
            if look_like_ranks(users.codes, values):
                columns.propose("its values look like ranks.", {}, ["`ranks=True`"])
        return user, service, rating, rank
    (rank,) = columns.require(RANK if columns.called(RANK) else PLACE)
    user, service = columns.require(USER, SERVICE, known=known)
    if reading.scores:
        return user, service, columns.take(RATING, rank), None
    is_said_to_be_ranks = (reading.ranks or columns.named(RANK)) and not columns.named(RATING)
    if not is_said_to_be_ranks:
        name = columns.names[rank]
        if RANK.fits(name):
            cure = "`rating_column` names scores."
        else:
            cure = f"If the highest {quoted(name)} is best, give `scores=True`."
        columns.remark(
            "ranks but no scores, so all ratings are equal and only the order counts. "
            f"1 is the favourite. {cure}"
        )
    return user, service, None, rank


def _is_log_of_visits(columns: Columns, merged: int | None) -> bool:
    """Whether the table has no ratings, and an option says to count its rows in their place."""
    reading = columns.reading
    if any(columns.called(role) for role in (RATING, RANK, PLACE)) or reading.shorthand(RATING):
        return False
    if reading.period is not None or reading.duplicates == "sum":
        ids = {*columns.called(USER), *columns.called(SERVICE)}
        for column in columns.spare:
            if len(ids) == 2 and column not in ids and could_be(columns, RATING, column):
                columns.warn(
                    f"{quoted(columns.names[column])} was not used. If it gives the rating,",
                    {RATING: [column]},
                )
        columns.remark("it has no ratings, so a pair is rated by its number of rows.")
        return True
    has_ids = columns.called(USER) and columns.called(SERVICE)
    others = set(columns.spare) - {*columns.called(USER), *columns.called(SERVICE)}
    if has_ids and not any(could_be(columns, RATING, column) for column in others):
        cure = "To rate each pair by its number of rows, add `duplicates='sum'`."
        if merged is not None:
            cure += f" To count them round by round, add {advice_on_period(columns.names[merged])}."
        raise columns.table.fault(
            f"no rating column among {listed(columns.names)}. Add a column 'rating'. {cure}"
        )
    return False


def _doubt_unused_times(columns: Columns, merged: int | None) -> None:
    """Speak of a column that could put the rows into rounds, where none does."""
    if merged is not None:
        name = columns.names[merged]
        columns.table.note(
            f"warning: the rows differ in {quoted(name)}, and were merged into one round that "
            f"repeats. To replay them in turn, give {advice_on_period(name)}."
        )
    elif columns.reading.period is not None:
        times = [column for column in columns.free if columns.holds_times(column)]
        if times:
            columns.ask(TIME, times, "`period` needs a column of rounds or times.")


def _needing_periods(columns: Columns, service: int) -> Bools | None:
    """None for all rows. `save` lists a user who never attends in a row of no round."""
    return ~read_ids(columns.table, service).blank if columns.reading.verbatim_ids else None


def _keep_latest(
    columns: Columns, user: int, service: int, periods: Periods | None, time: int | None
) -> Periods | None:
    """Leave out all but the latest row of each pair in a period. Return the others' periods."""
    users = read_ids(columns.table, user)
    if periods is not None:
        visits, users = visits_in(users, periods)
        if visits.moments is not None:  # A user arrives at their first row, even one that goes.
            periods = periods._replace(moments=visits.moments[users.codes])
    keys = pair_keys(users.codes + 1, read_ids(columns.table, service).codes + 1)
    wanted = is_latest(columns, keys, time)
    if wanted.all():
        return periods
    columns.replace_table(columns.table.keep(wanted))
    columns.remark(f"left out {counted(int((~wanted).sum()), 'earlier row')} of the same pair.")
    return None if periods is None else periods.keep(wanted)
