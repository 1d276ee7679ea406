"""How the input was read, in a form that its owner can check at a glance."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from fastopt.assignment.reading import read_terms
from fastopt.assignment.result import Assignment
from fastopt.assignment.wishes import Wishes
from fastopt.core.by_round import ByRound
from fastopt.core.instance import ColumnUse, Instance
from fastopt.core.option_records import PlaceChoices
from fastopt.core.options import ColumnNames, Fixed, Users, checked
from fastopt.inputs import InstanceSource, as_instance
from fastopt.inputs.given_lists import read_lists
from fastopt.inputs.groups import read_groups
from fastopt.inputs.later_files import FileOptions, with_file_options
from fastopt.inputs.sources import TableSource
from fastopt.inputs.tables.reading import Reading
from fastopt.support.arrays import Bools, Ints, split_keys
from fastopt.support.column import Column
from fastopt.support.display import Displayed, ShownTable, View, counted, ordinal
from fastopt.support.errors import check_whole

_MOST_NAMED = 8
_MOST_PERIODS_SHOWN = 12
_OF_PERIODS = (
    Column("round", "round", "d"),
    Column("period", "period"),
    Column("users", "users", ","),
    Column("ratings", "ratings", ","),
)


@dataclass(frozen=True, eq=False, repr=False)
class Inspection(Displayed):
    """The result of `inspect`.

    Attributes:
        columns: For each column of the input: table, file, column and role, or `not used`.
        rules: The capacities and the rules in force, in words.
        wishes: A few users' wishes, in words. In a timeline, they are those of its first round.
        periods: For a timeline, as `Instance.periods`.
    """

    title: str
    columns: pd.DataFrame
    rules: tuple[str, ...]
    wishes: tuple[str, ...]
    notes: tuple[str, ...]
    periods: pd.DataFrame | None = None

    def summary(self) -> dict[str, Any]:
        """All of it, as plain lists."""
        texts = {name: [*getattr(self, name)] for name in ("rules", "wishes", "notes")}
        if self.periods is not None:
            texts["periods"] = self.periods.to_dict("records")
        return {"columns": self.columns.to_dict("records"), **texts}

    def _view(self) -> View:
        parts = {"Rules": self.rules, "Wishes": self.wishes}
        below = ["\n  ".join([name, *lines]) for name, lines in parts.items() if lines]
        shown = [Column(name, name) for name in ColumnUse._fields]
        tables = [ShownTable(self.columns, "", shown, below)]
        if self.periods is not None:
            tables.append(_shown_periods(self.periods))
        return View(self.title, tables, self.notes)


def _shown_periods(periods: pd.DataFrame) -> ShownTable:
    hidden = len(periods) - _MOST_PERIODS_SHOWN
    if hidden <= 0:
        return ShownTable(periods, "", _OF_PERIODS)
    ends = pd.concat(
        [periods.head(_MOST_PERIODS_SHOWN // 2), periods.tail(_MOST_PERIODS_SHOWN // 2)]
    )
    users = periods["users"]
    below = f"And {hidden:,} between them. A period has {users.min():,} to {users.max():,} users."
    return ShownTable(ends, "", _OF_PERIODS, [below])


@checked
def inspect(
    instance: InstanceSource,
    *,
    users: "Users | None" = None,
    fixed: "Fixed | None" = None,
    barred: "Fixed | Assignment | None" = None,
    keep: "Fixed | Assignment | None" = None,
    anywhere: bool = False,
    groups: TableSource | None = None,
    lists: TableSource | None = None,
    columns: ColumnNames | None = None,
    show: int = 5,
    **options: Unpack[FileOptions],
) -> Inspection:
    """Show how the input was read, and solve nothing.

    Args:
        instance: The data from `load`, a built-in name or a folder.
        users, fixed, barred, keep, groups, lists: Further tables, as `assign` and `audit` take
            them.
        anywhere, columns, encoding, delimiter, sheet: How to read those, as in `assign`.
        show: How many users' wishes to show.

    >>> form = fastopt.load(ratings={"Ann": ["Pottery", "Chess"]}, capacity=1)
    >>> fastopt.inspect(form).wishes
    ('Ann: 1st Pottery, 2nd Chess',)
    """
    check_whole("The number of users (`show`)", show, at_least=0)
    data = as_instance(instance, columns=columns)
    reading = Reading(columns=columns)
    rules = _rules_of(data)
    of_places = {"users": users, "fixed": fixed, "barred": barred, "keep": keep}
    tables = with_file_options({**of_places, "groups": groups, "lists": lists}, options)
    with reading.problems.together():
        if any(source is not None for source in of_places.values()):
            choices = PlaceChoices.among(tables | {"anywhere": anywhere})
            widened, terms, taking_part = read_terms(data, choices, reading)
            rules += _rules_on_users(Wishes(widened, terms), taking_part)
        if groups is not None:
            read_groups(tables["groups"], data.user_ids, reading)
        if lists is not None:
            read_lists(tables["lists"], data, reading)
    uses = pd.DataFrame([*data.column_uses, *reading.uses], columns=[*ColumnUse._fields])
    return Inspection(
        repr(data).partition("\n")[0],
        uses.replace({"role": {"": "not used"}}),
        tuple(rules),
        _wishes_of(data if data.by_round is None else data.at(1), show),
        (*data.notes, *reading.notes),
        data.periods,
    )


def _rules_of(instance: Instance) -> list[str]:
    ids = instance.service_ids
    rules = instance.rules
    seats = [f"{name} {room:,}" for name, room in zip(ids, instance.capacity, strict=True)]
    lines = [f"Capacities: {_named(seats)}."]
    if instance.by_round is not None and instance.by_round.capacities is not None:
        lines.append(_on_dated_capacities(instance, instance.by_round))
    if rules is None:
        return lines
    if rules.fault:
        return [*lines, f"assign cannot use the rules. {rules.fault}"]
    if least := [f"{ids[k]} {rules.minimum[k]:,}" for k in np.flatnonzero(rules.minimum)]:
        lines.append(f"Minimums, below which a service stays closed: {_named(least)}.")
    for label in sorted({label for own in rules.labels for label in own}):
        names = [name for name, own in zip(ids, rules.labels, strict=True) if label in own]
        if len(names) > 1:
            lines.append(f"Clash {label}: a user gets at most one of {_named(names)}.")
    pools, capacities, pool = rules.pools
    for number, (name, capacity) in enumerate(zip(pools, capacities, strict=True)):
        places = counted(int(capacity), "place")
        lines.append(f"Pool {name}: {places} in all for {_named([*ids[pool == number]])}.")
    return lines


def _on_dated_capacities(instance: Instance, by_round: ByRound) -> str:
    rows = zip(*by_round.capacity_rows(), strict=True)
    ids = instance.service_ids
    seats = [f"{ids[service]} {room:,} in {by_round.labels[k]}" for k, service, room in rows]
    return f"In one period alone: {_named(seats)}."


def _rules_on_users(wishes: Wishes, taking_part: Bools | None) -> list[str]:
    instance = wishes.instance
    terms = wishes.terms
    ids = instance.user_ids
    lines = {
        "Not taking part": [] if taking_part is None else [*ids[~taking_part]],
        "Own number of places": [
            f"{ids[user]} {wishes.places[user]}" for user in np.flatnonzero(wishes.places != 1)
        ],
        "Fixed": _pairs_in_words(instance, wishes.keys[wishes.is_fixed], "in"),
        "Barred": _pairs_in_words(instance, terms.barred, "from"),
        "To be kept": _pairs_in_words(instance, terms.kept, "in"),
    }
    return [f"{rule}: {_named(names)}." for rule, names in lines.items() if names]


def _pairs_in_words(instance: Instance, keys: Ints, link: str) -> list[str]:
    user, service = split_keys(keys)
    pairs = zip(instance.user_ids[user], instance.service_ids[service], strict=True)
    return [f"{who} {link} {where}" for who, where in pairs]


def _wishes_of(instance: Instance, show: int) -> tuple[str, ...]:
    choice = instance.choice
    lines = []
    has_scores = not instance.is_ranking
    for user, name in enumerate(instance.user_ids[:show]):
        wishes = []
        for pair in range(instance.offsets[user], instance.offsets[user + 1]):
            wish = f"{ordinal(choice[pair])} {instance.service_ids[instance.service[pair]]}"
            wishes.append(f"{wish} ({instance.rating[pair]:g})" if has_scores else wish)
        lines.append(f"{name}: {_named(wishes) or 'no candidates'}")
    return tuple(lines)


def _named(texts: list[str]) -> str:
    more = len(texts) - _MOST_NAMED
    named = ", ".join(texts[:_MOST_NAMED])
    return f"{named} and {more:,} more" if more > 0 else named
