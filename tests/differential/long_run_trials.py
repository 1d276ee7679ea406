"""Trials of `long-run`, and of the frontiers that it traces."""

import math
import re
from fractions import Fraction
from functools import partial
from itertools import pairwise

import pytest
from pytest import approx

import fastopt
from tests.differential import draws
from tests.differential.judging import judge, load, required
from tests.helpers import optima

MEASURES = ["worst_fairness", "worst_lottery_ratio", "worst_tenth", "group_gap", "gini"]
HAIR = Fraction(1, 10**9)


def drawn_case(rng):
    """A world with something to hand out, a measure, its sign, and groups if it needs them."""
    world = draws.small_world(rng, services=4)
    while not any(world.quota(service, world.ratings) for service in world.capacity):
        world = draws.small_world(rng, services=4)
    measure, (first, *others) = rng.choice(MEASURES), world.ratings
    groups = {user: rng.choice("AB7") for user in [first, *draws.some(rng, others, 0.85)]}
    sign = -1 if measure in ("group_gap", "gini") else 1
    return world, measure, sign, groups if measure == "group_gap" else None


def valid_shares(world, table, rules):
    shares = {(u, s): Fraction(y) for u, s, y in table.itertuples(index=False)}
    assert set(shares) == {(u, s) for u in world.ratings for s in world.top(u)}
    assert table["share"].between(0, 1).all()
    for service, total in table.groupby("service")["share"].sum().items():
        assert total == approx(world.quota(service, world.ratings), abs=1e-6)
    for rule in rules:
        assert rule.allows(round(sum(y for pair, y in shares.items() if rule.covers(*pair)), 6))
    return shares


def quality_of(world, shares):
    return sum(world.value(*pair) * share for pair, share in shares.items())


def long_run(rng, solver, folder):
    world, measure, sign, groups = drawn_case(rng)
    rules, allocations = draws.rules_for(rng, world), list(world.allocations(world.ratings))
    rounds = rng.choices(allocations, k=rng.randint(1, 6))
    pairs = [(u, s) for u in world.ratings for s in world.top(u)]
    mixed = {pair: Fraction(sum(pair in each for each in rounds), len(rounds)) for pair in pairs}
    level = optima.level_of(world, measure, mixed, groups) + sign * rng.choice(
        [0, 0, 0, Fraction(1, 7), 2]
    )
    options = draws.solving(rng, "auto" if solver == "cpsat" else solver) | required(rules)
    found = fastopt.solve(
        load(world), "long-run", measure=measure, level=float(level), groups=groups, **options
    )
    best_at, reached = (
        partial(optima.best_long_run, world, measure, groups=groups, rules=rules),
        None,
    )
    if found.shares is not None:
        shares = valid_shares(world, found.shares, rules)
        true_level, reached = (
            optima.level_of(world, measure, shares, groups),
            quality_of(world, shares),
        )
        assert found.level == approx(float(true_level), abs=1e-9)
        assert sign * (true_level - level) > -1e-6
    judge(found.summary(), reached, best_at(level), options)
    if named := re.search(r"The best is (-?\d+\.\d+)", found.note):
        assert best_at(Fraction(named[1]) - sign * HAIR) is not None
        assert best_at(Fraction(named[1]) + sign * Fraction(2, 10**6)) is None
    elif found.status == "infeasible" and options["time_limit"] == draws.AMPLE and solver != "glpk":
        assert best_at(-sign * 100) is None, found.note


def long_run_frontier(rng, solver, folder):
    world, measure, sign, groups = drawn_case(rng)
    rules, solver = draws.rules_for(rng, world), solver if solver == "scip" else "auto"
    best_at = partial(optima.best_long_run, world, measure, groups=groups, rules=rules)
    trace = partial(
        fastopt.frontier,
        load(world),
        "f-fast,random",
        rounds=rng.randint(1, 5),
        measure=measure,
        groups=groups,
        solver=solver,
        **required(rules),
    )
    if (richest := best_at(-sign * 100)) is None:
        with pytest.raises(fastopt.SolveError, match="onstraint"):
            trace()
        return

    def near(level):
        best = best_at(Fraction(level).limit_denominator(10**12) - sign * HAIR)
        return None if best is None else float(best)

    found = trace()
    rows = found.points.to_dict("records")
    for point, row in enumerate(rows):
        shares = valid_shares(world, found.shares(point), rules)
        assert row["level"] == approx(
            float(optima.level_of(world, measure, shares, groups)), abs=1e-9
        )
        figures = row["quality"], row["quality_bound"], float(quality_of(world, shares))
        assert (row["status"], figures) == ("optimal", approx([near(row["level"])] * 3, abs=1e-5))
    assert rows[-1]["quality"] == approx(float(richest))
    assert near(rows[0]["level"] + sign * 1e-5) is None
    beyond = near(rows[-1]["level"] + sign * 1e-3)
    assert beyond is None or beyond < richest - HAIR, "a fairer plan has the best quality too"
    for left, right in pairwise(rows):
        above = (
            near((left["level"] + right["level"]) / 2) - (left["quality"] + right["quality"]) / 2
        )
        overshoot = 2e-4 * right["quality"] if measure == "gini" else 0
        assert -1e-6 - overshoot < above <= left["line_gap"] * right["quality"] + 1e-6
        assert left["line_gap"] <= 2e-4
    unconstrained = float(optima.best_long_run(world, "none", 0))
    for row in found.methods.to_dict("records"):
        if not row.get("meets_constraints", True):
            assert math.isnan(row["matched_gap"])
        elif (best := near(row["level"])) is None:
            assert row["matched_status"] == "infeasible"
        else:
            gap = approx((best - row["quality"]) / unconstrained, abs=1e-5)
            assert (row["matched_gap"], row["matched_gap_bound"]) == (gap, gap)
