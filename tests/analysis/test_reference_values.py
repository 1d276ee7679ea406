"""Figures from a separate implementation in exact fractions."""

import pytest
from pytest import approx

import fastopt
from tests.helpers.cases import grants_in
from tests.helpers.literal import World

DINERS_ROUNDS = [
    ("ann bistro,bob bistro,cyd grill,dev noodles", 3.473197, [0, 0, 1, -1], 0.5),
    ("dev bistro,ann bistro,bob grill,dev noodles", 2.788662, [0, 1 / 2, -1 / 2, 0], 0.125),
    ("cyd grill,ann bistro,dev bistro,dev noodles", 3.473197, [0, -1 / 3, 0, 1 / 3], 1 / 18),
    ("bob bistro,ann bistro,cyd grill,dev noodles", 3.473197, [0, -1 / 4, 1 / 4, 0], 0.03125),
]


def pairs_in(text):
    return [tuple(pair.split()) for pair in text.split(",")]


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_four_diners_round_by_round(diners, number):
    grants, quality, fairness, variance = DINERS_ROUNDS[number - 1]
    run = fastopt.run(diners, "f-fast", rounds=number)
    assert sorted(grants_in(run.lists, number)) == sorted(pairs_in(grants))
    assert run.rounds["quality"].iloc[-1] == approx(quality, abs=1e-6)
    assert run.users["fairness"].tolist() == approx(fairness)
    assert run.variance == approx(variance)


def test_the_literal_version_grants_in_the_reference_order(diners):
    by_user = diners.ratings.set_index("service").groupby("user")["rating"]
    ratings = {user: rated.to_dict() for user, rated in by_user}
    world = World(ratings, dict(diners.capacities.to_numpy()), top_n=2)
    for expected, *_ in DINERS_ROUNDS:
        grants = world.fast(list(ratings), dynamic=False)
        assert grants == pairs_in(expected)
        world = world.after(list(ratings), grants)


@pytest.mark.parametrize("penalty", ["squared", "absolute"])
@pytest.mark.parametrize(("weight", "objective"), [(0.1, 3.273197), (1, 1.473197)])
def test_four_diners_first_fair_round(diners, solver, penalty, weight, objective):
    found = fastopt.solve(
        diners, "fair-ilp", solver=solver, penalty=penalty, fairness_weight=weight
    )
    assert (found.status, found.objective) == ("optimal", approx(objective, abs=1e-6))


@pytest.mark.parametrize(
    ("name", "ilp", "greedy_variance", "quality", "variance"),
    [
        ("diners", 3.473197, 0.5, 3.240455, 0.0002),
        ("umass", 1807.362529, 1.124592, 1770.755006, 0.000744309),
        ("wpi", 843.909381, 14.603451, 768.081410, 0.001954580),
    ],
)
def test_fifty_rounds(request, solver, name, ilp, greedy_variance, quality, variance):
    instance = request.getfixturevalue(name)
    best = fastopt.solve(instance, "ilp", solver=solver)
    assert (best.status, best.objective) == ("optimal", approx(ilp, abs=1e-6))
    runs = fastopt.compare(instance, "greedy,f-fast", rounds=50).runs
    assert runs["greedy"].variance == approx(greedy_variance, abs=1e-6)
    assert runs["f-fast"].quality == approx(quality, abs=1e-6)
    assert runs["f-fast"].variance == approx(variance, abs=1e-9)
    assert runs["f-fast"].quality_gap == approx(1 - quality / ilp, abs=1e-6)


@pytest.mark.parametrize("solver", ["flow", "highs"])
@pytest.mark.parametrize(
    ("name", "ceiling"), [("diners", 3.308112), ("umass", 1771.874278), ("wpi", 803.434508)]
)
def test_ceilings(request, solver, name, ceiling):
    found = fastopt.solve(request.getfixturevalue(name), "ceiling", solver=solver)
    assert (found.status, found.objective) == ("optimal", approx(ceiling, abs=1e-6))


def test_the_loss_of_f_fast_on_wpi_is_split(wpi):
    row = fastopt.compare(wpi, "f-fast").table.iloc[0]
    assert (row.quality_gap, row.price_of_fairness) == approx((0.0899, 0.0480), abs=1e-4)
    assert row.price_of_fairness + row.avoidable_loss == approx(row.quality_gap, abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["flow", "highs", "cpsat"])
@pytest.mark.parametrize(("name", "top_n", "total"), [("umass", 5, 22875), ("wpi", 1, 1087.5)])
def test_whole_lists_by_score(request, solver, name, top_n, total):
    instance = request.getfixturevalue(name)
    found = fastopt.solve(instance, "whole-list", value="score", top_n=top_n, solver=solver)
    assert (found.status, found.objective) == ("optimal", total)


@pytest.mark.parametrize(
    ("name", "ceiling", "debt"),
    [
        ("four-diners-dynamic", 2.901091, 0),
        ("skewed-40-dynamic", 58.404171, 0.122449),
        ("synthetic-2-dynamic", 1264.707819, 1.842057),
    ],
)
def test_the_ceiling_in_hindsight(name, ceiling, debt):
    found = fastopt.solve(name, "ceiling")
    assert (found.status, (found.objective, found.debt)) == (
        "optimal",
        approx((ceiling, debt), abs=1e-6),
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "optimum"), [("synthetic-2", 1892.345292), ("synthetic-4", 1646.580445)]
)
def test_the_horizon_at_the_papers_size(name, optimum):
    found = fastopt.solve(name, "horizon", rounds=10, time_limit=None)
    assert (found.status, found.objective) == ("optimal", approx(optimum, abs=1e-6))


def test_the_horizon_on_wpi_projects_lies_in_its_known_range(wpi):
    found = fastopt.solve(wpi, "horizon", rounds=10, solver="pricing", time_limit=None)
    assert 791.8 < found.objective <= 791.969
    assert found.bound == approx(791.969, abs=1e-3)
