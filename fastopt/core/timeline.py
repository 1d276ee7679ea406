"""Several rounds seen at once, with all that they offer known in hindsight."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from fastopt.core.attendance import Attendance
from fastopt.core.days import has_ratings_by_round
from fastopt.core.history import Counts
from fastopt.core.pairs import Pairs
from fastopt.support.arrays import (
    Floats,
    Ids,
    Ints,
    Numbers,
    offsets_of,
    pair_keys,
    split_keys,
    sum_by,
)


class Timeline:
    """What can be granted over all the rounds, and the fairness that follows.

    On a fixed user set the rounds are alike, so there is one entry for each top-N pair, granted up
    to `most` times. Otherwise there is one for each pair and attended round, granted at most once.
    A *slot* is what has a quota: a service, or a service in one round.

    Attributes:
        top: The pairs that are in a top-N in any round, each at its mean value.
        pairs: The entries, with their services.
        slots: The same entries, with slots in place of services.
        source, round_of: Per entry, its position among the `top` pairs, and its round from 0.
        service_of: Per slot, its service.
        quota, inverse_share: Per slot: the quota of one round, and its service's final `1 / p_j`.
        attended: Per user.
    """

    def __init__(self, attendance: Attendance) -> None:
        self.attendance = attendance
        instance = attendance.instance
        self.rounds = int(attendance.rounds)
        self.is_fixed = attendance.is_fixed
        self.most = self.rounds if self.is_fixed else 1
        entries = _entries_of(attendance)
        self.top, self.source, self.round_of, self.attended, _ = entries
        top = self.top
        if self.is_fixed:
            self.pairs = top
            self.slots = top
            self.service_of: Ints = np.arange(top.n_services)
            capacity = instance.capacity
        else:
            offsets = offsets_of(np.bincount(top.user[self.source], minlength=top.n_users))
            service = top.service[self.source]
            self.pairs = replace(top, offsets=offsets, service=service, value=entries.value)
            slot, keys = pd.factorize(pair_keys(service, self.round_of), sort=True)
            self.service_of, round_of_slot = split_keys(keys)
            slot_ids = top.service_ids[self.service_of]
            self.slots = replace(self.pairs, service_ids=slot_ids, service=slot.astype(np.int32))
            capacity = instance.capacity[self.service_of]
            if instance.by_round is not None:
                capacity = instance.by_round.capacity_of(
                    self.service_of, round_of_slot, instance.capacity
                )
        self.quota: Ints = np.minimum(capacity, self.slots.demand)
        granted = sum_by(self.service_of, self.quota, top.n_services)
        listed = sum_by(self.service_of, self.slots.demand, top.n_services)
        inverse_share = listed / np.maximum(granted, 1) * (granted > 0)
        self.inverse_share: Floats = inverse_share[self.service_of]

    @staticmethod
    def entries_in(attendance: Attendance, enough: float = math.inf) -> int:
        """How many entries a timeline would have. The count stops once it passes `enough`."""
        instance = attendance.instance
        if instance.by_round is not None and instance.by_round.lists is not None:
            rounds = instance.by_round.lists[: attendance.rounds]
            depth = instance.list_length
            return sum(int(np.diff(own.offsets).clip(max=depth).sum()) for own in rounds)
        lengths = np.minimum(np.diff(instance.offsets), instance.list_length)
        if attendance.is_fixed:
            return int(lengths.sum())
        entries = 0
        for active in attendance:
            entries += int(lengths @ active)
            if entries > enough:
                break
        return entries

    @property
    def labels(self) -> Ids | None:
        """Per round, its period. None unless the instance's rounds differ."""
        by_round = self.attendance.instance.by_round
        return None if by_round is None else np.array(by_round.labels, dtype=object)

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
        listed = self.most * np.bincount(self.source, minlength=len(top))
        return Counts.of(top, self.attended, listed, granted)


class _Entries(NamedTuple):
    """The entries of a timeline: by user, then by rank, and then by round."""

    top: Pairs
    source: Ints
    round_of: Ints
    attended: Ints
    value: Floats


def _entries_of(attendance: Attendance) -> _Entries:
    if has_ratings_by_round(attendance.instance):
        return _entries_that_differ(attendance)
    top = attendance.instance.top_pairs()
    if attendance.is_fixed:
        attended = np.full(top.n_users, attendance.rounds)
        return _Entries(top, np.arange(len(top)), np.zeros(len(top), np.int64), attended, top.value)
    active = np.column_stack(list(attendance))
    source, round_of = np.nonzero(active[top.user])
    return _Entries(top, source, round_of, active.sum(axis=1), top.value[source])


def _entries_that_differ(attendance: Attendance) -> _Entries:
    instance = attendance.instance
    attended = np.zeros(instance.n_users, np.int64)
    rounds = []
    for index, offer in enumerate(attendance.offers()):
        own = offer.top
        attended += offer.active
        rounds.append((own.user, own.rank, np.full(len(own), index), own.service, own.value))
    user, rank, round_of, service, value = map(np.concatenate, zip(*rounds, strict=True))
    order = np.lexsort((round_of, rank, user))
    source, keys = pd.factorize(pair_keys(user, service)[order], sort=True)
    top_user, top_service = split_keys(keys)
    top = Pairs(
        instance.user_ids,
        instance.service_ids,
        offsets_of(np.bincount(top_user, minlength=instance.n_users)),
        top_service.astype(np.int32),
        sum_by(source, value[order], len(keys)) / np.bincount(source),
    )
    return _Entries(top, source, round_of[order], attended, value[order])
