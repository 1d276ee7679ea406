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

    negated_bound: float
    least: float
    most: float
    quality: float
    probe_top: bool


class MaximinSearch:
    def __init__(self, round: Round, settings: Settings) -> None:
        self._round = round
        self._settings = settings
        self._rate = float(exchange_rate(round, settings).sum())
        self._spans: list[_Span] = []
        self._grants: Floats = np.zeros(0)
        self._objective = -np.inf

    def solve(self, greediest: Floats, fair: Floats, deadline: Deadline) -> RawResult:
        """It starts from an allocation of the highest quality, and from any fairer one."""
        round = self._round
        self._offer(fair)
        unavoidable = self._shortfall(np.sign(round.quota)[round.pairs.service].astype(np.float64))
        quality = float(round.pairs.value @ greediest)
        self._add(unavoidable, self._offer(greediest) - 4 * _NOISE, quality, probe_top=False)
        while self._is_open and deadline.remaining:
            self._probe(heapq.heappop(self._spans), deadline)
        status = Status.FEASIBLE if self._is_open else Status.OPTIMAL
        return RawResult("pricing", status, "floors searched", self._grants, self._bound)

    @property
    def _bound(self) -> float:
        return max(-self._spans[0].negated_bound if self._spans else -np.inf, self._objective)

    @property
    def _is_open(self) -> bool:
        allowed = max(tolerance(self._objective) / 2, self._settings.gap * abs(self._objective))
        return self._bound > self._objective + allowed

    def _probe(self, span: _Span, deadline: Deadline) -> None:
        """Halving a span narrows it fast, and probing its top can close it: take turns."""
        _, least, most, quality, probe_top = span
        most = min(most, (quality - self._objective) / self._rate)
        shortfall = most if probe_top else (least + most) / 2
        if not probe_top:
            self._add(shortfall, most, quality, probe_top=True)
        relaxation = relaxation_of(self._round, self._settings, threshold=-shortfall - _NOISE)
        needed = self._objective + self._rate * least
        answer = solve_relaxation(relaxation, deadline.part(_SHARE_OF_TIME_PER_THRESHOLD), needed)
        assert answer.bound is not None
        if answer.grants is not None:
            reached = self._offer(answer.grants)
            if answer.bound <= self._round.pairs.value @ answer.grants + 1e-10 * abs(answer.bound):
                shortfall = reached - 4 * _NOISE
        self._add(least, shortfall, min(quality, answer.bound), probe_top=False)

    def _add(self, least: float, most: float, quality: float, probe_top: bool) -> None:
        if least <= most:
            span = _Span(self._rate * least - quality, least, most, quality, probe_top)
            heapq.heappush(self._spans, span)

    def _offer(self, grants: Floats) -> float:
        """Keep the allocation if it is the best so far, and return its shortfall."""
        shortfall = self._shortfall(grants)
        objective = float(self._round.pairs.value @ grants) - self._rate * shortfall
        if objective > self._objective:
            self._grants = grants
            self._objective = objective
        return shortfall

    def _shortfall(self, grants: Floats) -> float:
        round = self._round
        fairness = round.base + sum_by(round.pairs.user, round.step * grants, round.pairs.n_users)
        return float(-fairness[round.active].min(initial=0))
