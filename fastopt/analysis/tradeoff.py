"""What fairness must cost, and what a method wastes beyond that."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypedDict

from fastopt.algorithms.ceilings import Shares
from fastopt.algorithms.horizon_search import HorizonSearch
from fastopt.core.attendance import Attendance
from fastopt.core.options import Constraints, is_given
from fastopt.core.settings import Settings
from fastopt.core.timeline import Timeline
from fastopt.exact.problems.horizon import Horizon, HorizonAttempt
from fastopt.exact.solve import solve_problem
from fastopt.exact.whole_model import backend_named
from fastopt.simulation.run_result import Run
from fastopt.support.arrays import Floats, Numbers
from fastopt.support.deadline import Deadline
from fastopt.support.errors import InputError
from fastopt.support.wording import worded

# With a time limit and more users than this, a range this narrow is not worth the wait for a proof.
_MOST_USERS_TO_PROVE = 100
_NARROW_ENOUGH = 1e-4
OWN_OBJECTIVE = "A frontier maximises quality, so its functions must leave the objective as it is."
NO_MATCHED_GAP: dict[str, object] = {
    "matched_gap": math.nan,
    "matched_gap_bound": math.nan,
    "matched_status": None,
}
"""For a run that may owe its level of fairness to the seats that it left unused."""
MOST_ENTRIES_UNASKED = 500_000
"""In hindsight, a ceiling with more possible grants takes too long to solve without being asked."""


class BestAtLevel(TypedDict):
    """The best quality found at a level of fairness, a bound on it, and its status."""

    quality: float
    quality_bound: float
    status: str


class HorizonPoint(BestAtLevel):
    """One solve of `horizon`, by a weight or by a cap."""

    weight: float | None
    cap: float | None
    variance: float
    objective: float | None
    bound: float | None
    route: str
    counts: Numbers | None


def is_ceiling_too_large(attendance: Attendance) -> bool:
    """Whether to leave the ceiling out unless asked. On a fixed user set it is always small."""
    return not attendance.is_fixed and Timeline.entries_in(attendance) > MOST_ENTRIES_UNASKED


def split_loss(
    quality: float, ilp_quality: float, ceiling: float, unused: float = 0
) -> dict[str, float]:
    """The two parts of a method's quality gap. The second is negative above the ceiling.

    The ceiling hands out every quota. A run that left seats `unused` has not paid its price.
    """
    return {
        "price_of_fairness": max(_share(ilp_quality - ceiling, ilp_quality), 0),
        "avoidable_loss": math.nan if unused else _share(ceiling - quality, ilp_quality),
    }


def matched_gap(run: Run, point: BestAtLevel) -> dict[str, object]:
    """The quality that a run leaves unused, against a frontier's point at its own level."""
    return {
        "matched_gap": _share(point["quality"] - run.quality, run.ilp_quality),
        "matched_gap_bound": _share(point["quality_bound"] - run.quality, run.ilp_quality),
        "matched_status": point["status"],
    }


def counts_of(run: Run, timeline: Timeline) -> Floats:
    """How often a run granted each entry of its timeline."""
    # On a fixed user set the totals say all, and a run need not keep its rounds.
    rounds: Sequence[Numbers] = run.kept_grants or [run.history.counts.granted]
    return timeline.counts_in(rounds)


class Horizons:
    """Solves of `horizon` on one timeline. Each starts from the runs and the solves before it."""

    def __init__(
        self,
        timeline: Timeline,
        ceiling: Shares,
        settings: Settings,
        runs: Iterable[Run],
        constraints: Constraints | None = None,
    ) -> None:
        """These solves keep to `constraints`. Those of the settings are for the methods."""
        # All solves share the plan and the solver's slow import, so none pays for them.
        ceiling.solve_within(Deadline(math.inf))
        if settings.solver != "pricing":
            backend_named(settings.solver)
        self._search = HorizonSearch(timeline, ceiling)
        self._search.known += [counts_of(run, timeline) for run in runs if not run.unused]
        is_large = len(timeline.seen) > _MOST_USERS_TO_PROVE
        enough = _NARROW_ENOUGH if is_large and math.isfinite(settings.seconds) else 0
        self._settings = replace(settings, constraints=constraints, gap=settings.gap or enough)
        self.notes = _notes_on_options(settings)
        self.points: dict[tuple[float | None, float | None], HorizonPoint] = {}

    def solve(self, weight: float | None = None, cap: float | None = None) -> HorizonPoint:
        """One point of the trade-off, by weight or by cap."""
        if (weight, cap) not in self.points:
            self.points[weight, cap] = self._solve(weight, cap)
        return self.points[weight, cap]

    def match(self, run: Run) -> dict[str, object]:
        """The quality that the run leaves unused at its own variance: found, and at most."""
        if run.unused:
            return NO_MATCHED_GAP | {"matched_route": None}
        point = self.solve(cap=0.0 if math.isnan(run.variance) else run.variance)
        return matched_gap(run, point) | {"matched_route": point["route"]}

    def _solve(self, weight: float | None, cap: float | None) -> HorizonPoint:
        search = self._search
        timeline = search.timeline
        problem = Horizon(timeline, weight or 0, cap, counts_from_mean=True)
        optimum = solve_problem(problem, self._settings, HorizonAttempt(problem, search))
        if optimum.has_own_objective:
            raise InputError(OWN_OBJECTIVE)
        counts = optimum.grants
        proof = optimum.proof
        point: HorizonPoint = {
            "weight": weight,
            "cap": cap,
            "variance": math.nan,
            "quality": math.nan,
            "quality_bound": math.nan,
            "status": proof.status.value,
            "objective": proof.objective,
            "bound": proof.bound,
            "route": proof.route,
            "counts": counts,
        }
        if counts is not None and proof.bound is not None and proof.objective is not None:
            search.known.append(counts)
            point["variance"] = timeline.variance(counts)
            point["quality"] = timeline.quality(counts)
            # Anything at least as fair, and better by more than the gap, would beat the bound.
            highest = point["quality"] + proof.bound - proof.objective
            point["quality_bound"] = max(min(highest, problem.loose_bound), point["quality"])
        return point


def _notes_on_options(settings: Settings) -> tuple[str, ...]:
    """These solves take the solver and its controls, and the rest is for the methods."""
    names = ("penalty", "form", "fairness_weight", "constraints", "start")
    given = [f"`{name}`" for name in names if is_given(name, getattr(settings, name))]
    note = (
        "Points of the frontier and matched gaps always measure unfairness by the variance. "
        f"Only the exact methods follow {', '.join(given)}."
    )
    return (worded(note),) if given else ()


def _share(quality: float, ilp_quality: float) -> float:
    return round(quality / ilp_quality, 9) + 0.0 if ilp_quality else 0.0
