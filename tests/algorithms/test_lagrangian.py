import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import fastopt
from fastopt.algorithms.lagrangian import column_generation
from fastopt.algorithms.lagrangian.one_round import relaxation_of
from fastopt.algorithms.lagrangian.subproblem import (
    ABSOLUTE,
    SQUARED,
    Subproblems,
    best_columns,
    columns_above,
)
from fastopt.core.settings import Settings
from fastopt.exact.problems import fair_ilp
from tests.helpers.cases import cases, crowded, replay

penalties = st.sampled_from(["squared", "absolute"])
weights = st.sampled_from([0, 1e-7, 0.01, 0.3, 1, 20, 1e6])


@given(
    st.integers(0, 10**6),
    st.booleans(),
    st.sampled_from([0, 0.1, 1, 30]),
    st.sampled_from([(8, 1), (4, 4)]),
)
def test_the_search_finds_what_listing_every_column_does(seed, is_squared, rate, sizes):
    rng, (size, most) = np.random.default_rng(seed), sizes
    step, net, start = rng.uniform(0.1, 2, size), rng.normal(size=size), rng.uniform(-6, 1)
    shape = SQUARED if is_squared else ABSOLUTE
    subproblems = Subproblems(
        np.array([0, size]), step, np.array([start]), np.array([rate], float), shape, most
    )
    gains = {
        counts: counts @ net - rate * abs(start + counts @ step) ** (1 + is_squared)
        for counts in itertools.product(range(most + 1), repeat=size)
    }
    assert tuple(best_columns(subproblems, net).counts) == max(gains, key=gains.get)
    floor = np.array([max(gains.values()) - 1.5])
    near = columns_above(subproblems, net, floor, most_columns=len(gains))
    expected = {counts: gain for counts, gain in gains.items() if gain > floor[0]}
    assert dict(zip(map(tuple, near.counts.reshape(-1, size)), near.gain, strict=True)) == approx(
        expected
    )
    assert columns_above(subproblems, net, floor, most_columns=len(expected) - 1) is None
    sample = columns_above(subproblems, net, floor, most_columns=9, sample_size=2)
    assert len(sample.user) == min(len(expected), 2)


def test_a_search_that_is_cut_short_still_bounds_the_gain():
    step = np.random.default_rng(0).uniform(1, 2, 50)
    subproblems = Subproblems(
        np.array([0, 50]), step, np.array([-step[::2].sum()]), np.ones(1), ABSOLUTE
    )
    found = best_columns(subproblems, np.zeros(50))
    assert found.gain.item() < 0 <= found.gain.item() + found.unexplored.item() + 1e-12


@given(cases(users=5, services=3, rounds=3), weights, penalties)
def test_pricing_agrees_with_brute_force_and_its_bound_is_never_below(case, weight, penalty):
    subproblems = {"penalty": penalty, "fairness_weight": weight}
    proven = fastopt.run(case.load(), "fair-ilp", **subproblems)
    for world, active, grants, row in replay(case, proven):
        best = max(world.weighted(active, a, weight, penalty) for a in world.allocations(active))
        reached = world.weighted(active, grants, weight, penalty)
        assert row.status == "optimal"
        assert row.route == "pricing" or not any(map(world.top, active))
        assert (reached, row.objective, row.bound) == approx((best,) * 3, rel=2e-9, abs=2e-8)
    priced = fastopt.run(case.load(), "f-fast", objective_gap=True, solver="pricing", **subproblems)
    for world, active, _, row in replay(case, priced):
        best = max(world.weighted(active, a, weight, penalty) for a in world.allocations(active))
        assert row.fair_ilp_bound >= best - 2e-8 - 2e-9 * abs(best)


@settings(max_examples=12)
@given(st.integers(0, 1000), st.sampled_from([0.05, 1, 10]), penalties)
def test_pricing_agrees_with_the_whole_model(seed, weight, penalty):
    instance = crowded(40, 10, top_n=4, capacity=12, seed=seed)
    subproblems = {"penalty": penalty, "fairness_weight": weight, "rounds": 2, "attendance": 0.8}
    ways = [{}, {"form": "subsets"}, {"solver": "pricing"}]
    priced, whole, rough = (
        fastopt.run(instance, objective_gap=True, **subproblems, **way).rounds for way in ways
    )
    assert {*priced["fair_ilp_status"], *whole["fair_ilp_status"]} == {"optimal"}
    assert ({*priced["fair_ilp_route"]}, {*whole["fair_ilp_route"]}) == ({"pricing"}, {"pyomo"})
    assert list(priced["fair_ilp_bound"]) == approx(list(whole["fair_ilp_bound"]), abs=1e-6)
    assert (rough["fair_ilp_bound"] >= whole["fair_ilp_bound"] - 1e-6).all()


