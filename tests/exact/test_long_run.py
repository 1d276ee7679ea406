"""The model `long-run`. The differential test holds it to exact fractions on small cases."""

import itertools
import pickle
import re

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy.optimize import linprog

import fastopt
from fastopt.exact.problems import measure_data

RATINGS = {f"u{k}": {"x": 1 + k % 3, "y": 2, "z": 1 + k % 2} for k in range(25)}


def solve(instance, measure, level, **options):
    return fastopt.solve(instance, "long-run", measure=measure, level=level, **options)


def quality_by_user(instance, shares):
    pairs = fastopt.build(instance, "long-run").pairs.merge(shares)
    return (pairs["value"] * pairs["share"]).groupby(pairs["user"]).sum()


def poorest(model):
    lowest = model.native.lowest = pyo.Var()
    for user in model.users:
        model.require(model.quality(user) - lowest, at_least=0)
    return lowest


@pytest.mark.parametrize(
    ("measure", "level", "quality"),
    [
        ("worst_fairness", -0.5, 25.564721),
        ("worst_lottery_ratio", 1.2, 25.673660),
        ("worst_tenth", 1, 25.954346),
        ("gini", 0.06, 25.954582),
    ],
)
def test_the_reference_values_of_lunch_hour(lunch, measure, level, quality):
    found = solve(lunch, measure, level)
    assert (found.status, found.route, found.measure) == ("optimal", "pyomo", measure)
    assert (found.quality, found.bound, found.level) == approx((quality, quality, level), abs=1e-6)


@pytest.mark.parametrize(
    ("measure", "level", "quality", "beyond", "best"),
    [
        ("worst_fairness", -0.5, 831.170769, 0.1, 0),
        ("worst_lottery_ratio", 1, 823.058641, 1.1, 1),
        ("worst_tenth", 0.5, 808.243299, 0.6, 0.591574),
        ("group_gap", 0.5, 843.583615, 0.3, 0.382223),
    ],
)
def test_the_reference_values_of_wpi(wpi, public_data, measure, level, quality, beyond, best):
    groups = public_data / "wpi-projects" / "majors.csv" if measure == "group_gap" else None
    assert solve(wpi, measure, level, groups=groups).objective == approx(quality, abs=1e-6)
    refused = solve(wpi, measure, beyond, groups=groups)
    named = float(re.search(r"The best is (-?[\d.]+)\.( |$)", refused.note)[1])
    assert (refused.status, named) == ("infeasible", approx(best, abs=1.5e-6))


def test_at_level_0_it_is_the_ceiling_that_the_flow_finds(lunch):
    ceiling = fastopt.solve(lunch, "ceiling")
    assert (ceiling.route, solve(lunch, "worst_fairness", 0).quality) == (
        "flow",
        approx(ceiling.quality),
    )


def test_the_user_on_the_edge_of_the_tenth_counts_in_part():
    """Of 25 users the tenth is two and a half, so every such choice of users must do."""
    instance = fastopt.load(ratings=RATINGS, capacities={"x": 6, "y": 3, "z": 9}, top_n=2)
    pairs = fastopt.build(instance, "long-run").pairs
    own = [(pairs["value"] * (pairs["user"] == user)).to_numpy() for user in RATINGS]
    thirds = (
        (a, b, c) for a, b in itertools.combinations(range(25), 2) for c in {*range(25)} - {a, b}
    )
    tenths = np.array([(own[a] + own[b] + own[c] / 2) / 2.5 for a, b, c in thirds])
    demand = [pairs["service"] == service for service in "xyz"]
    quotas = np.minimum([6, 3, 9], np.sum(demand, axis=1))
    best = linprog(-pairs["value"], -tenths, np.full(len(tenths), -0.4), demand, quotas, (0, 1))
    found = solve(instance, "worst_tenth", 0.4)
    assert found.quality == approx(-best.fun)
    assert found.quality < fastopt.solve(instance).quality - 1e-3
    assert found.level == approx((tenths @ found.shares["share"]).min())


@pytest.mark.parametrize("is_native", [False, True])
def test_with_many_users_the_range_of_gini_holds_the_optimum(lunch, monkeypatch, is_native):
    def constraints(model):
        if is_native:
            model.native.own = pyo.Constraint(expr=model.grant("ada", "sushi") >= 0.5)

    exact = solve(lunch, "gini", 0.03, constraints=constraints)
    monkeypatch.setattr(measure_data, "MOST_USERS_FOR_EXACT_GINI", 10)
    found = solve(lunch, "gini", 0.03, constraints=constraints)
    quality = quality_by_user(lunch, found.shares).to_numpy()
    gini = abs(np.subtract.outer(quality, quality)).sum() / (2 * len(quality) * quality.sum())
    assert (found.status, found.level) == ("feasible", approx(gini))
    assert gini <= 0.03
    assert (
        0.995 * exact.quality
        < found.objective
        < exact.quality
        < found.bound
        < 1.005 * exact.quality
    )
    assert "gives a range" in found.note


