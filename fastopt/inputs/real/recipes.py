"""From the published files to the parts of an instance. instances/README.md explains each."""

import json
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

import fastopt
from fastopt.inputs.reviews import from_reviews

Parts: TypeAlias = dict[str, Path | pd.DataFrame]
"""The ratings and the capacities, as `load` takes them."""

_DAY = 86_400
_SLOT = 21_600
_MINUTES_IN_A_WEEK = 10_080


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


def antenna_requests(requests: Path, maintenance: Path) -> Parts:
    """A mission rates an antenna by how long it is in view. A day has four six-hour slots."""
    rows = [
        (
            request["time_window_start"],
            request["subject"],
            antenna,
            view["TRX OFF"] - view["TRX ON"],
        )
        for week in json.loads(requests.read_text("utf-8")).values()
        for request in week
        for antennas, views in request["resource_vp_dict"].items()
        for antenna in antennas.split("_")
        for view in views
    ]
    views = pd.DataFrame(rows, columns=["time", "user", "service", "rating"])
    by_day = views.groupby([views["time"] // _DAY, "user", "service"])
    ratings = by_day.agg({"time": "min", "rating": "sum"}).reset_index(["user", "service"])
    ratings = ratings.reset_index(drop=True)

    closed = pd.read_csv(maintenance)
    capacities = []
    for start in (ratings["time"] // _DAY * _DAY).unique():
        overlap = closed["endtime"].clip(upper=start + _DAY) - closed["starttime"].clip(lower=start)
        lost = overlap.clip(lower=0).groupby(closed["antenna"]).sum()
        for antenna in sorted(set(ratings["service"])):
            capacities.append((start, antenna, max((_DAY - lost.get(antenna, 0)) // _SLOT, 0)))
    usual = [(None, antenna, _DAY // _SLOT) for antenna in sorted(set(ratings["service"]))]
    seats = pd.DataFrame([*usual, *capacities], columns=["time", "service", "capacity"])
    return {"ratings": ratings, "capacities": seats.astype({"time": "Int64"})}


def check_ins(visits: Path) -> Parts:
    """A round is a week from the first check-in, and a venue is rated by the number of visits."""
    user, venue, minute = np.load(visits, allow_pickle=False).T
    week, passed = np.divmod(minute, _MINUTES_IN_A_WEEK)
    log = pd.DataFrame({"round": week, "user": user, "service": venue})
    by_pair = pd.Series(passed / _MINUTES_IN_A_WEEK).groupby([log[name] for name in log])
    ratings = by_pair.agg(rating="size", moment="min").reset_index()
    return {"ratings": ratings, "capacities": _same_for_all(ratings["service"], 2)}


def tweeted_ratings(tweets: Path) -> Parts:
    cells = pd.read_csv(tweets, sep=":", header=None, usecols=[0, 2, 4, 6], dtype=str)
    ratings = cells.set_axis(["user", "service", "rating", "time"], axis="columns")
    return {"ratings": ratings, "capacities": _same_for_all(ratings["service"], 20)}


def _same_for_all(services: "pd.Series[str]", capacity: int) -> pd.DataFrame:
    return pd.DataFrame({"service": services.unique(), "capacity": capacity})
