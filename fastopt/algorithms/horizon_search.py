"""Local search for the horizon: good answers without a solver, at any size."""

from copy import copy
from functools import cached_property, partial

import numpy as np

from fastopt.algorithms.ceilings import Shares
from fastopt.algorithms.local_search import sweep
from fastopt.core.timeline import Timeline
from fastopt.support.arrays import Bools, Floats, sum_by
from fastopt.support.deadline import Deadline

_SWEEPS_PER_STRIDE = 8
_BISECTIONS = 12
_WEIGHTS = (1e-4, 1e3)
_FINE_PARTS = 2**11


class HorizonSearch:
    """Works on counts: per entry of the timeline, how often it is granted."""

    def __init__(self, timeline: Timeline, plan: Shares) -> None:
        self.timeline = timeline
        self.plan = plan
        self.known: list[Floats] = []
        """Counts found so far. Solves of the same instance learn from each other."""
        self._parts = timeline.most
        self._by_weight: dict[tuple[float, bool], Floats] = {}

    @cached_property
    def relaxed(self) -> "HorizonSearch":
        """The same with grants in such small parts that counts are as good as continuous."""
        relaxed = copy(self)
        relaxed._parts = _FINE_PARTS
        relaxed._by_weight = {}
        return relaxed

    @cached_property
    def greediest(self) -> Floats:
        timeline = self.timeline
        best = timeline.slots.best_per_service(timeline.slots.value, timeline.quota)
        return np.where(best, timeline.most, 0.0)

    def for_weight(self, weight: float, is_centred: bool, deadline: Deadline) -> Floats:
        """A local optimum of `quality - weight * sum(F**2)`, reached from the ceiling's plan.

        With `is_centred`, each F counts from the mean of them all.
        """
        if (weight, is_centred) in self._by_weight:
            return self._by_weight[weight, is_centred]
        choose = partial(self._choose, weight, is_centred)
        whole = self._parts
        planned = (whole * self.plan.shares).round(7)
        lower = np.floor(planned)
        parts = choose(lower, planned - lower, planned > lower, 1)
        rng = np.random.default_rng(0)
        for power in reversed(range(max(whole.bit_length() - 1, 1))):
            for _ in range(_SWEEPS_PER_STRIDE * (3 if power == 0 else 1)):
                if not deadline.remaining:
                    return parts * (self.timeline.most / whole)
                # Each pair may keep its count, or move one stride in a direction drawn by lot.
                stride = 2**power
                may_fall = parts >= stride
                may_rise = parts + stride <= whole
                falls = may_fall & (~may_rise | (rng.random(len(parts)) < 0.5))
                parts = choose(parts - stride * falls, falls, falls | may_rise, stride)
        counts = parts * (self.timeline.most / whole)
        self._by_weight[weight, is_centred] = counts
        return counts

    def for_cap(self, cap: float, deadline: Deadline) -> dict[float, Floats]:
        """By weight, local optima whose variance closes in on the cap from both sides."""
        low, high = _WEIGHTS
        found = {}
        timeline = self.timeline
        for left in range(_BISECTIONS, 0, -1):
            weight = (low * high) ** 0.5
            # Short of time, a few good searches beat many that are cut off at once.
            share = deadline.part(min(2 / left, 1))
            found[weight] = self.for_weight(weight, not timeline.is_fixed, share)
            if timeline.variance(found[weight]) <= cap:
                high = weight
            else:
                low = weight
            if not deadline.remaining:
                break
        return found

    def _choose(
        self,
        weight: float,
        is_centred: bool,
        lower: Floats,
        held: Floats | Bools,
        free: Bools,
        stride: int,
    ) -> Floats:
        """Raise some of the free entries by one stride above `lower`, to meet the quotas."""
        timeline = self.timeline
        slots = self.timeline.slots
        part = timeline.most / self._parts
        attended = np.maximum(timeline.attended, 1)
        missing = self._parts * timeline.quota - sum_by(slots.service, lower, slots.n_services)
        fairness = timeline.fairness(lower * part)
        if is_centred:
            fairness -= timeline.fairness((lower + stride * held) * part)[timeline.seen].mean()
        raised = sweep(
            slots,
            value=np.where(free, slots.value * stride * part, -np.inf),
            held=held.astype(np.float64),
            quota=np.rint(missing / stride).astype(np.int64),
            step=timeline.inverse_share * stride * part,
            surplus=fairness * attended,
            rate=weight * timeline.rounds / attended**2.0,
            passes=2,
        )
        return lower + stride * raised