def test_a_range_of_gini_brackets_the_best_level(monkeypatch):
    instance = fastopt.generate("skewed", users=30, services=12, top_n=2, seed=1)
    best = float(re.search(r"best is ([\d.]+)\.$", solve(instance, "gini", 0).note)[1])
    monkeypatch.setattr(measure_data, "MOST_USERS_FOR_EXACT_GINI", 10)
    found = solve(instance, "gini", 0)
    low, high = map(float, re.search(r"between (\S+) and ([\d.]+)\.", found.note).groups())
    assert (found.status, low <= best <= high) == ("infeasible", True)


def test_the_best_level_is_that_under_the_constraints_and_the_model_stays_whole(diners):
    model = fastopt.build(diners, "long-run", measure="worst_lottery_ratio", level=1)
    before = model.solve()
    model.require_grants("bob", "bistro", at_most=0)
    model.require_grants("bob", "grill", at_most=0.1)
    for _ in range(2):
        found = model.solve()
        assert (before.status, found.status, found.shares) == ("optimal", "infeasible", None)
        assert "level 1 of worst_lottery_ratio is out of reach. The best is 0.0" in found.note
    assert str(model.objective) == str(fastopt.build(diners, "long-run").objective)


def test_constraints_that_clash_at_any_level_are_named(lunch):
    found = solve(
        lunch, "gini", 0.5, constraints=lambda m: m.require_grants(None, "sushi", at_least=9)
    )
    assert (found.status, "demand 9 in all" in found.note) == ("infeasible", True)


def test_a_measure_of_ones_own(diners):
    """With four users, the worst-off tenth is the worst-off user."""
    own, built_in = solve(diners, poorest, 0.8), solve(diners, "worst_tenth", 0.8)
    assert (own.measure, own.level, own.quality) == (
        "poorest",
        approx(0.8),
        approx(built_in.quality),
    )
    slack = solve(diners, poorest, -5)
    assert slack.level == approx(quality_by_user(diners, slack.shares).min())
    notes = [
        solve(diners, measure, 5).note.partition("reach")[2] for measure in (poorest, "worst_tenth")
    ]
    assert notes[0] == notes[1] != ""
    assert pickle.loads(pickle.dumps(own)).summary() == own.summary()


def test_users_without_a_group_are_left_out_of_the_gap(diners):
    found = solve(diners, "group_gap", 0, groups={"ann": "007", "dev": "7"})
    quality = quality_by_user(diners, found.shares)
    assert quality["ann"] == approx(quality["dev"])
    assert quality[["bob", "cyd"]].mean() != approx(quality["ann"])
    assert "leaves out 2 users without a group" in found.note


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"measure": "gini"}, "both `measure` and `level`"),
        ({"level": 1}, "both `measure` and `level`"),
        ({"measure": "ginni", "level": 1}, "Did you mean 'gini'"),
        ({"measure": "gini", "level": float("nan")}, "finite"),
        ({"measure": "group_gap", "level": 1}, "Give `groups`"),
        ({"measure": "gini", "level": 1, "groups": {"ada": "a"}}, "Only `measure='group_gap'`"),
        ({"measure": "gini", "level": 1, "solver": "cpsat"}, "no fractions"),
        ({"measure": lambda model: None, "level": 1}, "must return a linear expression"),
        ({"measure": lambda model: model.quality() ** 2, "level": 1}, "must return a linear"),
    ],
)
def test_what_it_refuses(lunch, options, cure):
    with pytest.raises(fastopt.InputError, match=cure):
        fastopt.solve(lunch, "long-run", **options)


def test_other_models_do_not_pass_over_a_measure(lunch):
    with pytest.raises(fastopt.InputError, match="model='long-run'"):
        fastopt.solve(lunch, "ceiling", measure="gini", level=0.1)


@pytest.mark.parametrize("kind", ["lp", "mps"])
@pytest.mark.parametrize(
    ("measure", "level"),
    [
        ("worst_fairness", -0.2),
        ("worst_lottery_ratio", 1),
        ("worst_tenth", 0.8),
        ("group_gap", 0.01),
        ("gini", 0.02),
    ],
)
def test_the_command_line_solves_what_it_exports(cli, write, measure, level, kind):
    groups = write("user,group\nann,a b\nbob,a_b\ncyd,a_b\ndev,a b\n", "groups.csv")
    flags = f"four-diners --model long-run --measure {measure} --level={level}"
    flags = (flags, "--groups", groups) if measure == "group_gap" else (flags,)
    found = cli("solve", *flags, "--json --out shares.csv").json
    assert (found["status"], found["level"]) == ("optimal", approx(level))
    assert cli("export", *flags, f"--names ids --out model.{kind}").code == 0
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(f"model.{kind}")
    highs.run()
    assert abs(highs.getObjectiveValue()) == approx(found["objective"])
