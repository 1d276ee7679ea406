"""The audit, and its result."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from fastopt.assignment.reading import read_terms
from fastopt.assignment.result import Assignment
from fastopt.audits.envy import MOST_COMPARISONS, envy_of
from fastopt.audits.losses import losses_of, notes_on_losses
from fastopt.audits.tallying import UNSTATED, attendance_in, tally_ledger, tally_lists, tally_places
from fastopt.core.account import Account
from fastopt.core.attendance import Attendance
from fastopt.core.history import Counts
from fastopt.core.option_records import PlaceChoices
from fastopt.core.options import ColumnNames, Fixed, Period, Users, checked
from fastopt.inputs import InstanceSource, as_instance
from fastopt.inputs.given_lists import read_lists
from fastopt.inputs.groups import read_groups
from fastopt.inputs.later_files import FileOptions, with_file_options
from fastopt.inputs.sources import TableSource
from fastopt.inputs.tables.reading import Reading
from fastopt.live.ledger import Ledger
from fastopt.reports import audit_plots
from fastopt.reports.audit_plots import BELOW_LOTTERY
from fastopt.simulation.run_result import Run
from fastopt.support.column import Column
from fastopt.support.display import Displayed, ShownTable, View, above_ceiling_note, counted
from fastopt.support.errors import InputError
from fastopt.support.measure_table import gini
from fastopt.support.wording import worded

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fastopt.reports.plots import Panels

_FIELDS = (
    Column("quality", "quality per round", ",.2f"),
    Column("quality_gap", "quality gap", "z.2%"),
    Column("avoidable_loss", "avoidable loss", "z.2%"),
    Column("variance", "variance", "z.6f"),
    Column("gini", "Gini of users' quality", ".3f"),
    Column("worst_lottery_ratio", "worst lottery ratio", ".3f"),
    Column("below_lottery", "users with a ratio under 0.95", ","),
    Column("envy", "highest envy", "z.3f"),
    Column("longest_drought", "most rounds in a row with no favourite", ","),
    Column("left_with_nothing", "users who never got a favourite", ","),
    Column("overbooked", "places beyond capacity", ","),
    Column("unused_seats", "empty seats that somebody wanted", ","),
)
_OF_PLACES = (
    Column("satisfaction", "mean satisfaction", ".3f"),
    Column("worst_satisfaction", "worst satisfaction", ".3f"),
    Column("gini", "Gini of users' satisfaction", ".3f"),
    Column("without_first_choice", "users who never got a first choice", ","),
    Column("left_with_nothing", "users who never got a place", ","),
    Column("overbooked", "places beyond capacity", ","),
)
_GROUPS_OF_PLACES = (
    Column("group", "group"),
    Column("users", "users", ","),
    Column("satisfaction", "mean\nsatisfaction", ".3f"),
    Column("worst_satisfaction", "worst\nsatisfaction", ".3f"),
    Column("left_with_nothing", "never\nplaced", ","),
)
_GROUPS = (
    Column("group", "group"),
    Column("users", "users", ","),
    Column("quality", "mean\nquality", ".3f"),
    Column("fairness", "mean\nfairness", "+z.2f"),
    Column("lottery_ratio", "lottery\nratio", ".2f"),
    Column("worst_lottery_ratio", "worst\nratio", ".2f"),
    Column("below_lottery", "under\n0.95", ","),
)


@dataclass(frozen=True, eq=False, repr=False)
class Audit(Displayed):
    """The result of `audit`.

    Attributes:
        users: For each user who attended: rounds, grants, quality, fairness, lottery_value,
            lottery_ratio, envy, longest_drought, and their group if groups were given. For a file
            of places, quality is satisfaction, which has a column too, as have first_choices. What
            only top-N lists have is blank.
        groups: The figures of `summary` that concern users, for each group. There, quality and
            fairness are means over its users. None without groups.
    """

    name: str
    users: pd.DataFrame
    groups: pd.DataFrame | None
    notes: tuple[str, ...]
    _account: Account
    _attendance: Attendance | None = None
    _left_seats_unused: bool = False

    @cached_property
    def _losses(self) -> dict[str, float | None]:
        losses = losses_of(self._account, self._attendance)
        return losses | {"avoidable_loss": None} if self._left_seats_unused else losses

    @property
    def _is_of_places(self) -> bool:
        return "satisfaction" in self.users

    def summary(self) -> dict[str, Any]:
        """The figures of all users together. Quality is their total, per round.

        `quality_gap` and `avoidable_loss` are None for a ledger, and for lists that overbook.
        """
        account = self._account
        if self._is_of_places:
            blank = dict.fromkeys(["quality_gap", "avoidable_loss", "unused_seats", "off_quota"])
            figures = {"quality": account.mean_quality, "overbooked": account.overbooked}
            return {"rounds": account.rounds, **_figures(self.users), **figures, **blank}
        return {
            "rounds": account.rounds,
            **_figures(self.users),
            "quality": account.mean_quality,
            **self._losses,
            "overbooked": account.overbooked,
            "unused_seats": account.unused_seats,
            "off_quota": account.off_quota,
        }

    def against(self, other: "Audit") -> pd.DataFrame:
        """For the users of both: their quality in each, and the gain here, lowest first."""
        own = self.users.filter(["user", "group", "quality"])
        others = other.users
        both = own.merge(others[["user", "quality"]], on="user", suffixes=("", "_other"))
        both["gain"] = both["quality"] - both["quality_other"]
        return both.sort_values("gain", kind="stable", ignore_index=True)

    def plot(self, against: "Audit | None" = None, *, ax: "Panels | None" = None) -> list["Axes"]:
        """Draw the Lorenz curve and each user against a lottery, and return the axes.

        Groups get a panel too, and so does who gains and loses `against` another audit.
        """
        gains = None if against is None else (against.name, self.against(against)["gain"])
        return audit_plots.panels(self.name, self.users, self.groups, gains, ax)

    def _view(self) -> View:
        summary = self.summary()
        fields, of_groups = (
            (_OF_PLACES, _GROUPS_OF_PLACES) if self._is_of_places else (_FIELDS, _GROUPS)
        )
        above = above_ceiling_note([(self.name, summary["avoidable_loss"])])
        tables = [ShownTable.of_fields(summary, fields)]
        if self.groups is not None:
            tables.append(ShownTable(self.groups, "", of_groups))
        size = f"{counted(summary['users'], 'user')}, {counted(summary['rounds'], 'round')}"
        notes = (above, *self.notes) if above else self.notes
        return View(f"Audit of {self.name}: {size}", tables, notes)


@checked
def audit(
    source: Run | Ledger | InstanceSource,
    lists: TableSource | Mapping[Any, Any] | None = None,
    *,
    groups: TableSource | Mapping[Any, Any] | None = None,
    only_listed: bool = False,
    top_n: int | None = None,
    places: int | None = None,
    users: "Users | None" = None,
    barred: "Fixed | Assignment | None" = None,
    anywhere: bool = False,
    columns: ColumnNames | None = None,
    period: Period | None = None,
    timezone: str | None = None,
    **options: Unpack[FileOptions],
) -> Audit:
    """Measure who wins and who loses, also where Top-N Fairness cannot see it.

    Args:
        source: A run, a ledger, or the instance that `lists` were made for.
        lists: A file or DataFrame of round, user and service, from any tool. Without a round
            column it is one round, as is a mapping of each user to their services. The lists need
            not keep to the capacities or the quotas.
        groups: A file or DataFrame of user and group, or a mapping.
        only_listed: Count a user as absent from a round in which they have no row. By default
            everybody attends, or those whom the instance's arrivals name.
        top_n: The N by which `lists` are judged. By default the instance's own.
        places: Judge `lists` as real places, by satisfaction, with up to so many for each user. A
            file that `assign` wrote is always judged so, by default with the most that anybody has.
        users, barred, anywhere: For real places, as `assign` was given them: who takes part, with
            their own number of places, and the pairs that must not be.
        columns, encoding, delimiter, sheet: How to read those tables, as in `assign`.
        period, timezone: Cut the times of `lists` into rounds, as in `load`.

    >>> greedy = fastopt.run("four-diners", "greedy", rounds=4)
    >>> fastopt.audit(greedy).users["lottery_ratio"].round(2).tolist()
    [1.5, 1.65, 1.91, 0.49]
    """
    reading = Reading(columns=columns, period=period, timezone=timezone)
    notes: list[str] = []
    sources = {"lists": lists, "groups": groups, "users": users, "barred": barred}
    tables = with_file_options(sources, options)
    has_terms = users is not None or barred is not None
    is_of_lists = lists is not None or only_listed or top_n or places or has_terms
    if isinstance(source, Run | Ledger) and is_of_lists:
        raise InputError("A run or a ledger has its own lists and N. Give only `groups` with it.")
    by_user = None
    if isinstance(source, Run):
        name = f"{source.method} on {source.instance.name}"
        account = source.account
        counts = source._counts
        attendance = source._scenario if isinstance(source._scenario, Attendance) else None
    elif isinstance(source, Ledger):
        name = source.path.name
        account, counts = tally_ledger(source)
        attendance = None
    elif lists is None:
        raise InputError(
            "There is nothing to audit. Give `lists` beside the instance, or a ledger."
        )
    else:
        instance = as_instance(source, top_n, columns)
        placing = PlaceChoices.among(tables | {"places": UNSTATED, "anywhere": anywhere})
        instance, terms, taking_part = read_terms(instance, placing, reading)
        given = read_lists(tables["lists"], instance, reading)
        name = given.name
        attendance, notes = attendance_in(instance, given, only_listed, taking_part)
        account, counts = tally_lists(attendance, given)
        if places or given.is_of_places:
            account, by_user, on_places = tally_places(given, attendance, terms, places)
            notes += on_places
        elif has_terms:
            raise InputError(
                "`users` and `barred` are for an audit of real places. Leave them out, or give "
                "the most places that a user can get, as in `places=1`."
            )
    if by_user is None:
        by_user = _user_table(account, counts, notes)
        if account.off_quota:
            notes.append(
                f"The lists miss the quotas by {counted(account.off_quota, 'grant')} in all."
            )
        notes += [*account.notes_on_few_rounds(), *notes_on_losses(account, attendance)]
    if groups is not None:
        by_user.insert(1, "group", read_groups(tables["groups"], counts.pairs.user_ids, reading))
    by_user = by_user[by_user["rounds"] > 0].reset_index(drop=True)
    by_group = None if groups is None else _group_table(by_user)
    all_notes = (*reading.notes, *map(worded, notes))
    left_seats_unused = isinstance(source, Run) and source.unused > 0
    return Audit(name, by_user, by_group, all_notes, account, attendance, left_seats_unused)


def _user_table(account: Account, counts: Counts, notes: list[str]) -> pd.DataFrame:
    if (envy := envy_of(counts)) is None:
        notes.append(f"Envy is left out: it would take over {MOST_COMPARISONS:,} comparisons.")
    return pd.DataFrame(
        {
            "user": counts.pairs.user_ids,
            "rounds": account.attended,
            "grants": account.grants,
            "quality": account.quality,
            "fairness": counts.fairness,
            "lottery_value": account.lottery_value,
            "lottery_ratio": account.lottery_ratio,
            "envy": np.nan if envy is None else envy,
            "longest_drought": account.longest_drought,
        }
    )


def _group_table(users: pd.DataFrame) -> pd.DataFrame:
    """A group's lottery ratio is its total quality over its total lottery value."""
    rows = [
        {
            "group": group,
            "quality": own["quality"].mean(),
            "fairness": own["fairness"].mean(),
            "lottery_ratio": own["quality"].sum() / (own["lottery_value"].sum() or np.nan),
            **_figures(own),
        }
        for group, own in users.groupby("group")
    ]
    columns = ["group", "quality", "fairness", "lottery_ratio", *_figures(users)]
    return pd.DataFrame(rows, columns=columns)


def _figures(users: pd.DataFrame) -> dict[str, float | None]:
    figures: dict[str, float | None] = {
        "users": len(users),
        "variance": float(np.var(users["fairness"])),
        "gini": gini(users["quality"].to_numpy()),
        "worst_lottery_ratio": float(users["lottery_ratio"].min()),
        "below_lottery": int((users["lottery_ratio"].round(6) < BELOW_LOTTERY).sum()),
        "envy": float(users["envy"].max()),
        "longest_drought": int(users["longest_drought"].to_numpy().max(initial=0)),
        "left_with_nothing": int((users["grants"] == 0).sum()),
    }
    if "satisfaction" not in users:
        return figures
    return figures | {
        "below_lottery": None,
        "satisfaction": float(users["satisfaction"].mean()),
        "worst_satisfaction": float(users["satisfaction"].min()),
        "without_first_choice": int((users["first_choices"] == 0).sum()),
    }
