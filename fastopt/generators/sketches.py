"""Small instances as a local search sees them: drawn, changed in one place, and cut down."""

from collections.abc import Iterator
from typing import NamedTuple, TypeVar

import numpy as np

Item = TypeVar("Item")
LOWEST = 1
HIGHEST = 5
# A loss is largest where one user cares as much as can be, and another as little.
_RATINGS = range(LOWEST, HIGHEST + 1)
_CHANCES = (0.41, 0.06, 0.06, 0.06, 0.41)


class WishList(NamedTuple):
    """One user's list, best first."""

    services: tuple[int, ...]
    ratings: tuple[int, ...]

    def without(self, service: int) -> "WishList":
        kept = [place for place, each in enumerate(self.services) if each != service]
        services = tuple(self.services[place] for place in kept)
        ratings = tuple(self.ratings[place] for place in kept)
        return WishList(services, ratings)


class Sketch(NamedTuple):
    """An instance as a list for each user and a capacity for each service."""

    lists: tuple[WishList, ...]
    capacity: tuple[int, ...]

    def smaller(self) -> Iterator["Sketch"]:
        """The sketches with one user, service, wish or seat less. The larger cuts come first."""
        for cut in self.cuts():
            yield Sketch(tuple(own for own in cut.lists if own.services), cut.capacity)

    def cuts(self) -> Iterator["Sketch"]:
        """As `smaller`, but a user who is left without a wish keeps their place."""
        services = range(len(self.capacity))
        cuts = [self.without_user(user).lists for user in range(len(self.lists))]
        cuts += [tuple(own.without(service) for own in self.lists) for service in services]
        for user, own in enumerate(self.lists):
            cuts += [with_item(self.lists, user, own.without(service)) for service in own.services]
        for lists in cuts:
            if any(own.services for own in lists) and lists != self.lists:
                yield Sketch(lists, self.capacity)
        for service, seats in enumerate(self.capacity):
            if seats > 1:
                yield Sketch(self.lists, with_item(self.capacity, service, seats - 1))

    def without_user(self, user: int) -> "Sketch":
        return Sketch(with_item(self.lists, user, WishList((), ())), self.capacity)

    @property
    def is_empty(self) -> bool:
        return not any(own.services for own in self.lists)


class Sketcher:
    """Draws sketches of one size, and their neighbours."""

    def __init__(self, users: int, services: int, top_n: int, rng: np.random.Generator) -> None:
        self._users = users
        self._services = services
        self._rng = rng
        self._longest = min(top_n, services)

    def drawn(self) -> Sketch:
        lists = tuple(self._wishes(self._longest) for _ in range(self._users))
        return Sketch(lists, tuple(self._seats() for _ in range(self._services)))

    def near(self, sketch: Sketch) -> Sketch:
        """The sketch with one random change."""
        rng = self._rng
        lists, capacity = sketch
        user, other = rng.integers(self._users, size=2).tolist()
        own = lists[user]
        # In a timeline, a user without a list is absent, and can only come back.
        match rng.integers(7) if own.services else 3:
            case 0:  # one service gets a new capacity
                service = int(rng.integers(self._services))
                return Sketch(lists, with_item(capacity, service, self._seats()))
            case 1:  # two users swap lists, which matters since ids break ties
                changed = lists[other]
                lists = with_item(lists, other, own)
            case 2:  # the user copies another's list
                changed = lists[other]
            case 3:  # the user gets a new list
                changed = self._wishes(int(rng.integers(1, self._longest + 1)))
            case 4:  # the user gets new ratings
                changed = own._replace(ratings=self._ratings(len(own.services)))
            case _:
                changed = self._with_a_service_swapped(own)
        return Sketch(with_item(lists, user, changed), capacity)

    def _with_a_service_swapped(self, wishes: WishList) -> WishList:
        """The list with one service swapped for any other, which may also be on it."""
        old = wishes.services[int(self._rng.integers(len(wishes.services)))]
        new = int(self._rng.integers(self._services))
        swapped = {old: new, new: old}
        return wishes._replace(services=tuple(swapped.get(each, each) for each in wishes.services))

    def _wishes(self, length: int) -> WishList:
        services = self._rng.permutation(self._services)[:length]
        return WishList(tuple(services.tolist()), self._ratings(length))

    def _ratings(self, length: int) -> tuple[int, ...]:
        """Falling ratings from `HIGHEST`, since only their ratios to the favourite's count."""
        others = self._rng.choice(_RATINGS, length - 1, p=_CHANCES).tolist()
        return (HIGHEST, *sorted(others, reverse=True))

    def _seats(self) -> int:
        return min(int(self._rng.geometric(0.5)), self._users)


def with_item(items: tuple[Item, ...], position: int, item: Item) -> tuple[Item, ...]:
    """A copy of the items, with this one at the position."""
    return (*items[:position], item, *items[position + 1 :])
