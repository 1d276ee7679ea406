"""What became of the published places: who was moved, placed or dropped, and why."""

from collections.abc import Hashable
from itertools import zip_longest

import numpy as np
import pandas as pd

from fastopt.assignment.record import Fate, PlaceRecord
from fastopt.support.display import counted

KINDS = ("moved", "placed", "dropped", "left")
_PAIR = ["user", "service"]


def changes_from(published: pd.DataFrame, record: PlaceRecord) -> pd.DataFrame:
    """A row for each place that has changed: user, change, from, to and reason."""
    now = record.lists(0)[_PAIR].assign(is_fixed=record.granted["fate"].to_numpy() == Fate.FIXED)
    now = now.astype(dict.fromkeys(_PAIR, object))
    both = published.astype(object).merge(now, how="outer", indicator=True)
    lost = both[both["_merge"] == "left_only"]
    gained = both[both["_merge"] == "right_only"]
    reasons = _Reasons(published, record, gained)
    lost_by = _services_by_user(lost)
    gained_by = _services_by_user(gained)
    rows = []
    for user in sorted({*lost_by, *gained_by}):
        for before, after in zip_longest(lost_by.get(user, []), gained_by.get(user, [])):
            change, reason = reasons.of(user, before, after)
            rows.append((user, change, before, after, reason))
    table = pd.DataFrame(rows, columns=["user", "change", "from", "to", "reason"], dtype=object)
    order = np.argsort(table["change"].map(KINDS.index), kind="stable")
    return table.iloc[order].reset_index(drop=True)


def _services_by_user(places: pd.DataFrame) -> dict[str, list[str]]:
    services: dict[str, list[str]] = {}
    for user, service in zip(places["user"], places["service"], strict=True):
        services.setdefault(user, []).append(service)
    return services


def _obstacles_to(places: pd.DataFrame, record: PlaceRecord) -> dict[Hashable, str]:
    """By user and service: what stood in the way of each of these places that was not granted."""
    obstacles = pd.DataFrame(
        {
            "user": record.user_ids[record.pairs["user"]],
            "service": record.service_ids[record.pairs["service"]],
        }
    ).assign(why=record.obstacles)
    blocked = places.astype(object).merge(obstacles.dropna().astype(object))
    return blocked.set_index(_PAIR)["why"].to_dict()


class _Reasons:
    """Says how and why each place has changed."""

    def __init__(self, published: pd.DataFrame, record: PlaceRecord, gained: pd.DataFrame) -> None:
        self._places = dict(zip(record.user_ids, record.users["places"], strict=True))
        self._services = record.services.set_index("service").to_dict("index")
        staying = published[published["user"].isin(record.user_ids)]
        self._published_to_user = staying["user"].value_counts()
        self._published_in_service = staying["service"].value_counts()
        self._obstacles = _obstacles_to(staying, record)
        newly_fixed = gained[gained["is_fixed"].astype(bool)]
        self._fixed_pairs = set(zip(newly_fixed["user"], newly_fixed["service"], strict=True))
        self._fixed_users = set(newly_fixed["user"])
        self._fixed_services = set(newly_fixed["service"])

    def of(self, user: str, before: str | None, after: str | None) -> tuple[str, str]:
        """The kind of change and its reason, for a user who lost `before` and gained `after`."""
        if before is None:
            is_fixed = (user, after) in self._fixed_pairs
            return "placed", "fixed in advance" if is_fixed else "a seat was free"
        if user not in self._places:
            return "left", "no longer takes part"
        change = "moved" if after else "dropped"
        return change, self._why_lost(user, before)

    def _why_lost(self, user: str, service: str) -> str:
        """The most certain cause. Where there is none, the cause is the aim of filling places."""
        supply = self._services.get(service)
        if supply is None or not supply["capacity"]:
            return f"{service} has closed"
        if self._obstacles.get((user, service)) == "barred":
            return "the pair is barred"
        if not supply["taken"] and supply["minimum"] > 1:
            return f"{service} fell below its minimum"
        if self._published_to_user[user] > self._places[user]:
            return f"may have only {counted(self._places[user], 'place')}"
        if self._published_in_service[service] > supply["capacity"]:
            return f"{service} now has room for {supply['capacity']:,}"
        pool = supply["pool"]
        if pool and supply["room"] == 0:
            members = [name for name, other in self._services.items() if other["pool"] == pool]
            seats = sum(self._services[name]["taken"] for name in members)
            if self._published_in_service.filter(members).sum() > seats:
                return f"the pool {pool} now has room for {seats:,}"
        if user in self._fixed_users or service in self._fixed_services:
            return "a fixed pair came first"
        return "to fill more places, or to keep a rule"
