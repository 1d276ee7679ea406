"""Dual prices, against finite differences."""

import pickle

import pyomo.environ as pyo
import pytest
from pytest import approx

import fastopt
from fastopt import InputError
from tests.helpers.cases import crowded

STEP = 1e-4
# Ratings without ties, so that the prices are unique wherever they can be.
INSTANCE = crowded(12, 4, top_n=2, capacity=5)
BOOSTED = ["0", "1", "2"]


def price_of(solution, name):
    return solution.duals.set_index("name").loc[name, "price"]


def slope(solve, at):
    return (solve(at + STEP).objective - solve(at - STEP).objective) / (2 * STEP)


def of_the_boosted(model):
    return model.pairs.query("user in @BOOSTED").set_index(["user", "service"])["value"].to_dict()


RULES = {
    "floor": lambda model, x: model.require(of_the_boosted(model), at_least=x + 0.113, name="mine"),
    "cap": lambda model, x: model.require(of_the_boosted(model), at_most=x - 0.213, name="mine"),
    "expression": lambda model, x: model.require(
        model.quality(BOOSTED), at_most=x - 0.213, name="mine"
    ),
    "large": lambda model, x: model.require(
        1e5 * model.quality(BOOSTED), at_most=1e5 * (x - 0.213), name="mine"
    ),
    "native": lambda model, x: model.native.add_component(
        "mine", pyo.Constraint(expr=model.quality(BOOSTED) <= x - 0.213)
    ),
}


@pytest.mark.parametrize("name", ["ceiling", "long-run"])
@pytest.mark.parametrize("rule", RULES)
def test_the_price_of_a_user_s_constraint(name, rule):
    # Beyond this, the boosted can gain only at a loss in all.
    of_long_run = 3.9 if rule == "floor" else 2.55
    usual = 2.92 if name == "ceiling" else of_long_run

    def solve(limit):
        return fastopt.solve(INSTANCE, name, constraints=lambda model: RULES[rule](model, limit))

    per_unit = 1e5 if rule == "large" else 1
    assert per_unit * price_of(solve(usual), "mine") == approx(slope(solve, usual), abs=1e-4)
    assert abs(slope(solve, usual)) > 0.01


def test_a_slack_constraint_has_no_price_and_an_objective_that_is_minimised_the_other_sign():
    model = fastopt.build(INSTANCE, "long-run")
    model.require(model.quality(), at_most=100, name="far")
    solution = model.solve()
    assert solution.duals.iloc[0].tolist() == ["far", approx(100 - solution.quality), 0, "<= 100"]
    model.require(model.quality(), at_least=solution.quality - 0.1, name="near")
    model.native.objective.sense = pyo.minimize
    assert price_of(model.solve(), "near") == approx(1)


@pytest.mark.parametrize(
    ("measure", "level"), [("worst_fairness", -0.31), ("worst_tenth", 0.71), ("gini", 0.103)]
)
def test_the_price_of_a_level(measure, level):
    def solve(at):
        return fastopt.solve(INSTANCE, "long-run", measure=measure, level=at)

    assert price_of(solve(level), measure) == approx(slope(solve, level), rel=1e-3)
    assert abs(slope(solve, level)) > 0.01


@pytest.mark.parametrize("name", ["nash", "leximin"])
def test_the_price_of_a_rule_under_a_welfare_function(name):
    def solve(limit):
        return fastopt.solve(
            INSTANCE, name, constraints=lambda m: m.require_quality("0", at_least=limit)
        )

    rise = (solve(1.31).objective - solve(1.29).objective) / 0.02
    assert price_of(solve(1.3), "quality to 0") == approx(rise, rel=0.02)
    assert rise < 0


def moved(name, changes, **options):
    """The optimum after the limits of some rows of the native model have risen."""
    model = fastopt.build(INSTANCE, name, **options)
    for (family, index), rise in changes.items():
        row = getattr(model.native, family)[index]
        row.set_value(row.body == row.upper + rise)
    pyo.SolverFactory("highs").solve(model.native)
    return pyo.value(model.native.objective)


def test_a_quota_s_price_lies_between_its_slopes_on_either_side():
    solution = fastopt.solve(INSTANCE, "long-run")
    slopes = [
        (moved("long-run", {("quota", 0): s}) - solution.objective) / s for s in (STEP, -STEP)
    ]
    assert 0 < slopes[0] - 1e-6 <= price_of(solution, "quota[0]") <= slopes[1] + 1e-6


def test_of_the_prices_of_fairness_only_differences_count():
    solution = pickle.loads(pickle.dumps(fastopt.solve(INSTANCE, "ceiling")))
    assert solution.route == "flow"
    first, second = INSTANCE.user_ids[:2]
    difference = price_of(solution, f"fair[{first}]") - price_of(solution, f"fair[{second}]")
    lower, higher = (
        (moved("ceiling", {("fair", 0): step, ("fair", 1): -step}) - solution.objective) / step
        for step in (STEP, -STEP)
    )
    assert lower - 1e-5 <= difference <= higher + 1e-5
    assert higher - lower < abs(difference)


def test_a_dual_suffix_is_filled():
    model = fastopt.build(INSTANCE, "long-run")
    model.native.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.native.mine = pyo.Constraint(expr=model.quality(BOOSTED) <= 2.1)
    solution = model.solve()
    assert model.native.dual[model.native.mine] == approx(price_of(solution, "mine"))
    assert price_of(solution, "mine") > 0
    assert model.native.dual[model.native.quota[0]] == approx(price_of(solution, "quota[0]"))


def test_an_integer_model_has_none_and_says_how_to_get_those_of_its_relaxation():
    def model_of(name, limit):
        model = fastopt.build(INSTANCE, name)
        model.require(of_the_boosted(model), at_most=limit, name="mine")
        return model

    whole = model_of("ilp", 2.1)
    before = whole.solve()
    with pytest.raises(InputError, match=r"whole variables.*relaxed_duals"):
        before.duals  # noqa: B018
    price = whole.relaxed_duals().set_index("name").loc["mine", "price"]
    assert price == approx(slope(lambda limit: model_of("long-run", limit).solve(), 2.1), abs=1e-4)
    assert whole.solve().objective == before.objective
