"""Simulated annealing over sketches, and cutting the worst one down to what matters."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, Self, TypeVar

import numpy as np

_HEAT = 0.05  # the share of the best value that a first step may readily give up
_SAME = 1e-9


class Reducible(Protocol):
    def smaller(self) -> Iterator[Self]: ...


State = TypeVar("State", bound=Reducible)


class Moves(Protocol[State]):
    def drawn(self) -> State: ...

    def near(self, sketch: State, /) -> State: ...


def annealed(
    walks: Sequence[Moves[State]],
    badness: Callable[[State], float],
    steps: int,
    rng: np.random.Generator,
) -> Iterator[State]:
    """Where the search stands after each step. It starts afresh with each of the walks."""
    length = math.ceil(steps / len(walks))
    for step in range(steps):
        moves = walks[step // length]
        if step % length == 0:
            current = moves.drawn()
            scale = 0.0
        elif math.isfinite(now := badness(current)):
            scale = max(scale, abs(now))
            temperature = _HEAT * scale * (1 - step % length / length)
            near = moves.near(current)
            current = near if badness(near) >= now - temperature * rng.exponential() else current
        else:
            current = moves.drawn()
        yield current


def reduced(worst: State, badness: Callable[[State], float]) -> Iterator[State]:
    """Ever smaller states that are as bad."""
    floor = badness(worst) - _SAME
    while smaller := next((each for each in worst.smaller() if badness(each) >= floor), None):
        worst = smaller
        yield worst
