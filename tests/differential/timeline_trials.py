"""Trials of the models in hindsight, on rounds whose wishes and capacities differ."""

from pytest import approx

import fastopt
from tests.differential import draws
from tests.differential.judging import judge, valid_grants
from tests.helpers import timelines

LEVELS = {
    "worst_fairness": [-0.8, -0.3, -0.1],
    "worst_lottery_ratio": [0.5, 0.9, 1.1],
    "worst_tenth": [0.1, 0.3, 0.6],
    "group_gap": [0.01, 0.1, 0.5],
    "gini": [0.02, 0.1, 0.3],
}


def fractional(solver):
    return "highs" if solver == "cpsat" else solver


def timeline_horizon(rng, solver, folder):
    days = timelines.drawn_days(rng, users=3, services=2)
    weight, cap = rng.choice([(0.1, None), (2, None), (0, 0.03125), (0, 0.3)])
    options = {"solver": solver, "time_limit": draws.AMPLE}
    solution = fastopt.solve(
        timelines.timeline_of(days), "horizon", fairness_weight=weight, max_variance=cap, **options
    )
    reached = None
    if solution.lists is not None:
        grants = [
            valid_grants(day, list(day.ratings), solution.lists, number)
            for number, day in enumerate(days, start=1)
        ]
        reached = timelines.worth_of(days, grants, weight, cap)
    judge(solution.summary(), reached, timelines.best_schedule(days, weight, cap), options)


def timeline_ceiling(rng, solver, folder):
    days = timelines.drawn_days(rng)
    floor = rng.choice(["none", "lottery"])
    debt, best = timelines.best_ceiling(days, is_floored=floor == "lottery")
    instance = timelines.timeline_of(days)
    solution = fastopt.solve(instance, "ceiling", floor=floor, solver=fractional(solver))
    assert solution.objective == approx(float(best), abs=1e-6)
    assert solution.bound >= best - 1e-6
    assert solution.debt == approx(float(debt), abs=1e-6)


def timeline_long_run(rng, solver, folder):
    days = timelines.drawn_days(rng)
    instance = timelines.timeline_of(days)
    if not fastopt.run(instance, "greedy").quality:
        return
    measure = rng.choice(list(LEVELS))
    level = rng.choice(LEVELS[measure])
    groups = {user: f"g{k % 2}" for k, user in enumerate(instance.user_ids)}
    best = timelines.best_long_run(days, measure, level, groups)
    solution = fastopt.solve(
        instance,
        "long-run",
        measure=measure,
        level=level,
        groups=groups if measure == "group_gap" else None,
        solver=fractional(solver),
    )
    if best is None:
        assert solution.status == "infeasible"
    else:
        assert solution.objective == approx(float(best), abs=1e-6)
