"""The problem data: who rates what, how much room each service has, and who comes when."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from fastopt.core.pairs import Pairs
from fastopt.core.rules import Rules
from fastopt.support.arrays import Bools, Floats, Ids, Ints, freeze, offsets_of, positions_within
from fastopt.support.display import Displayed, View, counted
from fastopt.support.errors import check_choice, check_whole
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

    def __post_init__(self) -> None:
        check_whole("N (`top_n`)", self.top_n, at_least=1)
        freeze(self.user_ids, self.service_ids, self.offsets, self.service, self.rating)
        optional = (each for each in (self.by_rank, self.empty_categories) if each is not None)
        freeze(self.capacity, *(self.arrivals or ()), *optional)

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
        """Every candidate pair: user, service, rating, and rank in the original list."""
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
        tied: Bools = np.diff(self.rating, prepend=np.nan) == 0
        tied[self.offsets[:-1][np.diff(self.offsets) > 0]] = False
        return tied if self.by_rank is None else tied & ~self.by_rank

    @property
    def choice(self) -> Ints:
        """Per row of `ratings`: 1 for a favourite, and the same number for a tie."""
        steps = np.cumsum(~self.tied)
        favourite = np.repeat(self.offsets[:-1], np.diff(self.offsets))
        choice = np.asarray(steps - steps[favourite] + 1, dtype=np.int64)
        return choice if self.empty_categories is None else choice + self.empty_categories

    @property
    def capacities(self) -> pd.DataFrame:
        """Each service, its capacity per round, and any rules that it has for `assign`."""
        table = pd.DataFrame({"service": self.service_ids, "capacity": self.capacity})
        return table if self.rules is None else table.join(self.rules.table())

    @property
    def is_ranking(self) -> bool:
        """Whether the users gave only an order, and no scores."""
        return self.by_rank is not None and bool((self.rating == 1).all())

    def with_top_n(self, top_n: int | None) -> "Instance":
        """The same data with another list length. None keeps the present one."""
        return self if top_n is None else replace(self, top_n=top_n)

    def with_capacities(self, capacities: Mapping[str, int] | pd.DataFrame | int) -> "Instance":
        """The same data with other capacities: of some services by id, or one number for all.

        A DataFrame is read as `capacities` gives it. The order of tied ratings stays as it is.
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
        return replace(self, capacity=capacity)

    def top_pairs(self) -> Pairs:
        """Each user's top-N, with the values of Eq. 6."""
        return self._pairs(self.list_length)

    def candidate_pairs(self) -> Pairs:
        """Each user's whole original list, with those values continued below the top-N."""
        return self._pairs(self.n_services)

    def _pairs(self, depth: int) -> Pairs:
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
        )

    def __repr__(self) -> str:
        """Without the description, so that it fits into a message."""
        return "\n  ".join([self._view().title, *self.notes])

    def _view(self) -> View:
        size = [
            counted(self.n_users, "user"),
            counted(self.n_services, "service"),
            f"N = {self.top_n}",
        ]
        if self.arrivals is not None:
            size.append(f"arrivals for {counted(len(self.arrivals), 'round')}")
        return View(f"{self.name}: {', '.join(size)}", notes=[self.description, *self.notes])


def _as_lists(arrivals: tuple[Ints, ...] | None) -> list[list[int]] | None:
    return None if arrivals is None else [users.tolist() for users in arrivals]
