"""The frontier of a measure that weighted sums cannot trace, by one solve at each level.

In hindsight the Gini is a ratio whose denominator is not the quality, so no line bounds its curve.
"""

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from fastopt.analysis.tradeoff import OWN_OBJECTIVE, BestAtLevel
from fastopt.exact.problems.long_run import LongRun
from fastopt.exact.solve import model_of, solve_model
from fastopt.exact.weighted_sums import WeightedSums
from fastopt.support.arrays import Floats
from fastopt.support.deadline import Deadline
from fastopt.support.errors import InputError

# A level that shares have reached must pass as a limit, whatever the solver's tolerance.
_ROOM = 1e-7


class Step(NamedTuple):
    level: float
    shares: Floats | None
    best: BestAtLevel


class LevelCurve:
    """Quality only rises as the level loosens, so each solve bounds all stricter levels."""

    def __init__(self, problem: LongRun, deadline: Deadline) -> None:
        """Solve for both ends. Raises `OutOfTimeError` where not even those are found."""
        self._problem = problem
        self._deadline = deadline
        model = model_of(problem, replace(problem.settings, gap=0), deadline)
        if model.additions.has_own_objective:
            raise InputError(OWN_OBJECTIVE)
        with WeightedSums(model, problem, deadline.part(0.2)) as sums:
            richest = sums.solve(1, 0)
        with WeightedSums(model, problem.for_weighted_sums, deadline.part(0.4)) as sums:
            fairest, _ = sums.fairest()
        self.steps = [self.solve(end.level, end.shares) for end in (fairest, richest)]
        """The solved levels, fairest first."""

    def solve(self, level: float, start: Floats | None) -> Step:
        problem = replace(self._problem, level=level - self._problem.sign * _ROOM)
        model = model_of(problem, replace(problem.settings, gap=0), self._deadline)
        result = solve_model(model, self._deadline.part(1), start)
        proof = result.proof
        best = BestAtLevel(
            quality=math.nan if proof.objective is None else proof.objective,
            quality_bound=math.nan if proof.bound is None else proof.bound,
            status=proof.status.value,
        )
        return Step(level, result.grants, best)

    def split_highest_step(self, tolerance: float) -> bool:
        """Solve halfway up the highest step, unless none is above this share. Say which it was."""
        rises = [
            richer.best["quality"] - fairer.best["quality"] for fairer, richer in self._pairs()
        ]
        highest = max(rises)
        if not (highest > tolerance * self._problem.loose_bound and self._deadline.remaining):
            return False
        place = rises.index(highest)
        fairer, richer = self._pairs()[place]
        self.steps.insert(place + 1, self.solve((fairer.level + richer.level) / 2, fairer.shares))
        return True

    def _pairs(self) -> list[tuple[Step, Step]]:
        return list(pairwise(self.steps))
