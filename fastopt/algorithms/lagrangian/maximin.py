"""The penalty `worst`, by branch and bound over a threshold under everybody's fairness.

With a given threshold, users can choose alone again. A lower one never allows less quality, so one
solve bounds every allocation whose shortfall is smaller.
"""

import heapq
from typing import NamedTuple

import numpy as np

from fastopt.algorithms.lagrangian.column_generation import solve_relaxation
from fastopt.algorithms.lagrangian.one_round import relaxation_of
from fastopt.core.penalties import exchange_rate
from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.core.rounds import Round
from fastopt.core.settings import Settings
from fastopt.core.tolerances import tolerance
from fastopt.support.arrays import Floats, sum_by
from fastopt.support.deadline import Deadline

_NOISE = 1e-12
"""Fairness values nearer to each other than this are one value."""
_SHARE_OF_TIME_PER_THRESHOLD = 0.2


class _Span(NamedTuple):
    """The allocations with a shortfall from `least` to `most`. None has more than `quality`."""

    negated_bound: float  # which comes first, so that a heap gives the span of highest bound
    least: float
    most: float
    quality: float
    probe_top: bool


class MaximinSearch:
    """The spans of shortfalls that are still open, and the best allocation so far."""

    def __init__(self, round: Round, settings: Settings) -> None:
        self._round = round
        self._settings = settings
        self._rate = float(exchange_rate(round, settings).sum())
        self._spans: list[_Span] = []
        self._grants: Floats = np.zeros(0)
        self._objective = -np.inf

    def solve(self, greediest: Floats, fair: Floats, deadline: Deadline) -> RawResult:
        """Search from an allocation of the highest quality, and from any fairer one."""
        pairs = self._round.pairs
        self._keep_if_best(fair)
        self._keep_if_best(greediest)
        every_open_pair = (self._round.quota > 0)[pairs.service].astype(np.float64)
        self._add_span(
            least=self._shortfall(every_open_pair),
            most=self._shortfall(greediest) - 4 * _NOISE,
            quality=float(pairs.value @ greediest),
            probe_top=False,
        )
        while self._is_open and deadline.remaining:
            self._probe(heapq.heappop(self._spans), deadline)
        status = Status.FEASIBLE if self._is_open else Status.OPTIMAL
        return RawResult("pricing", status, "floors searched", self._grants, self._bound)

    @property
    def _bound(self) -> float:
        if not self._spans:
            return self._objective
        return max(-self._spans[0].negated_bound, self._objective)

    @property
    def _is_open(self) -> bool:
        allowed = max(tolerance(self._objective) / 2, self._settings.gap * abs(self._objective))
        return self._bound > self._objective + allowed

    def _probe(self, span: _Span, deadline: Deadline) -> None:
        """Solve at one threshold within the span, and put back what remains open.

        Halving a span narrows it fast, and probing its top can close it, so the two take turns.
        """
        # With a larger shortfall, even the span's full quality would not beat the best so far.
        most = min(span.most, (span.quality - self._objective) / self._rate)
        if span.probe_top:
            shortfall = most
        else:
            shortfall = (span.least + most) / 2
            self._add_span(shortfall, most, span.quality, probe_top=True)

        relaxation = relaxation_of(self._round, self._settings, threshold=-shortfall - _NOISE)
        needed = self._objective + self._rate * span.least
        answer = solve_relaxation(relaxation, deadline.part(_SHARE_OF_TIME_PER_THRESHOLD), needed)
        assert answer.bound is not None
        if answer.grants is not None:
            self._keep_if_best(answer.grants)
            quality = self._round.pairs.value @ answer.grants
            is_proven = answer.bound <= quality + 1e-10 * abs(answer.bound)
            if is_proven:  # only a smaller shortfall than the answer's can still do better
                shortfall = self._shortfall(answer.grants) - 4 * _NOISE
        self._add_span(span.least, shortfall, min(span.quality, answer.bound), probe_top=False)

    def _add_span(self, least: float, most: float, quality: float, probe_top: bool) -> None:
        if least <= most:
            span = _Span(self._rate * least - quality, least, most, quality, probe_top)
            heapq.heappush(self._spans, span)

    def _keep_if_best(self, grants: Floats) -> None:
        objective = float(self._round.pairs.value @ grants) - self._rate * self._shortfall(grants)
        if objective > self._objective:
            self._grants = grants
            self._objective = objective

    def _shortfall(self, grants: Floats) -> float:
        """How far below 0 these grants leave the lowest fairness of any active user."""
        round = self._round
        fairness = round.base + sum_by(round.pairs.user, round.step * grants, round.pairs.n_users)
        return float(-fairness[round.active].min(initial=0))
