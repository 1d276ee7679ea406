"""Small timelines as a local search sees them: a few kinds of day, in some order."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastopt.generators.sketches import Sketch, Sketcher, with_item

# With a day of its own for every round, one change would move a measure too little to guide a walk.
_KINDS_OF_DAY = 4


class TimelineSketch(NamedTuple):
    """All kinds of day have the same users and services. A user without a list is absent."""

    kinds: tuple[Sketch, ...]
    order: tuple[int, ...]
    """Per round: its kind of day."""

    def smaller(self) -> Iterator["TimelineSketch"]:
        """The sketches with one kind of day, user, wish or seat less."""
        used = sorted(set(self.order))
        for kind in used:
            for other in used:
                if other != kind:
                    order = tuple(other if each == kind else each for each in self.order)
                    yield self._replace(order=order)
        for kind in used:
            for cut in self.kinds[kind].cuts():
                yield self._replace(kinds=with_item(self.kinds, kind, cut))


class TimelineSketcher:
    """Draws timelines of one size, and their neighbours."""

    def __init__(self, of_days: Sketcher, rounds: int, rng: np.random.Generator) -> None:
        self._of_days = of_days
        self._rounds = rounds
        self._rng = rng

    def drawn(self) -> TimelineSketch:
        kinds = tuple(self._of_days.drawn() for _ in range(_KINDS_OF_DAY))
        order = self._rng.integers(_KINDS_OF_DAY, size=self._rounds)
        return TimelineSketch(kinds, tuple(order.tolist()))

    def near(self, sketch: TimelineSketch) -> TimelineSketch:
        """The sketch with one random change."""
        rng = self._rng
        kind = sketch.order[int(rng.integers(self._rounds))]
        day = sketch.kinds[kind]
        match rng.integers(6):
            case 0:
                return sketch._replace(order=self._with_a_new_stretch(sketch.order))
            case 1:
                changed = day.without_user(int(rng.integers(len(day.lists))))
            case _:
                changed = self._of_days.near(day)
        if changed.is_empty:
            return sketch
        return sketch._replace(kinds=with_item(sketch.kinds, kind, changed))

    def _with_a_new_stretch(self, order: tuple[int, ...]) -> tuple[int, ...]:
        """The order, with some rounds in a row turned into one kind of day."""
        first, last = sorted(self._rng.integers(self._rounds, size=2).tolist())
        kind = int(self._rng.integers(_KINDS_OF_DAY))
        return tuple(kind if first <= k <= last else each for k, each in enumerate(order))
