"""What the methods that follow a plan share: when to plan, and for how many seats."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from fastopt.core.pairs import Pairs
from fastopt.core.rounds import Round
from fastopt.core.user_lots import drawn_order, reordered
from fastopt.support.arrays import Floats, Ints, offsets_of, renumbered

Plan = TypeVar("Plan")


class _Kept(NamedTuple, Generic[Plan]):
    """A plan, with the lists and the seats that it was made for."""

    pairs: Pairs
    seats: Ints
    plan: Plan

    def fits(self, pairs: Pairs, seats: Ints) -> bool:
        return _are_equal(self.pairs, pairs) and np.array_equal(self.seats, seats)


class Planner(Generic[Plan]):
    """Keeps a plan for as long as the lists and the seats stay the same."""

    def __init__(self, make: Callable[[Pairs, Ints], Plan]) -> None:
        self._make = make
        self._kept: _Kept[Plan] | None = None

    def plan_for(self, round: Round) -> tuple[Plan, Ints | slice]:
        """The plan, and where each of the round's pairs stands in it."""
        pairs = round.all_pairs
        place: Ints | slice = slice(None)
        if round.user_ties == "random":  # one order for all rounds, so that the plan can be kept
            pairs, source = reordered(pairs, drawn_order(pairs.user_ids, round.seed, 0))
            place = np.argsort(source)
        if round.pairs is not round.all_pairs:
            place = np.arange(len(pairs))[place][round.active[round.all_pairs.user]]
        seats = np.minimum(np.rint(round.capacity / _turnout(round)), pairs.demand).astype(np.int64)
        if self._kept is None or not self._kept.fits(pairs, seats):
            self._kept = _Kept(pairs, seats, self._make(*_without_idle_ids(pairs, seats)))
        return self._kept.plan, place


def _without_idle_ids(pairs: Pairs, seats: Ints) -> tuple[Pairs, Ints]:
    """Users and services without a pair would change which of several best plans is found."""
    lengths = np.diff(pairs.offsets)
    is_listed = pairs.demand > 0
    in_use = Pairs(
        pairs.user_ids[lengths > 0],
        pairs.service_ids[is_listed],
        offsets_of(lengths[lengths > 0]),
        renumbered(is_listed)[pairs.service].astype(np.int32),
        pairs.value,
    )
    return in_use, seats[is_listed]


def behind_plan(round: Round, shares: Floats) -> Floats:
    """Per pair: by how many grants it will have fallen short of its share, unless it gets one."""
    listed, granted = round.pair_counts()
    return (listed * shares - granted).round(6)  # an LP's noise must not break ties


def is_repeat(round: Round) -> bool:
    """Whether this round and all before it had the same users, top-N lists and quotas."""
    before = round.history.counts
    past = round.history.rounds
    return (
        len(round.pairs) == len(before.pairs)
        and np.array_equal(before.service_listed, past * round.pairs.demand)
        and np.array_equal(before.service_granted, past * round.quota)
    )


def _turnout(round: Round) -> float:
    """The share of the demand that attends, in tenths so that the plan seldom changes."""
    return max(float(np.rint(10 * len(round.pairs) / max(len(round.all_pairs), 1))), 1) / 10


def _are_equal(one: Pairs, other: Pairs) -> bool:
    arrays = "offsets", "service", "value"
    return one is other or all(np.array_equal(getattr(one, a), getattr(other, a)) for a in arrays)
