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
        return WishList(*(tuple(part[place] for place in kept) for part in self))


class Sketch(NamedTuple):
    lists: tuple[WishList, ...]
    capacity: tuple[int, ...]

    def smaller(self) -> Iterator["Sketch"]:
        """With a user, a service, a wish or a seat less. The larger cuts come first."""
        users = range(len(self.lists))
        services = range(len(self.capacity))
        cuts = [self.lists[:user] + self.lists[user + 1 :] for user in users]
        cuts += [tuple(own.without(service) for own in self.lists) for service in services]
        for user, own in enumerate(self.lists):
            cuts += [_with(self.lists, user, own.without(service)) for service in own.services]
        for lists in cuts:
            if (left := tuple(own for own in lists if own.services)) and left != self.lists:
                yield Sketch(left, self.capacity)
        for service, seats in enumerate(self.capacity):
            if seats > 1:
                yield Sketch(self.lists, _with(self.capacity, service, seats - 1))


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
        rng = self._rng
        lists, capacity = sketch
        user, other = (int(each) for each in rng.integers(self._users, size=2))
        own = lists[user]
        length = len(lists[user].services)
        match rng.integers(7):
            case 0:
                service = int(rng.integers(self._services))
                return Sketch(lists, _with(capacity, service, self._seats()))
            case 1:  # ids break ties, so the order of users matters
                lists, own = _with(lists, other, own), lists[other]
            case 2:
                own = lists[other]
            case 3:
                own = self._wishes(int(rng.integers(1, self._longest + 1)))
            case 4:
                own = own._replace(ratings=self._ratings(length))
            case _:
                place = int(rng.integers(length))
                service = int(rng.integers(self._services))
                swapped = {own.services[place]: service, service: own.services[place]}
                own = own._replace(services=tuple(swapped.get(x, x) for x in own.services))
        return Sketch(_with(lists, user, own), capacity)

    def _wishes(self, length: int) -> WishList:
        services = self._rng.permutation(self._services)[:length]
        return WishList(tuple(services.tolist()), self._ratings(length))

    def _ratings(self, length: int) -> tuple[int, ...]:
        """Only their ratios to the favourite's count, so that one is always the highest."""
        others = self._rng.choice(_RATINGS, length - 1, p=_CHANCES).tolist()
        return (HIGHEST, *sorted(others, reverse=True))

    def _seats(self) -> int:
        return min(int(self._rng.geometric(0.5)), self._users)


def _with(items: tuple[Item, ...], position: int, item: Item) -> tuple[Item, ...]:
    return (*items[:position], item, *items[position + 1 :])
