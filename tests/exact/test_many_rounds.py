"""The ceiling, the horizon and the frontier."""

import itertools
import re
from fractions import Fraction
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import fastopt
from fastopt.algorithms.ceilings import hindsight
from fastopt.analysis import tradeoff
from fastopt.core.attendance import Attendance
from fastopt.core.option_records import Timing
from fastopt.core.settings import Settings
from fastopt.core.timeline import Timeline
from fastopt.exact.problems.horizon import Horizon
from fastopt.exact.solve import solve_problem
from fastopt.exact.whole_model import WholeModel
from fastopt.support.deadline import Deadline
from tests.helpers import CASES, optima
from tests.helpers.cases import cases, crowded, grants_in

ROUNDS = 3
fewer = settings(max_examples=settings().max_examples // 3)  # each example takes many solves
tiny_cases = cases(users=4, services=3, rounds=ROUNDS, dynamic=False).filter(
    lambda case: len(list(case.world.allocations(case.arrivals[0]))) <= 18
)


def outcomes(case):
    """(mean quality, variance) of every schedule. The order of its rounds makes no difference."""
    users, found = list(case.world.ratings), set()
    for schedule in itertools.combinations_with_replacement(case.world.allocations(users), ROUNDS):
        end = case.world.after(users * ROUNDS, sum(schedule, ()))
        found.add((case.world.quality(sum(schedule, ())) / ROUNDS, float(end.variance())))
    return found


def replayed(case, solution):
    """(mean quality, variance) of a solution's lists, with each round checked to be valid."""
    world, users, quality = case.world, list(case.world.ratings), 0
    valid = set(map(frozenset, world.allocations(users)))
    for number in range(1, ROUNDS + 1):
        grants = grants_in(solution.lists, number)
        assert frozenset(grants) in valid
        world, quality = world.after(users, grants), quality + world.quality(grants) / ROUNDS
    return quality, float(world.variance())


@fewer
@given(case=tiny_cases, weight=st.sampled_from([0, 0.03, 0.3, 50]))
def test_the_weighted_horizon_equals_brute_force(solver, case, weight):
    price = weight * len(case.world.ratings)
    found = fastopt.solve(case.load(), "horizon", fairness_weight=weight, solver=solver)
    quality, variance = replayed(case, found)
    best = max(q - price * v for q, v in outcomes(case))
    assert found.status == "optimal"
    assert (found.objective, found.bound, quality - price * variance) == approx(
        (best,) * 3, abs=1e-7
    )
    assert (found.quality, found.variance) == approx((quality, variance))


@pytest.mark.slow
@given(case=tiny_cases, position=st.integers(0, 5))
def test_the_capped_horizon_equals_brute_force(solver, case, position):
    every = outcomes(case)
    caps = sorted({0.0} | {variance for _, variance in every})
    cap = caps[position % len(caps)]
    found = fastopt.solve(case.load(), "horizon", max_variance=cap, solver=solver)
    within = [quality for quality, variance in every if variance <= cap]
    if not within:
        assert (found.status, found.objective, found.lists) == ("infeasible", None, None)
        return
    quality, variance = replayed(case, found)
    assert (found.status, variance <= cap) == ("optimal", True)
    assert (found.objective, quality) == approx((max(within),) * 2, abs=1e-7)


@fewer
@given(tiny_cases, st.sampled_from([0.01, 0.3, 5]))
def test_the_bounds_that_need_no_solver_are_true(case, weight):
    every, users = outcomes(case), len(case.world.ratings)
    cap = min(variance for _, variance in every) + weight / 10
    with (
        patch.object(WholeModel, "fits", return_value=False),
        patch.object(Horizon, "lagrangian", None),
    ):
        weighted = fastopt.solve(case.load(), "horizon", fairness_weight=weight, form="compact")
        capped = fastopt.solve(case.load(), "horizon", max_variance=cap, form="compact")
    assert weighted.bound >= max(q - weight * users * v for q, v in every) - 1e-9
    assert capped.bound >= max(q for q, v in every if v <= cap) - 1e-9


@given(cases(dynamic=False))
def test_the_ceiling_is_the_same_as_a_flow_and_as_an_lp_and_is_fair(case):
    flow, lp = (fastopt.solve(case.load(), "ceiling", solver=s) for s in ("flow", "highs"))
    assert (flow.route, lp.route) == ("flow", "pyomo")
    assert (flow.status, lp.status, flow.objective) == ("optimal", "optimal", approx(lp.objective))
    world, users = case.world, list(case.world.ratings)
    even = {s: world.quota(s, users) / max(len(world.fans(s)), 1) for s in world.capacity}
    shares = flow.shares.assign(ratio=flow.shares["share"] / flow.shares["service"].map(even) - 1)
    assert shares.groupby("user")["ratio"].sum().abs().max() < 1e-8
    for service, total in shares.groupby("service")["share"].sum().items():
        assert total == approx(world.quota(service, users))


def test_presolve_cannot_spoil_a_cap_of_0(solver):
    instance = fastopt.load(CASES / "proofs" / "variance-cap-zero", top_n=4)
    found = fastopt.solve(instance, "horizon", rounds=36, max_variance=0, solver=solver)
    assert (found.status, found.objective) == ("optimal", approx(11.510211, abs=1e-6))


def test_a_perfectly_fair_horizon_reaches_the_ceiling(diners):
    fair = fastopt.solve(diners, "horizon", rounds=6, max_variance=0)
    assert fair.objective == approx(fastopt.solve(diners, "ceiling").objective)
    assert fair.schedule.fair_status(tolerance=0) == "individual"


@fewer
@given(cases(users=6, services=4, rounds=5, dynamic=False))
def test_no_method_beats_a_bound(case):
    table = fastopt.compare(case.load(), matched_gap=True).table
    assert (table["matched_status"] == "optimal").all()
    assert (table[["quality_gap", "matched_gap", "matched_gap_bound"]] >= 0).all(axis=None)
    bound = fastopt.solve(case.load(), "horizon", fairness_weight=0.2).bound
    objectives = table["quality"] - 0.2 * len(case.world.ratings) * table["variance"]
    assert objectives.max() <= bound + 1e-9


@fewer
@given(tiny_cases)
def test_the_frontier_is_the_undominated_set(case):
    every = outcomes(case)
    points = fastopt.frontier(case.load(), caps=sorted({v for _, v in every})[:8]).points
    assert (np.diff(points[["variance", "quality"]], axis=0) > 0).all()
    for point in points.itertuples():
        best = max(quality for quality, variance in every if variance <= point.variance + 1e-12)
        assert (point.status, point.quality) == ("optimal", approx(best))


def test_caps_reach_points_that_weights_miss():
    instance = crowded(6, 3, top_n=2, capacity=3)
    weights = np.geomspace(1e-3, 100, 30)
    by_weight = fastopt.frontier(instance, "greedy", rounds=3, weights=weights, caps=0).points
    both = fastopt.frontier(instance, "greedy", rounds=3, weights=weights, caps=30).points
    assert set(both["quality"].round(8)) > set(by_weight["quality"].round(8))


def test_a_large_frontier_is_bracketed_by_its_bounds(monkeypatch):
    monkeypatch.setattr(tradeoff, "_NARROW_ENOUGH", 1e-3)
    instance = crowded(300, 20, 4, 40)
    result = fastopt.frontier(instance, "f-fast", weights=[0.03, 3], caps=1, time_limit=60)
    points, f_fast = result.points, result.methods.iloc[0]
    assert set(points["status"]) == {"feasible"}
    assert (points["quality_bound"] / points["quality"]).max() <= 1.0011
    for point in points.itertuples():  # a longer solve reaches more, but not beyond the bound
        better = fastopt.solve(instance, "horizon", max_variance=point.variance, gap=3e-4)
        assert better.quality <= point.quality_bound
    assert points["quality_bound"].max() <= fastopt.run(instance, "greedy", rounds=1).quality + 1e-9
    assert 0 < f_fast.matched_gap < f_fast.matched_gap_bound < f_fast.matched_gap + 0.001
    assert re.search(r"f-fast .*\d% to \d", repr(result))
    assert result.plot().get_xscale() == "log"


@pytest.mark.parametrize(("weight", "cap"), [(0.1, None), (3, None), (0, 0.6)])
@pytest.mark.parametrize("seed", [1, 2])
def test_prices_bracket_the_true_variance_in_hindsight(seed, weight, cap):
    timing = Timing(rounds=3, attendance=0.6, seed=seed)
    timeline = Timeline(Attendance.of(crowded(7, 4, top_n=2, capacity=2), timing))
    problem = Horizon(timeline, weight, cap, counts_from_mean=True)
    below, above = problem.attempt()._estimates_without_centring(Deadline(60))
    with patch.object(Horizon, "can_be_priced", False):
        best = solve_problem(problem, Settings()).proof
    assert best.status == "optimal"
    assert problem.objective(below.grants) - 1e-9 <= best.objective <= above.bound + 1e-9


@pytest.mark.parametrize("goal", [{"fairness_weight": 0.5}, {"max_variance": 0.02}])
def test_pricing_and_the_whole_column_model_prove_the_same_horizon(solver, goal):
    instance = crowded(24, 5, top_n=2, capacity=9)
    priced = fastopt.solve(instance, "horizon", rounds=4, **goal)
    whole = fastopt.solve(instance, "horizon", rounds=4, form="columns", solver=solver, **goal)
    assert (priced.status, priced.route, whole.status) == ("optimal", "pricing", "optimal")
    assert priced.objective == approx(whole.objective, abs=1e-7)


@pytest.mark.slow
@fewer
@given(cases(users=5, services=3, rounds=3, dynamic=True))
def test_in_hindsight_no_method_beats_a_bound(case):
    comparison = fastopt.compare(case.load(), "d-fast,planned,greedy", matched_gap=True)
    table = comparison.table
    assert (table["matched_status"] == "optimal").all()
    for row in table.dropna(subset="variance").itertuples():
        cap = Fraction(row.variance) * (1 + Fraction(1, 10**9)) + Fraction(1, 10**20)
        best = optima.best_schedule(case.world, case.arrivals, [], cap=cap)
        unused = row.matched_gap * comparison.runs[row.method].ilp_quality
        assert row.quality + unused == approx(float(best), abs=1e-7)
    fair = table.dropna(subset="avoidable_loss")
    assert list(fair["price_of_fairness"] + fair["avoidable_loss"]) == approx(
        list(fair["quality_gap"]), abs=1e-8
    )


def test_the_cost_of_debt_grows_until_no_debt_can_be_avoided(monkeypatch):
    monkeypatch.setattr(hindsight, "_FIRST_COST_OF_DEBT", 1e-4)
    found = fastopt.solve("skewed-40-dynamic", "ceiling")
    assert (found.status, found.debt) == ("optimal", approx(0.122449, abs=1e-6))


def test_where_perfect_fairness_is_out_of_reach_every_result_says_so(cli, tmp_path):
    name, words = "skewed-40-dynamic", "perfect fairness is out of reach"
    comparison = fastopt.compare(name, "d-fast")
    comparison.report(tmp_path / "r.html")
    frontier = fastopt.frontier(name, "greedy", weights=[], caps=0)
    shown = [repr(comparison), (tmp_path / "r.html").read_text(), repr(frontier)]
    shown += [cli("compare --methods d-fast", name).out, fastopt.solve(name, "ceiling").note]
    assert all(words in " ".join(text.split()) for text in shown)
    assert words not in repr(fastopt.compare("four-diners-dynamic", "d-fast"))


def test_a_large_ceiling_in_hindsight_is_not_worked_out_unasked(lunch, monkeypatch):
    monkeypatch.setattr("fastopt.analysis.tradeoff.MOST_ENTRIES_UNASKED", 10)
    comparison = fastopt.compare(lunch, "d-fast", attendance=0.5)
    assert (comparison.ceiling, "left out" in repr(comparison)) == (None, True)
