"""The scenario in which lists and capacities repeat, and only who attends may change."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from fastopt.core.instance import Instance
from fastopt.core.option_records import Timing
from fastopt.core.rounds import Round
from fastopt.core.scenario import Offer
from fastopt.support.arrays import Bools, Ints
from fastopt.support.errors import InputError

DEFAULT_ROUNDS = 50


@dataclass(frozen=True)
class Attendance:
    """The instance's arrivals, or else a seeded draw. Every pass yields the same rounds.

    `share` of the users who have joined attend each round. `late_share` of all users join in a
    round drawn uniformly from the second to the last; the others are there from the start.
    """

    instance: Instance
    rounds: int
    share: float
    late_share: float
    seed: int

    @classmethod
    def of(cls, instance: Instance, timing: Timing | None = None) -> "Attendance":
        timing = timing or Timing()
        arrivals = instance.arrivals
        rounds = timing.rounds
        if rounds is None:
            rounds = DEFAULT_ROUNDS if arrivals is None else len(arrivals)
        if arrivals is not None and (timing.attendance is not None or timing.late_share):
            raise InputError(
                f"The arrivals of {instance.name} already say who attends. "
                "Leave out either them, or `attendance` and `late_share`."
            )
        if arrivals is not None and rounds > len(arrivals):
            raise InputError(
                f"The arrivals of {instance.name} end at round {len(arrivals)}, but {rounds} "
                "rounds were asked for. Lower `rounds`, or leave it out."
            )
        share = 1 if timing.attendance is None else timing.attendance
        return cls(instance, rounds, share, timing.late_share, timing.seed)

    @cached_property
    def is_fixed(self) -> bool:
        """Whether everybody attends every round."""
        if self.instance.arrivals is None and not self.late_share:
            return bool(next(iter(self)).all())  # every round has as many users
        return all(active.all() for active in self)

    def in_round(self, number: int) -> Bools:
        """Who attends this round, which may lie beyond `rounds`."""
        arrivals = self.instance.arrivals
        if arrivals is not None and number > len(arrivals):
            raise InputError(
                f"This is round {number}, but the arrivals of {self.instance.name} end at round "
                f"{len(arrivals)}. Say who attends with `users`."
            )
        if arrivals is not None:
            return np.isin(np.arange(self.instance.n_users), arrivals[number - 1])
        skipped = number - 1 if self.share < 1 or self.late_share else 0
        return next(islice(replace(self, rounds=max(self.rounds, number)), skipped, None))

    def first_round(self, active: Bools | None = None) -> Round:
        active = self.in_round(1) if active is None else active
        return Offer(self.instance, self.instance.top_pairs(), active).round_after(None, self.seed)

    def offers(self) -> Iterator[Offer]:
        top = self.instance.top_pairs()
        for active in self:
            yield Offer(self.instance, top, active)

    def __iter__(self) -> Iterator[Bools]:
        n_users = self.instance.n_users
        for users in self._listed() if self.instance.arrivals is not None else self._drawn():
            active = np.zeros(n_users, dtype=np.bool_)
            active[users] = True
            yield active

    def _listed(self) -> Iterator[Ints]:
        yield from (self.instance.arrivals or ())[: self.rounds]

    def _drawn(self) -> Iterator[Ints]:
        n_users = self.instance.n_users
        # A stream of its own, so that attendance is independent of what methods draw.
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=[1]))
        joins = np.ones(n_users, dtype=np.int64)
        late = rng.choice(n_users, round(self.late_share * n_users), replace=False)
        joins[late] = rng.integers(2, max(self.rounds, 2), size=len(late), endpoint=True)
        for number in range(1, self.rounds + 1):
            joined = np.flatnonzero(joins <= number)
            attending = max(1, round(self.share * len(joined)))
            if attending >= len(joined):
                yield joined
            else:
                yield rng.choice(joined, attending, replace=False)
