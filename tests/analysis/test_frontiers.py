"""Frontiers by any measure. The differential test holds small ones to exact fractions."""

import math
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.solvers.highs import Highs
from pytest import approx

import fastopt
from fastopt.exact import weighted_sums
from fastopt.exact.problems import measure_data
from fastopt.exact.whole_model import WholeModel
from tests.exact.test_long_run import poorest, quality_by_user, solve


@pytest.mark.parametrize(
    "measure", ["worst_fairness", "worst_lottery_ratio", "worst_tenth", "gini"]
)
def test_points_and_gaps_are_those_of_single_solves(lunch, measure):
    found = fastopt.frontier(lunch, "f-fast,planned", measure=measure, rounds=7)
    assert (found.measure, {*found.points["status"]}) == (measure, {"optimal"})
    for point in found.points.iloc[::3].itertuples():
        assert point.quality == approx(solve(lunch, measure, point.level).quality)
    best, richest = fastopt.solve(lunch).quality, found.points.iloc[-1]
    a_little_fairer = richest["level"] + (-1e-3 if measure == "gini" else 1e-3)
    assert solve(lunch, measure, a_little_fairer).quality < best - 1e-6 < richest["quality"]
    for row in found.methods.itertuples():
        assert row.matched_gap == approx(
            (solve(lunch, measure, row.level).quality - row.quality) / best, abs=1e-7
        )


@pytest.mark.parametrize("measure", ["worst_fairness", "worst_lottery_ratio", "gini"])
def test_a_methods_level_is_the_one_that_its_run_reports(lunch, measure):
    (level,) = fastopt.frontier(lunch, "f-fast", measure=measure, rounds=7).methods["level"]
    assert level == approx(fastopt.run(lunch, rounds=7).summary()[measure])


def test_the_solver_is_handed_the_model_once(lunch, monkeypatch):
    handed, set_instance = [], Highs.set_instance
    monkeypatch.setattr(Highs, "set_instance", lambda *a: handed.append(set_instance(*a)))
    points = fastopt.frontier(lunch, "greedy", measure="worst_fairness").points
    assert (len(points) > 5, len(handed)) == (True, 1)


@pytest.mark.parametrize(("measure", "shown"), [("worst_fairness", True), ("worst_tenth", False)])
def test_the_ceiling_is_shown_only_beside_top_n_fairness(diners, measure, shown):
    frontier = fastopt.frontier(diners, "f-fast", measure=measure)
    assert ("Ceiling" in repr(frontier)) == shown
    assert ("ceiling" in frontier.plot().get_legend_handles_labels()[1]) == shown


def test_a_narrower_gap_gives_more_points(lunch):
    wide, narrow = (
        fastopt.frontier(lunch, "greedy", measure="worst_fairness", gap=gap).points
        for gap in (0.01, 1e-8)
    )
    assert len(wide) < len(narrow)
    line = np.interp(narrow["level"], wide["level"][::-1], wide["quality"][::-1])
    assert 1e-4 < (narrow["quality"] / line - 1).max() <= wide["line_gap"].max() * 1.05 <= 0.0105


def test_an_own_measure_places_methods_that_break_the_constraints(diners):
    def constraints(model):
        model.require_grants("ann", "bistro", at_most=0.6)

    own, built_in = (
        fastopt.frontier(
            diners, "greedy,f-fast", measure=measure, constraints=constraints, rounds=5
        )
        for measure in (poorest, "worst_tenth")
    )
    assert own.points[["level", "quality"]].to_numpy() == approx(
        built_in.points[["level", "quality"]].to_numpy()
    )
    lowest = [fastopt.run(diners, m, rounds=5).users["quality"].min() for m in ("greedy", "f-fast")]
    assert own.methods["level"].tolist() == approx(lowest)
    assert (
        own.shares(-1).query("user == 'ann' and service == 'bistro'")["share"].item() <= 0.6 + 1e-9
    )
    assert ("poorest (higher is fairer)" in repr(own), "do not keep to the" in repr(own)) == (
        True,
        True,
    )
    assert pickle.loads(pickle.dumps(own)).shares(0).equals(own.shares(0))


def test_with_whole_variables_no_mixture_is_claimed(diners):
    def well_served(model):
        is_served = model.native.is_served = pyo.Var(model.users, domain=pyo.Binary)
        for user in model.users:
            model.require(model.quality(user) - 0.9 * is_served[user], at_least=0)
        return sum(is_served.values())

    found = fastopt.frontier(diners, "f-fast", measure=well_served)
    for point, row in found.points.iterrows():
        assert row["level"] == approx(
            (quality_by_user(diners, found.shares(point)) > 0.9 - 1e-6).sum()
        )
        assert row["quality"] == approx(solve(diners, well_served, row["level"]).quality)
    assert "whole variables" in found.notes[0]


