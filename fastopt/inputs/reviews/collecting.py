"""Reading reviews, and keeping only the user, service and rating of the wanted ones."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from fastopt.inputs.ratings.scores import PADDING_SCORE, Scores
from fastopt.inputs.ratings.shapes import read_ratings
from fastopt.inputs.reviews.cities import CitySearch, read_businesses
from fastopt.inputs.reviews.observed import Observed
from fastopt.inputs.reviews.streaming import tables_in
from fastopt.inputs.sources import TableSource
from fastopt.inputs.tables.columns import Columns
from fastopt.inputs.tables.ids import IdColumn, tidied
from fastopt.inputs.tables.reading import Reading
from fastopt.support import limits
from fastopt.support.arrays import Ids
from fastopt.support.display import counted
from fastopt.support.lookup import positions_in


def read_reviews(
    reviews: TableSource, businesses: TableSource | None, city: str | None, reading: Reading
) -> tuple[Observed, list[str]]:
    """The ratings of the listed businesses in the city, and what each step left."""
    # The small table comes first, so that a misspelled city does not wait for the large one.
    listed = None if businesses is None else read_businesses(businesses, city, reading).ids
    search = CitySearch(city) if city is not None and listed is None else None
    users = []
    services = []
    ratings = []
    total = 0
    for table in tables_in(reviews, "ratings", reading):
        with Columns(table, "ratings") as columns:
            in_city = None if search is None else search.rows_in(columns)
            scores = _rated(columns, listed)
        reading.refuse_unheeded()
        total += len(scores.rating)
        limits.check_pairs(table.origin, total)
        if listed is not None:
            is_listed = positions_in(listed, scores.services.ids) >= 0
            scores = scores.keep(is_listed[scores.services.codes])
        elif in_city is not None:
            scores = scores.keep(in_city if scores.row is None else in_city[scores.row])
        users.append(scores.users.texts.take(scores.users.codes))
        services.append(scores.services.texts.take(scores.services.codes))
        ratings.append(scores.rating)
    if search is not None:
        search.conclude(reading)

    rating = np.concatenate(ratings)
    observed = Observed.averaged(
        IdColumn.of(pa.chunked_array(users)), IdColumn.of(pa.chunked_array(services)), rating
    )
    steps = [f"{counted(total, 'review')} with a rating"]
    if city is not None or listed is not None:
        where = "of the listed businesses" if city is None else f"in {city}"
        steps.append(f"{len(rating):,} {where}")
    return observed, [*steps, f"{observed.size()} with repeats averaged"]


def _rated(columns: Columns, known_services: Ids | None) -> Scores:
    """The table's reviews that have a rating."""
    known = np.array([], dtype=object) if known_services is None else known_services
    scores = read_ratings(columns, known)
    table = columns.table
    if scores.is_ranking:
        raise table.fault("ranks are not enough to predict from. Add a column of ratings.")
    infinite = scores.rating == np.inf
    if infinite.any():
        message = "the rating is infinite. Give a finite one, or leave it blank."
        raise table.fault(message, *scores.rows(int(infinite.argmax())))
    is_rated = scores.rating > PADDING_SCORE
    if not is_rated.all():
        table.note("skipped the reviews that have no rating.")
    users = tidied(table, scores.users, "user")
    services = tidied(table, scores.services, "service", known_services)
    return replace(scores, users=users, services=services).keep(is_rated)
