"""How far a round falls short of the best that its own history allowed."""

import math
from dataclasses import replace

import numpy as np

from fastopt.core.evaluation import Outcome
from fastopt.core.penalties import weighted_objective
from fastopt.core.proof import Status, relative_gap
from fastopt.core.rounds import Round
from fastopt.core.settings import Settings
from fastopt.core.tolerances import tolerance
from fastopt.exact.problems.fair_ilp import FairIlpProblem
from fastopt.exact.solve import solve_problem
from fastopt.heuristics.baselines import best_quality
from fastopt.support.errors import report_refuted


class QualityGap:
    """The gap to `ilp`. Rounds with the same pairs and the same quotas share its optimum."""

    def __init__(self) -> None:
        self._last: Round | None = None
        self._best = 0.0

    def __call__(self, outcome: Outcome) -> dict[str, object]:
        round = outcome.round
        if not self._is_like_the_last(round):
            self._last = round
            self._best = best_quality(round)
        return {"ilp_quality": self._best, "quality_gap": relative_gap(outcome.quality, self._best)}

    def _is_like_the_last(self, round: Round) -> bool:
        if self._last is None or round.pairs is not self._last.pairs:
            return False
        return np.array_equal(round.quota, self._last.quota)


def objective_gap(outcome: Outcome, settings: Settings) -> dict[str, object]:
    """The gap to `fair-ilp`: exact where that is proven, and otherwise an upper limit."""
    if outcome.unused:  # fair-ilp must hand out every quota, so it is no yardstick here
        figures = "weighted_objective", "fair_ilp_objective", "fair_ilp_bound", "objective_gap"
        return {**dict.fromkeys(figures, math.nan), "fair_ilp_status": None}
    reached = weighted_objective(outcome.round, outcome.allocation.granted, settings)
    plain = replace(settings, constraints=None)  # Heuristics know nothing of constraints.
    problem = FairIlpProblem(outcome.round, plain)
    best = solve_problem(problem, plain).proof
    if best.bound is not None and reached > best.bound + 2 * tolerance(reached):
        report_refuted(f"fair-ilp gave the bound {best.bound:.9g}, but {reached:.9g} was reached.")
        best = replace(best, status=Status.FEASIBLE, bound=problem.loose_bound)
    return {
        "weighted_objective": reached,
        "fair_ilp_status": best.status.value,
        "fair_ilp_route": best.route,
        "fair_ilp_objective": max(reached, -math.inf if best.objective is None else best.objective),
        "fair_ilp_bound": best.bound,
        "objective_gap": None if best.bound is None else relative_gap(reached, best.bound),
    }
