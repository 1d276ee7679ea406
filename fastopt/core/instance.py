"""The problem data: who rates what, how much room each service has, and who comes when."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from fastopt.core.by_round import ByRound, RoundMoments
from fastopt.core.days import (
    day_of,
    days_of,
    has_ratings_by_round,
    joined_by_period,
    last_round,
    period_table,
)
from fastopt.core.option_records import Timing
from fastopt.core.options import check_options
from fastopt.core.pairs import Pairs
from fastopt.core.rules import Rules
from fastopt.support.arrays import Bools, Floats, Ids, Ints, freeze, offsets_of, positions_within
from fastopt.support.display import Displayed, View, counted
from fastopt.support.errors import InputError, check_choice, check_whole
from fastopt.support.limits import MAX_CAPACITY

DEFAULT_TOP_N = 5


class ColumnUse(NamedTuple):
    """The role that a column of the input had. It is empty where the column was not used."""

    table: str
    file: str
    column: str
    role: str


@dataclass(frozen=True, eq=False, repr=False)
class Instance(Displayed):
    """The data of one problem: ratings, capacities and who attends. `fastopt.load` makes one.

    It is checked once, and cannot be changed.

    `user_ids` and `service_ids` are text, in code-point order; everything else refers to them by
    position. User `i`'s original list is the slice `offsets[i]:offsets[i + 1]` of `service` and
    `rating`, best first, with every rating above 0. `arrivals` holds the sorted users of each
    round, or is None where everybody always attends. `notes` says how the input was read.

    A *timeline* is an instance whose ratings or capacities differ by round, as `by_round` says.
    `at` gives each of its rounds. Where the ratings differ, its own lists are empty.
    """

    user_ids: Ids
    service_ids: Ids
    offsets: Ints
    service: Ints
    rating: Floats
    capacity: Ints
    arrivals: tuple[Ints, ...] | None = None
    top_n: int = DEFAULT_TOP_N
    name: str = "instance"
    description: str = ""
    notes: tuple[str, ...] = ()
    by_rank: Bools | None = None
    """Per pair: whether the input's ranks put it below the one before. None without ranks."""
    rules: Rules | None = None
    empty_categories: Ints | None = None
    """Per pair: how many of its user's better categories are empty. None where none is."""
    column_uses: tuple[ColumnUse, ...] = ()
    _details: tuple[Any, ...] = ()
    """Arrow tables of the user, and the input's columns that had no role."""
    by_round: ByRound | None = None
    moments: tuple[RoundMoments, ...] | None = None
    """Per round of a log with times: when each of its users arrives."""

    def __post_init__(self) -> None:
        check_whole("N (`top_n`)", self.top_n, at_least=1)
        freeze(self.user_ids, self.service_ids, self.offsets, self.service, self.rating)
        optional = (each for each in (self.by_rank, self.empty_categories) if each is not None)
        freeze(self.capacity, *(self.arrivals or ()), *optional)
        for own in self.moments or ():
            freeze(*own)

    @property
    def n_users(self) -> int:
        """The number of users, those without candidates included."""
        return len(self.user_ids)

    @property
    def n_services(self) -> int:
        """The number of services."""
        return len(self.service_ids)

    @property
    def list_length(self) -> int:
        """The most entries that a list can have."""
        return int(min(self.top_n, self.n_services))

    @property
    def ratings(self) -> pd.DataFrame:
        """Every candidate pair: user, service, rating, and rank in the original list.

        Where the ratings differ by round, the columns round and period come first.
        """
        if self.by_round is not None and self.by_round.lists is not None:
            return joined_by_period([day.ratings for day in days_of(self)], self.by_round.labels)
        return pd.DataFrame(
            {
                "user": np.repeat(self.user_ids, np.diff(self.offsets)),
                "service": self.service_ids[self.service],
                "rating": self.rating,
                "rank": positions_within(self.offsets) + 1,
            }
        )

    @property
    def tied(self) -> Bools:
        """Per row of `ratings`: whether only a tie-break put it below the row above."""
        if has_ratings_by_round(self):
            return np.concatenate([day.tied for day in days_of(self)])
        tied: Bools = np.diff(self.rating, prepend=np.nan) == 0
        tied[self.offsets[:-1][np.diff(self.offsets) > 0]] = False
        return tied if self.by_rank is None else tied & ~self.by_rank

    @property
    def choice(self) -> Ints:
        """Per row of `ratings`: 1 for a favourite, and the same number for a tie."""
        if has_ratings_by_round(self):
            return np.concatenate([day.choice for day in days_of(self)])
        steps = np.cumsum(~self.tied)
        favourite = np.repeat(self.offsets[:-1], np.diff(self.offsets))
        choice = np.asarray(steps - steps[favourite] + 1, dtype=np.int64)
        return choice if self.empty_categories is None else choice + self.empty_categories

    @property
    def capacities(self) -> pd.DataFrame:
        """Each service, its capacity per round, and any rules that it has for `assign`.

        In a timeline, that is the capacity of the rounds in which it has no other.
        """
        table = pd.DataFrame({"service": self.service_ids, "capacity": self.capacity})
        return table if self.rules is None else table.join(self.rules.table())

    @property
    def is_ranking(self) -> bool:
        """Whether the users gave only an order, and no scores."""
        if has_ratings_by_round(self):
            return all(day.is_ranking for day in days_of(self))
        return self.by_rank is not None and bool((self.rating == 1).all())

    @property
    def periods(self) -> pd.DataFrame | None:
        """For a timeline, each round: its number, its period, and how many users and ratings."""
        return None if self.by_round is None else period_table(self, self.by_round)

    def at(self, round: int) -> "Instance":
        """One round, counted from 1, as an ordinary instance of the users who attend it.

        >>> fastopt.load("four-diners").varied(rounds=3, attendance=0.5).at(2).n_users
        2
        """
        check_whole("The round (`round`)", round, at_least=1, at_most=last_round(self) or math.inf)
        return day_of(self, round)

    def varied(
        self,
        rounds: int | None = None,
        noise: float = 0.3,
        persistence: float = 0,
        attendance: float | None = None,
        seed: int = 0,
    ) -> "Instance":
        """A timeline in which each rating is multiplied by `exp(e)`, with a new `e` in each round.

        Args:
            rounds: By default 50, or as many as the instance has.
            noise: The deviation of `e`, which is normal. At 0 every round is the instance itself.
            persistence: The correlation of `e` from one round to the next. At 1, one draw repeats.
            attendance: The share of users who attend each round. By default all do.
            seed: Decides the noise and the attendance.
        """
        from fastopt.core.attendance import Attendance

        check_options(
            rounds=rounds, noise=noise, persistence=persistence, attendance=attendance, seed=seed
        )
        timing = Timing(
            rounds=rounds, attendance=attendance, seed=seed, noise=noise, persistence=persistence
        )
        return Attendance.of(self, timing).instance

    def with_top_n(self, top_n: int | None) -> "Instance":
        """The same data with another list length. None keeps the present one."""
        return self if top_n is None else replace(self, top_n=top_n)

    def with_capacities(self, capacities: Mapping[str, int] | pd.DataFrame | int) -> "Instance":
        """The same data with other capacities: of some services by id, or one number for all.

        A DataFrame is read as `capacities` gives it. The order of tied ratings stays as it is.
        In a timeline, the new capacities hold in every round.
        """
        named: dict[object, object]
        if isinstance(capacities, pd.DataFrame) and {"service", "capacity"} <= {*capacities}:
            named = dict(zip(capacities["service"], capacities["capacity"], strict=True))
        elif hasattr(capacities, "items"):
            named = dict(capacities.items())
        else:
            named = dict.fromkeys(self.service_ids, capacities)
        position = {name: k for k, name in enumerate(self.service_ids)}
        capacity = self.capacity.copy()
        for name, seats in named.items():
            check_choice("service", name, position)
            seats = int(seats) if isinstance(seats, float) and seats.is_integer() else seats
            check_whole(f"The capacity of {name!r}", seats, at_least=0)
            capacity[position[name]] = min(cast(int, seats), MAX_CAPACITY)
        by_round = self.by_round
        if by_round is not None:
            by_round = by_round.without_capacities_of(np.array([position[name] for name in named]))
        return replace(self, capacity=capacity, by_round=by_round)

    def top_pairs(self) -> Pairs:
        """Each user's top-N, with the values of Eq. 6."""
        return self._pairs(self.list_length)

    def candidate_pairs(self) -> Pairs:
        """Each user's whole original list, with those values continued below the top-N."""
        return self._pairs(self.n_services)

    def _pairs(self, depth: int) -> Pairs:
        if has_ratings_by_round(self):
            raise InputError(
                f"The lists of {self.name} differ by round. Take one round, as in instance.at(1)."
            )
        lengths = np.minimum(np.diff(self.offsets), depth)
        offsets = offsets_of(lengths)
        position = positions_within(offsets)
        favourite = np.repeat(self.offsets[:-1], lengths)
        source = favourite + position
        value = self.rating[source] / self.rating[favourite] / np.log2(position + 2)
        return Pairs(self.user_ids, self.service_ids, offsets, self.service[source], value)

    def __eq__(self, other: object) -> bool:
        """Whether both state the same problem. Names, notes and `tied` do not count."""
        if not isinstance(other, Instance):
            return NotImplemented
        arrays = "user_ids", "service_ids", "offsets", "service", "rating"
        return (
            self.top_n == other.top_n
            and all(np.array_equal(getattr(self, name), getattr(other, name)) for name in arrays)
            and self.capacities.equals(other.capacities)
            and _as_lists(self.arrivals) == _as_lists(other.arrivals)
            and _arrival_times(self) == _arrival_times(other)
            and self._has_rounds_of(other)
        )

    def _has_rounds_of(self, other: "Instance") -> bool:
        if self.by_round is None or other.by_round is None:
            return self.by_round is other.by_round
        days = zip(days_of(self), days_of(other), strict=False)
        return self.by_round.labels == other.by_round.labels and all(a == b for a, b in days)

    def __repr__(self) -> str:
        """Without the description, so that it fits into a message."""
        return "\n  ".join([self._view().title, *self.notes])

    def _view(self) -> View:
        size = [
            counted(self.n_users, "user"),
            counted(self.n_services, "service"),
            f"N = {self.top_n}",
        ]
        if self.by_round is not None:
            labels = self.by_round.labels
            size.append(f"{counted(len(labels), 'period')} from {labels[0]} to {labels[-1]}")
        elif self.arrivals is not None:
            size.append(f"arrivals for {counted(len(self.arrivals), 'round')}")
        return View(f"{self.name}: {', '.join(size)}", notes=[self.description, *self.notes])


def _as_lists(arrivals: tuple[Ints, ...] | None) -> list[list[int]] | None:
    return None if arrivals is None else [users.tolist() for users in arrivals]


def _arrival_times(instance: Instance) -> list[tuple[list[int], list[float]]]:
    return [(own.user.tolist(), own.moment.tolist()) for own in instance.moments or ()]
