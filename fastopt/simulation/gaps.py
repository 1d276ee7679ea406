"""How far a round falls short of the best that its own history allowed."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastopt.core.evaluation import Outcome
from fastopt.core.proof import Status, relative_gap
from fastopt.core.rounds import Round
from fastopt.core.settings import Settings
from fastopt.core.tolerances import SLACK, tolerance
from fastopt.exact.given_answer import Verdict, judge
from fastopt.exact.problems.fair_ilp import FairIlpProblem
from fastopt.exact.problems.ilp import RoundProblem
from fastopt.exact.solve import model_of, negated, solve_model
from fastopt.exact.whole_model import WholeModel
from fastopt.heuristics.baselines import best_quality
from fastopt.simulation.play import PlayedRound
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


class Yardstick(NamedTuple):
    """The model of one round that a method's rounds are held to, with a user's constraints."""

    settings: Settings
    problem_kind: type[RoundProblem] = FairIlpProblem
    wants_gap: bool = False
    """Only for `fair-ilp`."""
    is_kept: bool = False
    """Whether the method keeps to the constraints of itself."""

    def figures(self, played: PlayedRound) -> dict[str, object]:
        settings = self.settings
        has_constraints = settings.constraints is not None
        if not self.wants_gap and (self.is_kept or not has_constraints):
            return {"meets_constraints": True} if has_constraints else {}
        outcome = played.outcome
        deadline = settings.deadline()
        model = model_of(self.problem_kind(outcome.round, settings), settings, deadline)
        grants = outcome.allocation.granted.astype(np.float64)
        shown = played.lists.frame() if model.additions.at_most else None
        verdict = judge(model, grants, deadline, shown, self.wants_gap)
        figures: dict[str, object] = {}
        if has_constraints:
            figures["meets_constraints"] = verdict.is_feasible
        if self.wants_gap:
            figures |= _objective_gap(model, verdict)
        return figures


def _objective_gap(model: WholeModel, verdict: Verdict) -> dict[str, object]:
    """The gap to `fair-ilp`: exact where that is proven, and otherwise an upper limit.

    An answer that breaks a constraint or misses a quota has none. All figures are as maximised.
    """
    reached = verdict.objective
    if reached is None or not verdict.is_feasible:
        figures = "weighted_objective", "fair_ilp_objective", "fair_ilp_bound", "objective_gap"
        return {**dict.fromkeys(figures, math.nan), "fair_ilp_status": None}
    best = solve_model(model, model.settings.deadline()).proof
    if model.is_built and model.adapter.minimises:
        best = negated(best)
    slack = SLACK * (1 + abs(reached)) if model.additions.needs_solver else 2 * tolerance(reached)
    if best.bound is not None and reached > best.bound + slack:
        report_refuted(f"fair-ilp gave the bound {best.bound:.9g}, but {reached:.9g} was reached.")
        loose = None if model.additions.has_own_objective else model.problem.loose_bound
        best = replace(best, status=Status.FEASIBLE, bound=loose)
    return {
        "weighted_objective": reached,
        "fair_ilp_status": best.status.value,
        "fair_ilp_route": best.route,
        "fair_ilp_objective": max(reached, -math.inf if best.objective is None else best.objective),
        "fair_ilp_bound": best.bound,
        "objective_gap": None if best.bound is None else relative_gap(reached, best.bound),
    }
