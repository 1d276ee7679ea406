"""From the published files to the parts of an instance. instances/README.md explains each."""

from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

import fastopt
from fastopt.inputs.reviews import from_reviews

Parts: TypeAlias = dict[str, Path | pd.DataFrame]
"""The ratings and the capacities, as `load` takes them."""


def as_they_are(ratings: Path, capacities: Path) -> Parts:
    return {"ratings": ratings, "capacities": capacities}


def one_seat_each(rankings: Path) -> Parts:
    seats = fastopt.load(ratings=rankings, capacity=1).capacities
    return {"ratings": rankings, "capacities": seats}


def permit_lottery(results: Path) -> Parts:
    """A service is a zone on a day, and its capacity is the permits that were awarded for it."""
    table = pd.read_csv(results, dtype=str)

    def services(zone: str, date: str) -> "pd.Series[str]":
        days = pd.to_datetime(table[date], format="%m/%d/%Y").dt.strftime("%Y-%m-%d")
        return table[zone] + " " + days

    users = np.arange(len(table)) + 1
    choices = [services(f"Preferred Zone {k}", f"Preferred Entry Date {k}") for k in (1, 2, 3)]
    wishes = pd.concat(pd.DataFrame({"user": users, "service": each}) for each in choices)
    wishes = wishes.dropna().drop_duplicates()
    wishes["rank"] = wishes.groupby("user").cumcount() + 1
    awarded = services("Awarded Entrance Code/Name", "Awarded Entry Date").value_counts()
    seats = awarded.reindex(sorted({*wishes["service"], *awarded.index}), fill_value=0)
    return {
        "ratings": pd.DataFrame({"user": users}).merge(wishes, how="left"),
        "capacities": seats.rename_axis("service").reset_index(name="capacity"),
    }


def predicted(reviews: Path) -> Parts:
    instance = from_reviews(reviews)
    return {"ratings": instance.ratings.drop(columns="rank"), "capacities": instance.capacities}
