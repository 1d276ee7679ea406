"""The steps from reviews to an instance, and the record of what they did."""

import os
from pathlib import Path
from typing import TypedDict, Unpack

import numpy as np

from fastopt.core.instance import DEFAULT_TOP_N, Instance
from fastopt.core.options import ColumnNames, Layout, checked
from fastopt.inputs.building import build_instance
from fastopt.inputs.capacities.seats import CapacitySource
from fastopt.inputs.reviews.accuracy import describe_accuracy
from fastopt.inputs.reviews.collecting import read_reviews
from fastopt.inputs.reviews.filtering import Minimums
from fastopt.inputs.reviews.observed import Observed
from fastopt.inputs.reviews.predicting import (
    FACTORS,
    best_candidates,
    describe_model,
    fit,
    import_surprise,
)
from fastopt.inputs.reviews.seating import Seating
from fastopt.inputs.sources import TableSource
from fastopt.inputs.tables.reading import Reading
from fastopt.support import limits
from fastopt.support.arrays import Ints
from fastopt.support.display import counted
from fastopt.support.errors import InputError, check_number, check_whole

_MAX_FACTORS = 1000


class ReadingOptions(TypedDict, total=False):
    """The keywords of `load` that settle what a table leaves open."""

    layout: Layout | None
    columns: ColumnNames | None
    user_column: str | None
    service_column: str | None
    rating_column: str | None
    capacity_column: str | None
    encoding: str | None
    delimiter: str | None
    header: bool | None
    decimal: str | None
    sheet: str | None
    capacity_sheet: str | None


@checked
def from_reviews(
    reviews: TableSource,
    *,
    businesses: TableSource | None = None,
    city: str | None = None,
    min_user_reviews: int = 10,
    min_service_reviews: int = 30,
    until_stable: bool = False,
    candidates: int = 30,
    exclude_reviewed: bool = False,
    factors: int = FACTORS,
    capacities: CapacitySource | None = None,
    capacity: int | None = None,
    default_capacity: int | None = None,
    top_n: int = DEFAULT_TOP_N,
    seed: int = 0,
    **reading_options: Unpack[ReadingOptions],
) -> Instance:
    """Filter observed ratings, predict from them, and keep each user's best services.

    The instance's `description` records every step. This needs the extra `predict`, whose import
    creates the empty folder `~/.surprise_data`, or the one that `SURPRISE_DATA_FOLDER` names. The
    model trains for 50 epochs on standardised ratings, at a learning rate of 0.01 and
    regularisation of 0.15. A prediction of 0 or below is not a candidate.

    Args:
        reviews: Yelp's review file, or any file or DataFrame of user, service and rating.
        businesses: Yelp's business file, or any table of services. Only those listed are kept.
        city: Keep this city alone, by the city column of `businesses`, or else of `reviews`.
        min_user_reviews, min_service_reviews: Drop those with fewer ratings in the city. Both are
            counted once, before anything is dropped, and a repeated pair counts as one.
        until_stable: Count and drop again, until all that remain meet the minimums.
        candidates: How many services each user keeps.
        exclude_reviewed: Offer users only the services that they have not reviewed.
        factors: The number of latent factors in the model.
        capacities, capacity, default_capacity: As in `load`. With none of them, each capacity is
            drawn from 50 to 100.
        top_n: The length of a list.
        seed: Seeds the model and the drawn capacities.
        reading_options: As in `load`, such as `rating_column` or `encoding`.

    Raises:
        InputError: With the file, the line, the cause and the cure.
    """
    # Whatever can fail without the reviews does so first, since reading them can take minutes.
    _check_options(city, candidates, factors, top_n, seed)
    minimums = Minimums(min_user_reviews, min_service_reviews, until_stable)
    import_surprise()
    reading = Reading(has_default_capacity=True, **reading_options)  # any service may be unlisted
    seating = Seating(capacities, capacity, default_capacity, reading)

    observed, reading_steps = read_reviews(reviews, businesses, city, reading)
    _check_any_left(observed, reviews, reading_steps, "Check the ratings and the service ids.")
    observed, filter_steps = minimums.apply(observed)
    steps = reading_steps + filter_steps
    _check_any_left(observed, reviews, steps, "Lower `min_user_reviews` or `min_service_reviews`.")
    _check_can_predict(observed, reviews, candidates)
    capacity_of, capacity_origin = seating.capacities_of(observed.service_ids, seed)
    predictor = fit(observed, factors, seed)
    user, service, rating = best_candidates(predictor, observed, candidates, exclude_reviewed)
    if not len(rating):
        raise InputError(
            f"{_name_of(reviews)}: nobody has a candidate with a predicted rating above 0. "
            "Shift the ratings to a positive scale, or leave out `exclude_reviewed`."
        )

    sources = " and ".join(_name_of(each) for each in (reviews, businesses) if each is not None)
    pool = "unreviewed services" if exclude_reviewed else "services, reviewed or not"
    record = [
        f"Made by fastopt from-reviews, from {sources}.",
        f"Filters: {'; '.join(steps)}.",
        f"Ratings: predicted by the {describe_model(factors, seed)}.",
        f"Accuracy: {describe_accuracy(observed, factors, seed)}.",
        f"Candidates: each user's best {candidates:,} {pool}.",
        f"Capacities: {capacity_origin}.",
    ]
    short_lists = _note_on_short_lists(user, len(observed.user_ids), top_n)
    return build_instance(
        observed.user_ids,
        observed.service_ids,
        user,
        service,
        rating,
        capacity_of,
        top_n=top_n,
        name="reviews" if city is None else city,
        description="\n".join(record),
        notes=[*dict.fromkeys(reading.notes), *short_lists],  # Each block repeats its notes.
    )


def _check_options(city: object, candidates: int, factors: int, top_n: int, seed: int) -> None:
    if city is not None and not (isinstance(city, str) and city.strip()):
        raise InputError(f"`city` must be the name of one city, not {city!r}.")
    check_whole("`candidates`", candidates, at_least=1)
    check_whole("`factors`", factors, at_least=1)
    check_number("`factors`", factors, at_least=1, at_most=_MAX_FACTORS)
    check_whole("N (`top_n`)", top_n, at_least=1)
    check_whole("`seed`", seed, at_least=0)


def _check_any_left(observed: Observed, reviews: TableSource, steps: list[str], cure: str) -> None:
    if not len(observed):
        left = "".join(f"\n  {step}" for step in steps)
        raise InputError(f"{_name_of(reviews)}: no rating remains. The steps left:{left}\n{cure}")


def _check_can_predict(observed: Observed, reviews: TableSource, candidates: int) -> None:
    pairs = len(observed.user_ids) * min(candidates, len(observed.service_ids))
    limits.check_pairs("`candidates`", pairs)
    if np.ptp(observed.rating) == 0:
        raise InputError(
            f"{_name_of(reviews)}: every rating that remains is {observed.rating[0]:g}, so there "
            "are no tastes to learn. Check `rating_column`."
        )


def _note_on_short_lists(user: Ints, n_users: int, top_n: int) -> list[str]:
    short = int(np.count_nonzero(np.bincount(user, minlength=n_users) < top_n))
    return [f"Fewer than {top_n} candidates for {counted(short, 'user')}."] if short else []


def _name_of(source: TableSource) -> str:
    """The file's name without its folder, which has no place in an instance that may be shared."""
    return Path(source).name if isinstance(source, str | os.PathLike) else "a DataFrame"
