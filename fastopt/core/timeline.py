"""Several rounds seen at once, with the attendance known in hindsight."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from fastopt.core.attendance import Attendance
from fastopt.core.history import Counts
from fastopt.core.pairs import Pairs
from fastopt.support.arrays import Floats, Ints, Numbers, offsets_of, sum_by


class Timeline:
    """What can be granted over all the rounds, and the fairness that follows.

    On a fixed user set the rounds are alike, so there is one entry for each top-N pair, granted up
    to `most` times. Otherwise there is one for each pair and attended round, granted at most once.
    A *slot* is what has a quota: a service, or a service in one round.

    Attributes:
        pairs: The entries, with their services.
        slots: The same entries, with slots in place of services.
        source, round_of: Per entry, its position among the `top` pairs, and its round from 0.
        quota, inverse_share: Per slot: the quota of one round, and its service's final `1 / p_j`.
        attended: Per user.
    """

    def __init__(self, attendance: Attendance) -> None:
        self.attendance = attendance
        instance = attendance.instance
        top = instance.top_pairs()
        self.top = top
        self.rounds = int(attendance.rounds)
        self.is_fixed = attendance.is_fixed
        self.most = self.rounds if self.is_fixed else 1
        if self.is_fixed:
            self.source = np.arange(len(top))
            self.round_of = np.zeros(len(top), np.int64)
            self.attended = np.full(top.n_users, self.rounds)
            self.pairs = self.slots = top
            service = np.arange(top.n_services)
        else:
            active = np.column_stack(list(attendance))
            self.source, self.round_of = np.nonzero(active[top.user])
            self.attended = active.sum(axis=1)
            offsets = offsets_of(np.diff(top.offsets) * self.attended)
            self.pairs = Pairs(
                top.user_ids,
                top.service_ids,
                offsets,
                top.service[self.source],
                top.value[self.source],
            )
            service = np.repeat(np.arange(top.n_services), self.rounds)
            slot = (self.pairs.service * np.int64(self.rounds) + self.round_of).astype(np.int32)
            self.slots = replace(self.pairs, service_ids=top.service_ids[service], service=slot)
        self.quota: Ints = np.minimum(instance.capacity[service], self.slots.demand)
        granted, listed = (
            sum_by(service, n, top.n_services) for n in (self.quota, self.slots.demand)
        )
        self.inverse_share: Floats = (listed / np.maximum(granted, 1) * (granted > 0))[service]

    @staticmethod
    def entries_in(attendance: Attendance, enough: float = math.inf) -> int:
        """How many entries a timeline would have. The count stops once it passes `enough`."""
        lengths = np.minimum(np.diff(attendance.instance.offsets), attendance.instance.list_length)
        if attendance.is_fixed:
            return int(lengths.sum())
        entries = 0
        for active in attendance:
            entries += int(lengths @ active)
            if entries > enough:
                break
        return entries

    @cached_property
    def seen(self) -> Ints:
        """The users who attend at all."""
        return np.flatnonzero(self.attended)

    @cached_property
    def step(self) -> Floats:
        """Per entry: what one grant adds to its user's final `F_i`."""
        step: Floats = self.inverse_share[self.slots.service] / self.attended[self.slots.user]
        return step

    @cached_property
    def base(self) -> Floats:
        """Per user: the final `F_i` without any grant."""
        served = sum_by(self.slots.user, self.step > 0, self.slots.n_users)
        base: Floats = -served * self.most / np.maximum(self.attended, 1)
        return base

    def fairness(self, counts: Floats) -> Floats:
        return self.base + sum_by(self.slots.user, self.step * counts, self.slots.n_users)

    def variance(self, counts: Floats) -> float:
        return float(self.fairness(counts)[self.seen].var()) if len(self.seen) else 0.0

    def debt(self, counts: Floats) -> float:
        return float(self.attended @ abs(self.fairness(counts)))

    def quality(self, counts: Floats) -> float:
        return float(self.slots.value @ counts) / self.rounds

    def priced_quality(self, price: Floats) -> float:
        """The most that `quality - price @ F` can be. With a price per user, the slots separate."""
        slots = self.slots
        net = slots.value / self.rounds - price[slots.user] * self.step
        return float(
            self.most * net[slots.best_per_service(net, self.quota)].sum() - price @ self.base
        )

    def priced_ceiling(self, price: Floats, debt: float) -> float:
        """The most that quality can be within this debt."""
        per_unit = price[self.seen] / self.attended[self.seen]
        # Debts and surpluses cancel, so only the spread of the prices counts.
        return self.priced_quality(price) + debt * float(np.ptp(per_unit) if debt else 0) / 2

    def counts_in(self, rounds: Sequence[Numbers]) -> Floats:
        """The counts of these grants. Each round has one for each pair of those who attend it."""
        counts = np.zeros(len(self.slots))
        if self.is_fixed:
            return sum(rounds, counts)
        counts[np.argsort(self.round_of, kind="stable")] = np.concatenate(rounds)
        return counts

    def tallies(self, counts: Floats) -> Counts:
        """The tallies of a run with these whole counts."""
        top = self.top
        granted = sum_by(self.source, counts, len(top)).astype(np.int64)
        return Counts.of(top, self.attended, self.attended[top.user], granted)