def test_with_many_users_the_frontier_of_gini_is_bracketed(lunch, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(measure_data, "MOST_USERS_FOR_EXACT_GINI", 10)
        method = fastopt.follow(solve(lunch, "gini", 0.03))
        found = fastopt.frontier(lunch, [method], measure="gini", gap=1e-3)
    points, (placed,) = found.points, found.methods.itertuples()
    after = np.searchsorted(points["level"], placed.level)
    ends, reached = (
        points.iloc[after - 1 : after + 1],
        placed.quality + placed.matched_gap * points["quality"].max(),
    )
    inequality = np.interp(reached, ends["quality"], ends["level"] * ends["quality"])
    assert inequality / reached == approx(placed.level, rel=1e-6), "it mixes the points around it"
    assert "feasible" in {*points["status"]}
    for row in points.itertuples():
        assert (
            row.quality - 1e-7
            <= solve(lunch, "gini", row.level).quality
            <= row.quality_bound + 1e-7
        )


def test_the_frontier_of_the_variance_takes_constraints(diners):
    def constraints(model):
        model.require_grants("ann", "bistro", at_most=1)
        model.require_grants("bob", at_most=1)

    found = fastopt.frontier(diners, "f-fast", rounds=4, constraints=constraints)
    for point, row in found.points.iterrows():
        assert found.shares(point).query("user == 'ann'")["share"].iloc[0] <= 1 / 4
        best = fastopt.solve(
            diners, "horizon", rounds=4, max_variance=row["level"], constraints=constraints
        )
        assert row["quality"] == approx(best.quality)
    (method,) = found.methods.itertuples()
    assert (math.isnan(method.matched_gap), method.matched_status) == (True, "infeasible")
    assert "nan" not in repr(found)


def own_objective(model):
    model.objective = model.quality("ada")


@pytest.mark.parametrize(
    ("options", "error", "cure"),
    [
        ({"measure": "gini", "weights": [1]}, fastopt.InputError, "Only the variance"),
        ({"measure": "varience"}, fastopt.InputError, "Did you mean 'variance'"),
        (
            {"measure": "gini", "constraints": own_objective},
            fastopt.InputError,
            "leave the objective",
        ),
        ({"constraints": own_objective, "rounds": 2}, fastopt.InputError, "leave the objective"),
        ({"measure": "gini", "time_limit": 1e-9}, fastopt.SolveError, "Raise `time_limit`"),
    ],
)
def test_what_it_refuses(lunch, options, error, cure):
    with pytest.raises(error, match=cure):
        fastopt.frontier(lunch, "greedy", **options)


def test_the_command_takes_a_measure_and_groups(cli, write):
    groups = write("user,group\nann,a\nbob,a\ncyd,a\ndev,b\n", "groups.csv")
    found = cli(
        "frontier four-diners --measure group_gap --json --plot f.png --groups", groups
    ).json
    best = solve("four-diners", "group_gap", 0, groups=groups).quality
    assert found["measure"] == "group_gap"
    assert (found["points"][0]["level"], found["points"][0]["quality"]) == approx((0, best))
    assert cli("frontier four-diners --report page.txt").code == 2


@pytest.fixture(scope="module")
def steep():
    """Its Gini frontier sags 4% below the line between two neighbouring corners."""
    ratings = {"ann": {"c": 5, "a": 3, "b": 5}, "bob": {"b": 1, "a": 5}, "cyd": {"a": 4}}
    return fastopt.load(ratings=ratings, capacity=1, top_n=3, scores=True)


def drawn_as(frontier):
    (curve,) = (line for line in frontier.plot().lines if line.get_label() == "best found")
    (explored,) = (
        trace
        for trace in frontier.explore().data
        if "point 0" in (trace.to_plotly_json().get("text") or ())
    )
    return curve.get_drawstyle(), explored.line.shape


def test_the_lines_of_gini_are_within_the_tolerance_of_the_optimum(steep):
    frontier = fastopt.frontier(steep, "greedy", measure="gini")
    halfway = frontier.points[["level", "quality"]].rolling(2).mean().dropna()
    for level, quality in halfway.to_numpy():
        assert quality == approx(solve(steep, "gini", level).quality, rel=2e-4)
    assert drawn_as(frontier) == ("default", "linear")


def test_a_line_that_no_plan_reaches_is_drawn_as_a_step(steep, diners):
    too_fine = fastopt.frontier(steep, "greedy", measure="gini", gap=1e-9)
    schedules = fastopt.frontier(diners, "greedy", rounds=2, weights=[0, 1], caps=0)
    for frontier in (too_fine, schedules):
        assert drawn_as(frontier) == ("steps-post", "hv")
        assert "upper limit" in frontier.plot().get_legend_handles_labels()[1]


def test_a_solve_that_is_refused_with_time_left_gets_a_note(lunch, monkeypatch):
    solved, solve_model = [], weighted_sums.solve_model

    def counted(*arguments):
        solved.append(solve_model(*arguments))
        return solved[-1]

    monkeypatch.setattr(weighted_sums, "solve_model", counted)
    monkeypatch.setattr(WholeModel, "fits", lambda *_: len(solved) < 4)
    frontier = fastopt.frontier(lunch, "greedy", measure="worst_fairness", time_limit=None)
    assert frontier.points["line_gap"].max() > 2e-4
    assert any(note.startswith("Time ran out") for note in frontier.notes)
