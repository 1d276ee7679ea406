"""Reading the ratings and the capacities together, since each helps to understand the other."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from fastopt.inputs.capacities.seats import Seats, is_positional, read_positional, read_seats
from fastopt.inputs.ratings.arrays import is_top_k, read_array, read_top_k
from fastopt.inputs.ratings.ranks import as_the_user_says
from fastopt.inputs.ratings.scores import Scores
from fastopt.inputs.ratings.shapes import read_ratings
from fastopt.inputs.sources import opened
from fastopt.inputs.tables.columns import Columns
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.roles import ROUND, TIME
from fastopt.inputs.tables.table import Table
from fastopt.support.errors import InputError


class Part(NamedTuple):
    """What was given for a part of the instance, or else the folder's file, and how to read it."""

    what: str
    source: object
    reading: Reading

    def open(self, *others: "Part") -> object:
        """The part's content. The texts of the other parts can tell its code page."""

        def spellings() -> Iterator[str]:
            return (text for other in others for text in other.spellings())

        return opened(self.source, self.what, replace(self.reading, known_spellings=spellings))

    def spellings(self) -> Iterator[str]:
        """Every text in this part, provided that no guess is needed to read it."""
        if isinstance(self.source, Mapping | pd.Series):
            yield from map(str, dict(self.source))
        if isinstance(self.source, str | os.PathLike) and Path(self.source).is_fifo():
            return  # A pipe can be read only once.
        try:
            table = opened(
                self.source, self.what, replace(self.reading, known_spellings=None, notes=[])
            )
        except InputError:
            return
        if isinstance(table, Table):
            yield from table.names
            for column in table.columns:
                if column.type in (pa.string(), pa.large_string()):
                    yield from column.unique().drop_null().to_pylist()


def read_scores_and_seats(
    ratings: Part,
    capacities: Part,
    arrivals: Part,
    user_ids: Iterable[object] | None,
    service_ids: Iterable[object] | None,
) -> tuple[Scores, Seats | None]:
    """Read the ratings, and the capacities if there are any.

    Listed services help to tell a matrix, and a matrix gives ids to bare capacities.
    """
    listed = capacities.open(ratings)
    has_ids = listed is not None and not is_positional(listed)
    seats = read_seats(listed, capacities.reading) if has_ids else None
    rated = ratings.open(capacities, arrivals)
    if not isinstance(rated, Table):
        is_file = isinstance(ratings.source, str | os.PathLike)
        origin = str(ratings.source) if is_file else ratings.what
        if is_top_k(rated):
            scores = read_top_k(rated, origin, user_ids, service_ids, ratings.reading)
        else:
            scores = read_array(rated, origin, user_ids, service_ids, ratings.reading)
    elif user_ids is not None or service_ids is not None:
        raise InputError("user_ids and service_ids go with an array. A table has its own ids.")
    else:
        known = np.array([], dtype=object) if seats is None else seats.services.ids
        with Columns(rated, "ratings", lambda: known) as columns:
            scores = read_ratings(columns, known)
            if scores.visits is None and columns.reading.period and columns.called(ROUND):
                _refuse_rounds(columns)
        if columns.respondents is not None:
            scores = replace(scores, details=columns.details(columns.respondents))
    if is_positional(listed):
        across = scores.services.ids if scores.is_matrix else None
        seats = read_positional(listed, across, capacities.reading)
    return as_the_user_says(scores), seats


def _refuse_rounds(columns: Columns) -> None:
    """A form has the time of each answer, which says nothing of rounds."""
    if not all(TIME.fits(columns.names[column]) for column in columns.called(ROUND)):
        raise columns.table.fault(
            "ratings by round need a row for each pair. Give the columns round, user, service "
            "and rating."
        )