@given(cases(users=6, services=3, rounds=3), weights)
def test_the_search_over_floors_agrees_with_brute_force(case, weight):
    run = fastopt.run(case.load(), "fair-ilp", penalty="worst", fairness_weight=weight)
    for world, active, _, row in replay(case, run):
        best = max(world.weighted(active, a, weight, "worst") for a in world.allocations(active))
        is_searched = weight and any(map(world.top, active))
        assert (row.status, row.route) == ("optimal", "pricing" if is_searched else "pyomo")
        assert (row.objective, row.bound) == approx((best, best), rel=2e-9, abs=2e-8)


@settings(max_examples=8)
@given(st.integers(0, 1000), st.sampled_from([0.01, 0.1, 0.3]))
def test_the_search_over_floors_agrees_with_the_whole_model(seed, weight):
    instance = crowded(10, 6, top_n=3, capacity=4, seed=seed)
    subproblems = {
        "penalty": "worst",
        "fairness_weight": weight,
        "rounds": 2,
        "objective_gap": True,
    }
    searched, whole = (
        fastopt.run(instance, form=f, **subproblems).rounds for f in ("auto", "compact")
    )
    assert {*searched["fair_ilp_status"], *whole["fair_ilp_status"]} == {"optimal"}
    assert ({*searched["fair_ilp_route"]}, {*whole["fair_ilp_route"]}) == ({"pricing"}, {"pyomo"})
    assert list(searched["fair_ilp_bound"]) == approx(list(whole["fair_ilp_bound"]), abs=1e-6)


def test_n_20_is_proven():
    solution = fastopt.solve(crowded(200, 30, top_n=20, capacity=150), "fair-ilp")
    assert (solution.status, solution.route) == ("optimal", "pricing")


def test_a_model_too_large_to_build_still_has_a_close_bound(monkeypatch):
    instance = crowded(800, 50, top_n=5, capacity=100)
    best = fastopt.solve(instance, "fair-ilp").objective
    monkeypatch.setattr(fair_ilp, "MAX_VARIABLES", 1000)
    rough = fastopt.solve(instance, "fair-ilp")
    assert rough.solver == "pricing"
    assert rough.objective - 1e-6 <= best <= rough.bound + 1e-6 <= best + 1e-3 * abs(best)


def test_the_whole_model_takes_over_where_pricing_gives_up(monkeypatch):
    instance = crowded(60, 10, top_n=4, capacity=15)
    best = fastopt.solve(instance, "fair-ilp").objective
    monkeypatch.setattr(column_generation, "_MOST_COLUMNS", 1)
    solution = fastopt.solve(instance, "fair-ilp")
    assert (solution.status, solution.objective) == ("optimal", approx(best))
    assert solution.solver_status == "convergenceCriteriaSatisfied"


def test_at_a_time_limit_the_priced_bound_is_true():
    instance = crowded(200, 20, top_n=4, capacity=40)
    hurried = fastopt.solve(instance, "fair-ilp", time_limit=1e-6)
    assert hurried.status == "feasible"
    assert hurried.objective <= fastopt.solve(instance, "fair-ilp").objective <= hurried.bound


@pytest.mark.parametrize("options", [{"model": "ilp"}, {"model": "fair-ilp", "penalty": "worst"}])
def test_pricing_refuses_what_it_cannot_bound(diners, options):
    with pytest.raises(fastopt.InputError, match="`solver='highs'`"):
        fastopt.solve(diners, solver="pricing", **options)


def test_minus_the_excess_demand_is_a_subgradient(lunch):
    relaxation = relaxation_of(fastopt.build(lunch).round, Settings())
    prices = np.random.default_rng(0).normal(size=(20, len(relaxation.quota)))
    for here, there in itertools.pairwise(map(relaxation.dual_function, prices)):
        assert there.bound >= here.bound - here.excess_demand @ (there.price - here.price) - 1e-9
