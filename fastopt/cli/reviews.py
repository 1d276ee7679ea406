"""The command that turns reviews into an instance."""

from pathlib import Path
from typing import Annotated, Any

import typer

import fastopt
from fastopt.cli.overwriting import guarded, instance_files
from fastopt.cli.reading_flags import READING_FLAGS, columns_in, sheets_in
from fastopt.cli.signatures import flag, taking
from fastopt.cli.terminal import note, print_notes, working
from fastopt.support.atomic import check_file_path

_FILTERS = "Filters"
_PREDICTION = "Prediction"
_SEATING = "Capacities (drawn from 50 to 100 where not given)"

# Each is named after the keyword of `fastopt.from_reviews` that it feeds.
_OPTIONS = (
    flag("businesses", Path, "FILE", "Yelp's business file, or any table of services.", _FILTERS),
    flag("city", str, "NAME", "Keep this city alone.", _FILTERS),
    flag("min_user_reviews", int, "K", "Drop users with fewer ratings.", _FILTERS, 10),
    flag("min_service_reviews", int, "K", "Drop services with fewer ratings.", _FILTERS, 30),
    flag("until_stable", bool, None, "Drop again until all meet the minimums.", _FILTERS, False),
    flag("candidates", int, "K", "How many services each user keeps.", _PREDICTION, 30),
    flag("exclude_reviewed", bool, None, "Offer only what is new to a user.", _PREDICTION, False),
    flag("factors", int, "K", "Latent factors in the model.", _PREDICTION, 20),
    flag("top_n", int, "N", "List length.", _PREDICTION, 5),
    flag("seed", int, "K", "Seed of the model and of drawn capacities.", _PREDICTION, 0),
    flag("capacities", Path, "FILE", "Rows of service and capacity.", _SEATING),
    flag("capacity", int, "K", "One capacity for every service.", _SEATING),
    flag("default_capacity", int, "K", "The capacity of services that are not listed.", _SEATING),
    *READING_FLAGS,
)


@guarded(instance_files)
@taking(*_OPTIONS)
def from_reviews(
    reviews: Annotated[
        Path,
        typer.Argument(metavar="REVIEWS", help="Yelp's review file, or any table of ratings."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the instance.")],
    *,
    column: list[str] | None,
    sheet: list[str] | None,
    **options: Any,
) -> None:
    """Predict ratings from reviews, and save them as an instance."""
    check_file_path(out / "instance.toml")  # before the long work
    with working(f"Reading {reviews} and predicting ratings"):
        instance = fastopt.from_reviews(
            reviews, columns=columns_in(column), sheet=sheets_in(sheet).for_any_table, **options
        )
        fastopt.save(instance, out)
    print_notes(instance.notes)
    note(instance.description)
    note(f"Wrote {out}: {instance.n_users:,} users, {instance.n_services:,} services.")
