"""What a frontier shows beside its curve: classic rules, and who meets the constraints."""

import math
from dataclasses import replace

import pandas as pd

from fastopt.analysis.tradeoff import counts_of
from fastopt.core.settings import Settings
from fastopt.core.timeline import Timeline
from fastopt.exact.given_answer import judge
from fastopt.exact.grant_space import Grants
from fastopt.exact.problems.horizon import Horizon
from fastopt.exact.problems.leximin import Leximin
from fastopt.exact.problems.long_run import LongRun
from fastopt.exact.problems.many_rounds import TimelineProblem
from fastopt.exact.problems.nash import Nash
from fastopt.exact.solve import model_of, solve_problem
from fastopt.simulation.run_result import Run
from fastopt.support.errors import InputError

MARK_COLUMNS = ["method", "level", "quality", "variance", "status"]
MOST_ENTRIES_FOR_MARKS = 5000
_POINTS_OF_TIME = 10


def marks_on(timeline: Timeline, measured: LongRun | None, settings: Settings) -> pd.DataFrame:
    """Leximin and Nash, at their levels of the problem's measure, or else of the variance."""
    rows = []
    seconds = _POINTS_OF_TIME * settings.seconds
    solving = Settings(constraints=settings.constraints, time_limit=seconds)
    for problem in (Leximin(timeline), Nash(timeline)):
        if len(timeline.pairs) > MOST_ENTRIES_FOR_MARKS or not problem.even_share.any():
            break
        if measured is None and settings.constraints is not None:
            break  # Those are stated in counts of rounds, and these models have shares.
        try:
            result = solve_problem(problem, solving)
        except InputError:  # as for leximin under whole variables
            continue
        if result.grants is None:
            continue
        plan = problem.plan(result.grants)
        variance = timeline.variance(plan.counts)
        level = variance if measured is None else measured.level_of(result.grants)
        rows.append((problem.name, level, plan.quality, variance, result.proof.status.value))
    return pd.DataFrame(rows, columns=MARK_COLUMNS)


def constraints_met(
    runs: list[Run], timeline: Timeline, measured: LongRun | None, settings: Settings
) -> list[dict[str, object]]:
    """Per run: whether it meets the constraints as a whole, and how many of its rounds would.

    A round would if it did so when repeated. That has no meaning where the rounds differ.
    """
    problem: TimelineProblem = Horizon(timeline, 0, None)
    if measured is not None:
        problem = replace(measured, level=None)
    model = model_of(problem, settings, None)
    known: dict[bytes, bool | None] = {}

    def meets(counts: Grants) -> bool | None:
        if counts.tobytes() not in known:
            grants = counts / problem.rounds_per_grant
            verdict = judge(model, grants, settings.deadline(), wants_objective=False)
            known[counts.tobytes()] = verdict.is_feasible
        return known[counts.tobytes()]

    rows: list[dict[str, object]] = []
    for run in runs:
        rounds_met = math.nan
        if timeline.is_fixed:
            assert run.kept_grants is not None
            rounds_met = sum(bool(meets(1.0 * timeline.most * own)) for own in run.kept_grants)
        whole = meets(counts_of(run, timeline))
        rows.append({"meets_constraints": whole, "rounds_met": rounds_met})
    return rows
