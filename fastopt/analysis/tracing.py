"""The solves behind a frontier: of `horizon` for the variance, and else of `long-run`."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from fastopt.analysis.level_curve import LevelCurve
from fastopt.analysis.measure_curve import MeasureCurve
from fastopt.analysis.tradeoff import (
    NO_MATCHED_GAP,
    OWN_OBJECTIVE,
    Horizons,
    counts_of,
    matched_gap,
)
from fastopt.core.settings import Settings
from fastopt.core.tolerances import SLACK
from fastopt.exact.problems.long_run import LongRun
from fastopt.exact.solve import model_of
from fastopt.exact.weighted_sums import WeightedSums
from fastopt.simulation.run_result import Run
from fastopt.support.arrays import Floats
from fastopt.support.deadline import Deadline
from fastopt.support.display import ZERO_VARIANCE
from fastopt.support.errors import InputError, OutOfTimeError, SolveError
from fastopt.support.measure_table import Measure
from fastopt.support.progress import GapLog, track
from fastopt.support.wording import worded

_FIGURES = ["weight", "cap", "variance", "quality", "quality_bound", "objective", "bound"]
_TOLERANCE = 2e-4
_TOLERANCE_OF_A_RANGE = 2e-3
_POINTS_THAT_SHARE_TIME = 50
_MOST_SOLVED_LEVELS = 16
_NO_END = "No end of the frontier was found. Raise `time_limit`."
_OUT_OF_TIME = "Time ran out before the curve was done. Raise `time_limit` for more points."
_NOT_CONVEX = (
    "The model has whole variables, so weighted sums miss some points, and a line between two "
    "points need not be within reach."
)


class Traced(NamedTuple):
    points: pd.DataFrame
    counts: list[Floats]
    """Per point, as `Plan` takes them."""
    matched: list[dict[str, object]]
    """Per run: its level and matched gap."""
    unmet_caps: pd.DataFrame
    notes: tuple[str, ...]
    has_lines: bool = False
    """Whether plans reach the straight lines between the points."""


def trace_variance(
    horizons: Horizons,
    runs: list[Run],
    weights: list[float],
    caps: list[float] | int,
    show: bool,
) -> Traced:
    variances = [run.variance for run in runs]
    for weight in track(weights, "weights", len(weights), show):
        variances.append(horizons.solve(weight=weight)["variance"])
    caps = caps if isinstance(caps, list) else _spread(variances, caps)
    for cap in track(caps, "caps", len(caps), show):
        horizons.solve(cap=cap)
    matched = [
        {"level": run.variance} | horizons.match(run)
        for run in track(runs, "matched gaps", len(runs), show)
    ]
    solves = pd.DataFrame(list(horizons.points.values())).astype(dict.fromkeys(_FIGURES, float))
    if solves["quality"].isna().all():
        raise SolveError(
            "No schedule was found that meets the constraints. Solve horizon with them to see why."
        )
    is_unmet = solves["quality"].isna() & solves["cap"].notna()
    unmet = solves.loc[is_unmet, ["cap", "status"]].reset_index(drop=True)
    points = _undominated(solves.dropna(subset="quality"))
    counts = points.pop("counts").tolist()
    return Traced(points.assign(level=points["variance"]), counts, matched, unmet, horizons.notes)


def trace_measure(problem: LongRun, settings: Settings, runs: list[Run], show: bool) -> Traced:
    """A first solve takes far longer than the next, so they all draw on one time limit."""
    seconds = _POINTS_THAT_SHARE_TIME * settings.seconds
    deadline = Deadline(seconds, GapLog() if settings.log else None)
    if problem.for_weighted_sums is not problem:
        return _trace_levels(problem, settings, runs, deadline, show)
    model = model_of(problem, replace(settings, gap=0), deadline)
    if model.additions.has_own_objective:
        raise InputError(OWN_OBJECTIVE)
    tolerance = settings.gap or (_TOLERANCE_OF_A_RANGE if problem.gives_range else _TOLERANCE)
    with WeightedSums(model, problem, deadline) as sums:
        try:
            curve = MeasureCurve(sums)
        except OutOfTimeError:
            raise SolveError(_NO_END) from None
        curve.settle()
        for _ in track(curve.refine(tolerance), "points", None, show):
            pass
        # What the methods add lies so close together that it is left out.
        shown = curve.points_to_draw(tolerance)
        matched = [_matched(curve, problem, run) for run in track(runs, "gaps", len(runs), show)]
        notes = problem.traits.notes
        if not sums.is_convex:
            notes += (_NOT_CONVEX,)
    if sums.is_out_of_time:
        notes += (_OUT_OF_TIME,)
    rows = [
        {"level": each.level, **curve.at(each.level), "quality": each.quality} for each in shown
    ]
    points = pd.DataFrame(rows)
    points["line_gap"] = [*(curve.line_gap(*ends) for ends in pairwise(shown)), math.nan]
    counts = [problem.plan(each.shares).counts for each in shown]
    unmet = pd.DataFrame(columns=["cap", "status"])
    has_lines = curve.are_lines_attained(shown, tolerance)
    return Traced(points, counts, matched, unmet, tuple(map(worded, notes)), has_lines)


def _trace_levels(
    problem: LongRun, settings: Settings, runs: list[Run], deadline: Deadline, show: bool
) -> Traced:
    try:
        curve = LevelCurve(problem, deadline)
    except OutOfTimeError:
        raise SolveError(_NO_END) from None
    matched = []
    for run in track(runs, "gaps", len(runs), show):
        if not _has_matched_gap(run, problem):
            matched.append({"level": _level_of(run, problem)} | NO_MATCHED_GAP)
            continue
        step = curve.solve(_level_of(run, problem), _shares_of(run, problem))
        matched.append({"level": step.level} | matched_gap(run, step.best))
    for _ in track(range(_MOST_SOLVED_LEVELS - 2), "points", None, show):
        if not curve.split_highest_step(settings.gap or _TOLERANCE):
            break
    rows = []
    counts = []
    highest = -math.inf
    for step in curve.steps:
        if step.shares is not None and step.best["quality"] > highest + SLACK:
            highest = step.best["quality"]
            rows.append({"level": problem.level_of(step.shares), **step.best})
            counts.append(problem.plan(step.shares).counts)
    notes = problem.traits.notes
    if not deadline.remaining:
        notes += (_OUT_OF_TIME,)
    unmet = pd.DataFrame(columns=["cap", "status"])
    return Traced(pd.DataFrame(rows), counts, matched, unmet, tuple(map(worded, notes)))


def _shares_of(run: Run, problem: LongRun) -> Floats:
    return counts_of(run, problem.timeline) / problem.timeline.most


def _level_of(run: Run, problem: LongRun) -> float:
    measure = problem.measure
    if run.unused and isinstance(measure, Measure) and measure.is_of_top_n_fairness:
        # A plan's fairness takes every quota as handed out.
        return measure.value(run.account.figures(run.history.counts.fairness))
    return problem.level_of(_shares_of(run, problem))


def _has_matched_gap(run: Run, problem: LongRun) -> bool:
    measure = problem.measure
    return not run.unused or (isinstance(measure, Measure) and measure.rises_with_any_grant)


def _matched(curve: MeasureCurve, problem: LongRun, run: Run) -> dict[str, object]:
    level = _level_of(run, problem)
    if not _has_matched_gap(run, problem):
        return {"level": level} | NO_MATCHED_GAP
    if not math.isnan(level):
        curve.settle(level)
    return {"level": level} | matched_gap(run, curve.at(level))


def _spread(variances: Iterable[float], count: int) -> list[float]:
    positive = [variance for variance in variances if variance > ZERO_VARIANCE]
    if not positive:
        return []
    return [
        float(f"{cap:.3g}") for cap in np.geomspace(min(positive), max(positive), count + 2)[1:-1]
    ]


def _undominated(points: pd.DataFrame) -> pd.DataFrame:
    """The points that no other equals or beats on both counts. Of equals, a proven one stays."""
    quality = points["quality"].round(9)
    variance = points["variance"].round(13)
    order = np.lexsort((points["quality_bound"], points["status"] != "optimal", -quality, variance))
    quality = quality.iloc[order]
    rises = quality > quality.cummax().shift(fill_value=-np.inf)
    return points.iloc[order][rises].reset_index(drop=True)
