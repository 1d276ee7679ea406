"""The scenario of an instance: who attends each round, and with which lists and capacities."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from fastopt.core.days import has_ratings_by_round, in_round, last_round, moments_in
from fastopt.core.instance import Instance
from fastopt.core.option_records import Timing
from fastopt.core.rounds import Round
from fastopt.core.scenario import Offer
from fastopt.core.varying import with_noise
from fastopt.support import limits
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
        """The rounds that `timing` asks for. With noise, they are those of a new timeline."""
        timing = timing or Timing()
        _check_draws(instance, timing)
        share = 1 if timing.attendance is None else timing.attendance
        rounds = _rounds_of(instance, timing.rounds)
        plain = cls(instance, rounds, share, timing.late_share, timing.seed)
        if timing.noise is None:
            return plain
        limits.check_periods("With `noise`", rounds)
        limits.check_varied_ratings(int(rounds * share * len(instance.service)))
        varied = with_noise(instance, plain, timing.noise, timing.persistence, timing.seed)
        return replace(plain, instance=varied)

    @cached_property
    def is_fixed(self) -> bool:
        """Whether the rounds are all alike: everybody attends, and nothing differs."""
        if self.instance.by_round is not None:
            return False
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

    def offer(self, number: int, active: Bools | None = None) -> Offer:
        """One round, counted from 1. `active` takes the place of its own attendance."""
        if self.instance.by_round is not None:
            _rounds_of(self.instance, number)
        today = in_round(self.instance, number)
        active = self.in_round(number) if active is None else active
        moments = moments_in(self.instance, number)
        return Offer(today, today.top_pairs(), active, self._label(number), moments)

    def first_round(self, active: Bools | None = None) -> Round:
        return self.offer(1, active).round_after(None, self.seed)

    def offers(self) -> Iterator[Offer]:
        instance = self.instance
        do_lists_differ = instance.by_round is not None and instance.arrivals is not None
        shared = None if do_lists_differ else instance.top_pairs()
        for number, active in enumerate(self, start=1):
            today = instance if instance.by_round is None else in_round(instance, number)
            top = today.top_pairs() if shared is None else shared
            yield Offer(today, top, active, self._label(number), moments_in(instance, number))

    def _label(self, number: int) -> str | None:
        by_round = self.instance.by_round
        return None if by_round is None else by_round.labels[number - 1]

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


def _check_draws(instance: Instance, timing: Timing) -> None:
    if timing.persistence and timing.noise is None:
        raise InputError("`persistence` is that of the noise. Give `noise` too, or leave it out.")
    if timing.attendance is None and not timing.late_share:
        return
    if has_ratings_by_round(instance):
        raise InputError(
            f"The ratings of {instance.name} differ by round, and so already say who attends. "
            "Leave out `attendance` and `late_share`."
        )
    if instance.arrivals is not None:
        raise InputError(
            f"The arrivals of {instance.name} already say who attends. "
            "Leave out either them, or `attendance` and `late_share`."
        )


def _rounds_of(instance: Instance, asked: int | None) -> int:
    """The rounds that were asked for, which the instance must have. By default, all that it has."""
    last = last_round(instance)
    if asked is None:
        return DEFAULT_ROUNDS if last is None else last
    if last is not None and asked > last:
        what = "arrivals" if instance.by_round is None else "periods"
        raise InputError(
            f"The {what} of {instance.name} end at round {last}, but {asked} "
            "rounds were asked for. Lower `rounds`, or leave it out."
        )
    return asked
