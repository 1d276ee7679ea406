"""The result of `assign`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fastopt.assignment.changes import KINDS, changes_from
from fastopt.assignment.handouts import handouts
from fastopt.assignment.record import Fate, PlaceRecord
from fastopt.assignment.satisfaction import Satisfaction
from fastopt.assignment.wishes import Wishes
from fastopt.core.proof import weakest
from fastopt.output.tables import write_table, write_workbook
from fastopt.support.atomic import PathLike
from fastopt.support.display import Displayed, ShownTable, View, counted, ordinal
from fastopt.support.limits import MAX_CAPACITY
from fastopt.support.wording import worded

_CHOICES_SHOWN = 3
_MOST_LINES = 15
_MOST_USERS_SHOWN = 50
_COUNTS = ["users", "placed", "unplaced", "places"]


@dataclass(frozen=True, eq=False, repr=False)
class Assignment(Displayed):
    """The result of `assign`: who got which places.

    `choices`, `unplaced` and `services` are about the last round.

    Attributes:
        rounds: For each round: its users, how many were placed and unplaced, the places filled,
            the mean and the worst satisfaction so far, and the proof.
        history: What these rounds have left. `solve(after=...)` starts from it.
        state: From a ledger: `recorded`, `redone` under `keep`, `already recorded` for a retry,
            or `dry run`.
    """

    name: str
    rounds: pd.DataFrame
    history: Satisfaction
    notes: tuple[str, ...]
    _weight: float
    _record: PlaceRecord
    _wishes: Wishes
    _places: Callable[[], pd.DataFrame]
    _schedule_gap: Callable[[], float] | None = None
    state: str | None = None

    @cached_property
    def places(self) -> pd.DataFrame:
        """Every place of every round: round, user, service, and which choice it was.

        With `anywhere`, a column of that name marks the places that were not wished for.
        """
        return self._places()

    @cached_property
    def changes(self) -> pd.DataFrame | None:
        """With `keep`: user, change (moved, placed, dropped or left), from, to, and the reason."""
        published = self._wishes.terms.published
        return None if published is None else changes_from(published, self._record)

    def save(self, path: PathLike) -> None:
        """Write the places as .csv, .parquet or .xlsx.

        A workbook goes on with the last round's lists by service, the unplaced and any changes,
        each with the other columns of the form and of `users`.
        """
        if Path(path).suffix.lower() != ".xlsx":
            write_table(self.places, path)
            return
        details = self._wishes.instance._details
        sheets = handouts(self._record.lists(0), self.unplaced, self.changes, details)
        write_workbook(self.places, sheets, path)

    @property
    def users(self) -> pd.DataFrame:
        """Per user: rounds attended, and mean satisfaction in them. 1 is their ideal."""
        return self.history.table()

    @property
    def choices(self) -> pd.DataFrame:
        """How many places were a first choice, a second, and so on. Tied ratings are one choice."""
        counts = self._record.granted["choice"].value_counts().sort_index()
        return pd.DataFrame({"choice": counts.index, "places": counts.to_numpy()})

    @cached_property
    def unplaced(self) -> pd.DataFrame:
        """Those with fewer places than they may have: user, places, missing, and the reason."""
        return self._record.unplaced()

    @property
    def services(self) -> pd.DataFrame:
        """Per service: capacity, minimum, pool, demand, taken, and its room within its pool."""
        return self._record.services.copy()

    @property
    def welfare(self) -> float:
        """What the rounds strive for: the users' weighted sum of `s - weight * (1 - s)**2`."""
        return self.history.welfare(self._weight, self._wishes)

    @cached_property
    def welfare_bound(self) -> float | None:
        """No schedule has more welfare, if its rounds each meet the aims that come before it.

        It is for the same attendance, and takes further solves. None for a live round, and under
        an objective of your own.
        """
        return None if self._schedule_gap is None else self.welfare + self._schedule_gap()

    def summary(self) -> dict[str, Any]:
        """The last round's figures, the satisfaction over all, and the status of the weakest."""
        (row,) = self.rounds.tail(1).to_dict("records")
        last = {str(name): figure for name, figure in row.items()}
        last |= {"status": weakest(self.rounds["status"]), "seconds": self.rounds["seconds"].sum()}
        if len(self.rounds) > 1:
            last |= {"welfare": self.welfare, "welfare_bound": self.welfare_bound}
        if self.changes is not None:
            counts = self.changes["change"].value_counts()
            last |= {f"{kind}_since": int(counts.get(kind, 0)) for kind in KINDS}
        if self.state is not None:
            last["state"] = self.state
        return last

    def _view(self) -> View:
        summary = self.summary()
        if self.state:
            when = f"round {summary['round']} ({summary['round_id']}), {self.state}"
        else:
            when = counted(len(self.rounds), "round")
        shown = [*_COUNTS, "satisfaction", "worst_satisfaction", "status"]
        if summary["status"] != "optimal":
            shown += ["objective", "bound"]
        tables = [ShownTable.of_record(summary, shown), self._choices_shown()]
        lines = [
            *self._what_changed(),
            *self._who_got_what(),
            *self._who_went_without(),
            *self._what_has_room(),
        ]
        if summary.get("welfare_bound") is not None:
            lines.append(
                f"\nWelfare is {self.welfare:,.3f}, and no schedule that fills the most places in "
                f"every round, under the same options, has more than {self.welfare_bound:,.3f}. "
                "The counts and names are those of the last round."
            )
        return View(f"Places on {self.name}, {when}", tables, [*lines, *self.notes])

    def _choices_shown(self) -> ShownTable:
        choice = self._record.granted["choice"]
        is_fixed = self._record.granted["fate"] == Fate.FIXED
        counts = {f"{ordinal(k)} choice": (choice == k).sum() for k in range(1, _CHOICES_SHOWN + 1)}
        others = {
            "lower": (choice > _CHOICES_SHOWN).sum(),
            "fixed, not chosen": ((choice == 0) & is_fixed).sum(),
            "not chosen": ((choice == 0) & ~is_fixed).sum(),
        }
        counts |= {name: count for name, count in others.items() if count}
        return ShownTable(pd.DataFrame([{name: f"{count:,}" for name, count in counts.items()}]))

    def _what_changed(self) -> list[str]:
        changes = self.changes
        if changes is None:
            return []
        lines = [_change_line(*row) for row in changes.itertuples(index=False)]
        counts = changes["change"].value_counts(sort=False)
        title = "Changes: " + ", ".join(f"{count:,} {kind}" for kind, count in counts.items())
        return _section(title, lines) or ["\nNo published place has changed."]

    def _who_got_what(self) -> list[str]:
        users = len(self._record.users)
        if users > _MOST_USERS_SHOWN:
            return [
                f"\nThe lists of {users:,} users are too long to show. "
                "An .xlsx file of the places has them by service."
            ]
        places = self._record.lists(0)
        is_marked = places.get("anywhere", np.zeros(len(places), np.bool_))
        names = places["user"].astype(object) + np.where(is_marked, "*", "")
        lines = [f"{name}: {', '.join(own)}" for name, own in names.groupby(places["service"])]
        title = "Places (* not chosen)" if is_marked.any() else "Places"
        return _section(title, lines, _MOST_USERS_SHOWN)

    def _who_went_without(self) -> list[str]:
        short = self.unplaced.sort_values("places", kind="stable")
        lines = [_shortage_line(*row) for row in short.itertuples(index=False)]
        title = "Short of a place" if short["places"].any() else "Unplaced"
        if len(lines) > _MOST_LINES:
            title += worded(" (all are in `unplaced`)")
        return _section(title, lines)

    def _what_has_room(self) -> list[str]:
        roomy = self._record.services.query("room > 0")
        lines = []
        for row in roomy.sort_values("room", ascending=False, kind="stable").to_dict("records"):
            room = "no limit" if row["room"] > MAX_CAPACITY / 2 else f"{row['room']:,} free"
            line = f"{row['service']}: {room}"
            if not row["taken"] and row["minimum"] > 1:
                line += f", closed below its minimum of {row['minimum']}"
            lines.append(line)
        return _section("Services with room", lines) or ["\nNo service has room."]


def _change_line(user: str, change: str, before: str | None, after: str | None, reason: str) -> str:
    if change == "left":
        return f"{user} left {before}"
    if change == "placed":
        return f"{user} placed in {after} ({reason})"
    if change == "dropped":
        return f"{user} dropped from {before} ({reason})"
    return f"{user} moved from {before} to {after} ({reason})"


def _shortage_line(user: str, places: int, missing: int, reason: str) -> str:
    if places:
        return f"{user}, {places} of {places + missing} ({reason})"
    return f"{user} ({reason})"


def _section(title: str, lines: list[str], most: int = _MOST_LINES) -> list[str]:
    """The title over its first lines as one note, or no note where there are no lines."""
    if len(lines) > most:
        lines = [*lines[:most], f"and {len(lines) - most:,} more"]
    return ["\n  ".join([f"\n{title}", *lines])] if lines else []
