"""From a name, a folder, files or data in memory to an Instance."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from fastopt.core.instance import Instance
from fastopt.core.options import ColumnNames, Duplicates, Layout, Period, Ties, checked
from fastopt.generators.on_demand import generated_tables
from fastopt.inputs.attendance.arrivals import ArrivalSource, read_arrivals
from fastopt.inputs.building import VisitRows, build_instance
from fastopt.inputs.capacities.by_period import with_capacities_by_round
from fastopt.inputs.capacities.seats import CapacitySource, check_seat_options
from fastopt.inputs.capacities.supply import Supply, match_services
from fastopt.inputs.folder import (
    ARRIVALS,
    CAPACITIES,
    RATINGS,
    Manifest,
    check_rate,
    find_file,
    find_folder,
    read_manifest,
)
from fastopt.inputs.parts import Part, read_scores_and_seats
from fastopt.inputs.ratings.arrays import SparseMatrix
from fastopt.inputs.ratings.scores import candidates
from fastopt.inputs.real.catalogue import real_parts
from fastopt.inputs.sources import TableSource
from fastopt.inputs.tables.ids import IdColumn, tidied
from fastopt.inputs.tables.reading import Reading
from fastopt.support.atomic import PathLike
from fastopt.support.errors import InputError
from fastopt.support.wording import worded

InstanceSource: TypeAlias = Instance | PathLike
"""An instance, a built-in name, or a folder."""

NO_PERIODS = "warning: no table has a column of rounds or times, so `period` changed nothing."


@checked
def load(
    source: PathLike | None = None,
    *,
    ratings: TableSource | Mapping[Any, Any] | ArrayLike | SparseMatrix | None = None,
    capacities: CapacitySource | None = None,
    capacity: int | None = None,
    arrivals: ArrivalSource | None = None,
    top_n: int | None = None,
    conversion_rate: float | None = None,
    default_capacity: int | None = None,
    ranks: bool = False,
    scores: bool = False,
    rescale: bool = False,
    ties: Ties = "id",
    seed: int = 0,
    user_ids: Iterable[object] | None = None,
    service_ids: Iterable[object] | None = None,
    layout: Layout | None = None,
    user_column: str | None = None,
    service_column: str | None = None,
    rating_column: str | None = None,
    capacity_column: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    capacity_sheet: str | None = None,
    columns: ColumnNames | None = None,
    duplicates: Duplicates = "error",
    categories: int | None = None,
    period: Period | None = None,
    timezone: str | None = None,
) -> Instance:
    """Read and check an instance. Its `notes` say how the input was understood.

    Args:
        source: A built-in name or an instance folder. A keyword overrides that part of it.
        ratings: A file or DataFrame; a mapping of user to service to score; a dense or sparse
            users x services matrix; or a tuple of two users x k arrays, of ids and of scores.
        capacities: A file, DataFrame, Series or mapping, or a sequence beside a matrix.
        capacity: One capacity for every service, in place of `capacities`.
        arrivals: A file or DataFrame of round and user, or the user ids of each round.
        top_n: The length of a list; 5 unless the folder says otherwise.
        conversion_rate: The share of offers taken up. Capacity becomes floor(seats / rate).
        default_capacity: The capacity of the rated services that `capacities` leaves out.
        ranks: The values are ranks, in which 1 is the favourite.
        scores: The values are scores, in which the highest is, however they look.
        rescale: Map all scores linearly to 0.01..1, for logits and dot products.
        ties: What orders equal ratings of equal rank: "id"; "random", by `seed`; or "spread",
            which at the top-N cut chooses the services that have room.
        user_ids, service_ids: The ids of a matrix's rows and columns; else 0, 1, ...
        layout, user_column, service_column, rating_column, capacity_column, encoding, delimiter,
            decimal, sheet, capacity_sheet: These settle what a table leaves open. An error names
            the one to give.
        header: Whether a first row that could be either is a header. An error asks for it.
        columns: The role of any column, as in `{"capacities.service": "Club"}`. A list gives
            several, as for `ratings.choice`.
        duplicates: "last" keeps the latest row of a user, or of a pair, that has several.
            "sum" adds up the ratings of a pair, or counts its rows where there are none.
        categories: Of a PrefLib file's categories, keep only this many best.
        period: Make a timeline of ratings or capacities that have a column of rounds or times:
            "round" takes its labels, and "day", "week" or "month" cuts its times.
        timezone: Where a day begins, for Unix time and times with an offset. By default UTC.

    Raises:
        InputError: With the file, the line, the cause and the cure.

    >>> fastopt.load(ratings=[[5, 3], [4, 1]], capacities=[1, 2], top_n=2)
    instance: 2 users, 2 services, N = 2
    """
    check_seat_options(capacity, default_capacity)
    if conversion_rate is not None:
        check_rate("`conversion_rate`", conversion_rate)
    reading = Reading(
        layout=layout,
        user_column=user_column,
        service_column=service_column,
        rating_column=rating_column,
        capacity_column=capacity_column,
        encoding=encoding,
        delimiter=delimiter,
        header=header,
        decimal=decimal,
        sheet=sheet,
        capacity_sheet=capacity_sheet,
        ranks=ranks,
        scores=scores,
        columns=columns,
        duplicates=duplicates,
        categories=categories,
        offers_period=True,
        has_default_capacity=default_capacity is not None,
    )
    if capacities is not None and capacity is not None:
        raise InputError("Give `capacities` or `capacity`, not both. See `default_capacity`.")
    folder = None if source is None else find_folder(source)
    manifest = Manifest(_name_of(ratings)) if folder is None else read_manifest(folder, reading)
    top_n = top_n or manifest.top_n
    if period is None and ratings is None:
        timezone = timezone or manifest.timezone
    period = period or manifest.period
    reading = replace(reading, period=period, timezone=timezone)
    generated = real_parts(folder) or generated_tables(folder)

    def part(given: object, what: str) -> Part:
        if given is not None:
            return Part(what, given, reading)
        file = None if folder is None else find_file(folder, what)
        if file is None:
            return Part(what, generated.get(what), reading)
        own = replace(reading, verbatim_ids=manifest.verbatim_ids)
        if manifest.labels is not None:
            own = replace(own, period="round", timezone=None, labels=tuple(manifest.labels))
        return Part(what, file, own)

    rated = part(ratings, RATINGS)
    attending = part(arrivals, ARRIVALS)
    listed = part(capacities, CAPACITIES) if capacity is None else Part(CAPACITIES, None, reading)
    if rated.source is None:
        missing = "No input" if folder is None else f"{folder} has no {RATINGS}.csv"
        raise InputError(f"{missing}. Name a built-in or an instance folder, or give `ratings`.")
    with reading.problems.together():
        pairs, seats = read_scores_and_seats(rated, listed, attending, user_ids, service_ids)
        visits = pairs.visits
        users = tidied(pairs.source, pairs.users if visits is None else visits.users, "user")
        rounds = None
        if attending.source is not None:
            if visits is not None:
                raise InputError(
                    "The ratings go by round, and so already say who attends. Leave out `arrivals`."
                )
            rounds = read_arrivals(attending.source, users.ids, attending.reading)
        reading.refuse_unheeded()
    if period is not None and "period" not in reading.heeded:
        reading.notes.append(worded(NO_PERIODS))
    reading.warn_of_absent(*(each.what for each in (listed, attending) if each.source is None))
    default_seats = default_capacity if capacity is None else capacity
    if seats is None and default_seats is None:
        missing = "No capacities" if folder is None else f"{folder} has no {CAPACITIES}.csv"
        raise InputError(f"{missing}. Give `capacities=FILE`, or `capacity=K` for all services.")

    details = () if pairs.details is None else (_respelt(pairs.details, pairs.users, users),)
    pairs = candidates(replace(pairs, users=users) if visits is None else pairs, top_n, rescale)
    if seats is not None:
        seats = seats.with_default(default_seats)
    supply = Supply(seats, default_seats, conversion_rate, manifest.conversion_rate)
    services, capacity_of = match_services(pairs, supply)
    instance = build_instance(
        users.ids,
        services.ids,
        pairs.users.codes,
        services.codes,
        pairs.rating,
        capacity_of,
        rank=pairs.rank,
        tied=pairs.tied,
        empty_categories=pairs.empty_categories,
        rules=None if seats is None else seats.rules,
        arrivals=None if rounds is None else rounds.users,
        visits=None
        if visits is None
        else VisitRows(users.codes, visits.period, visits.labels, visits.moments),
        arrival_rows=None if rounds is None else rounds.rows,
        top_n=top_n,
        ties=ties,
        seed=seed,
        with_capacities=partial(
            with_capacities_by_round,
            supply=supply,
            service_ids=services.ids,
            labels_of_arrivals=None if rounds is None else rounds.labels,
        ),
        name=manifest.name,
        description=manifest.description,
        notes=reading.notes,
    )
    return replace(instance, column_uses=tuple(reading.uses), _details=details)


def as_instance(
    source: InstanceSource, top_n: int | None = None, columns: ColumnNames | None = None
) -> Instance:
    if isinstance(source, str | os.PathLike):
        source = load(source, columns=columns)
    if not isinstance(source, Instance):
        raise InputError(
            f"An instance is a built-in name, a folder, or what fastopt.load returns, and this is "
            f"a {type(source).__name__}. Pass your data through fastopt.load(ratings=...)."
        )
    return source.with_top_n(top_n)


def _respelt(details: pa.Table, written: IdColumn, tidy: IdColumn) -> pa.Table:
    """The details under the tidied user ids, which are in the same order as the written ones."""
    positions = pc.index_in(details.column(0), written.texts)
    return details.set_column(0, "user", tidy.texts.take(positions))


def _name_of(ratings: object) -> str:
    is_path = isinstance(ratings, str | os.PathLike)
    return Path(str(ratings).removesuffix(".gz")).stem if is_path else "instance"
