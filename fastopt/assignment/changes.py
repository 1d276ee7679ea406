"""What became of the published places: who was moved, placed or dropped, and why."""

from itertools import zip_longest

import numpy as np
import pandas as pd

from fastopt.assignment.record import Fate, PlaceRecord
from fastopt.support.display import counted

KINDS = ("moved", "placed", "dropped", "left")
_PAIR = ["user", "service"]


def changes_from(published: pd.DataFrame, record: PlaceRecord) -> pd.DataFrame:
    """Columns: user, change, from, to and reason. A user has a row for each place that changed."""
    now = record.lists(0)[_PAIR].assign(is_fixed=record.granted["fate"].to_numpy() == Fate.FIXED)
    both = published.astype(object).merge(
        now.astype(dict.fromkeys(_PAIR, object)), "outer", indicator=True
    )
    lost, gained = (both[both["_merge"] == side] for side in ("left_only", "right_only"))
    reasons = _Reasons(published, record, gained)
    by_user = dict[str, tuple[list[str], list[str]]]()
    for side, table in enumerate((lost, gained)):
        for user, service in zip(table["user"], table["service"], strict=True):
            by_user.setdefault(user, ([], []))[side].append(service)
    rows = [
        (user, *reasons.of(user, before, after))
        for user in sorted(by_user)
        for before, after in zip_longest(*by_user[user])
    ]
    table = pd.DataFrame(rows, columns=["user", "change", "from", "to", "reason"], dtype=object)
    order = np.argsort(table["change"].map(KINDS.index), kind="stable")
    return table.iloc[order].reset_index(drop=True)


class _Reasons:
    """From the most certain cause down. Where there is none, the first aim was the cause."""

    def __init__(self, published: pd.DataFrame, record: PlaceRecord, gained: pd.DataFrame) -> None:
        self._places = dict(zip(record.user_ids, record.users["places"], strict=True))
        staying = published[published["user"].isin(record.user_ids)]
        self._had, self._held = (staying[each].value_counts() for each in _PAIR)
        self._services = record.services.set_index("service").to_dict("index")
        self._fixed = {*gained[gained["is_fixed"].astype(bool)][_PAIR].itertuples(False, None)}
        self._newly_fixed = [{pair[side] for pair in self._fixed} for side in (0, 1)]
        ids = record.user_ids[record.pairs["user"]], record.service_ids[record.pairs["service"]]
        obstacles = pd.DataFrame(dict(zip(_PAIR, ids, strict=True))).assign(why=record.obstacles)
        self._obstacles = (
            staying.astype(object)
            .merge(obstacles.dropna().astype(object))
            .set_index(_PAIR)["why"]
            .to_dict()
        )

    def of(
        self, user: str, before: str | None, after: str | None
    ) -> tuple[str, str | None, str | None, str]:
        if before is None:
            why = "fixed in advance" if (user, after) in self._fixed else "a seat was free"
            return "placed", before, after, why
        if user not in self._places:
            return "left", before, after, "no longer takes part"
        return "moved" if after else "dropped", before, after, self._why_lost(user, before)

    def _why_lost(self, user: str, service: str) -> str:
        own = self._services.get(service)
        obstacle = self._obstacles.get((user, service))
        if own is None or not own["capacity"]:
            return f"{service} has closed"
        pool = [name for name, each in self._services.items() if each["pool"] == own["pool"]]
        pool_seats = sum(self._services[name]["taken"] for name in pool) if own["pool"] else np.inf
        is_pool_over = own["room"] == 0 and self._held.filter(pool).sum() > pool_seats
        causes = {
            "the pair is barred": obstacle == "barred",
            f"{service} fell below its minimum": not own["taken"] and own["minimum"] > 1,
            f"may have only {counted(self._places[user], 'place')}": self._had[user]
            > self._places[user],
            f"{service} now has room for {own['capacity']:,}": self._held[service]
            > own["capacity"],
            f"the pool {own['pool']} now has room for {pool_seats:,}": is_pool_over,
            "a fixed pair came first": user in self._newly_fixed[0]
            or service in self._newly_fixed[1],
        }
        return next(
            (why for why in causes if causes[why]), "to fill more places, or to keep a rule"
        )
