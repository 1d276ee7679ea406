"""A scenario says what each round looks like, and `replay` goes through its rounds."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

import numpy as np

from fastopt.core.carrying import tracking
from fastopt.core.history import Counts, History
from fastopt.core.instance import Instance
from fastopt.core.options import UserTies
from fastopt.core.pairs import Pairs
from fastopt.core.rounds import Round
from fastopt.support.arrays import Bools, Floats
from fastopt.support.lookup import PairFinder


@dataclass(frozen=True, eq=False)
class Offer:
    """What one round has to hand out, and to whom."""

    instance: Instance
    """The round's lists, ratings and capacities."""
    top: Pairs
    """Every user's top-N. Rounds that share their lists share this object."""
    active: Bools
    """Per user: whether they attend."""
    label: str | None = None
    """The round's period, in a timeline."""
    moments: Floats | None = None
    """Per user: when they arrive, in a log with times."""

    def round_after(self, past: History | None, seed: int, user_ties: UserTies = "id") -> Round:
        """The question for a method. `past` is None before the first round."""
        past = past or History.empty(self.top)
        current = None
        if past.counts.pairs is not self.top:
            past, current = tracking(self.top, past)
        capacity = self.instance.capacity
        return Round(past, capacity, self.active, seed, current, user_ties, self.moments)


class Scenario(Protocol):
    """A sequence of rounds. All of them have the ids of `instance`, in the same order."""

    @property
    def instance(self) -> Instance: ...

    @property
    def rounds(self) -> int: ...

    @property
    def seed(self) -> int: ...

    def offers(self) -> Iterator[Offer]:
        """Each round in turn. Every pass yields the same rounds."""


class LeavesHistory(Protocol):
    @property
    def history(self) -> History:
        """The state after the round."""


Played = TypeVar("Played", bound=LeavesHistory)


def replay(
    scenario: Scenario, play: Callable[[Offer, Round], Played], user_ties: UserTies = "id"
) -> Iterator[Played]:
    """Play each round from the history that the one before it left, and yield what `play` gives."""
    history = None
    for offer in scenario.offers():
        played = play(offer, offer.round_after(history, scenario.seed, user_ties))
        yield played
        history = played.history


def at_mean_values(counts: Counts, scenario: Scenario) -> Counts:
    """The counts after a scenario, with each pair at its mean over the rounds that list it."""
    tracked = counts.pairs
    finder = PairFinder(tracked.user, tracked.service)
    total = np.zeros(len(tracked))
    for offer in scenario.offers():
        listed = offer.top.where(offer.active[offer.top.user])
        total[finder.positions_of(listed.user, listed.service)] += listed.value
    return replace(counts, pairs=replace(tracked, value=total / np.maximum(counts.listed, 1)))
