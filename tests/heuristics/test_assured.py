import re
import time

import pytest
from hypothesis import given, settings
from pytest import approx

import fastopt
from fastopt.algorithms.ceilings import floored
from tests.helpers.cases import cases


@settings(max_examples=10)
@given(cases(rounds=30, dynamic=False))
def test_nobody_falls_behind_the_lottery_by_more_than_a_grant_of_each_service(case):
    users = fastopt.audit(fastopt.run(case.load(), "assured")).users
    assert (30 * (users["lottery_value"] - users["quality"]) <= case.world.top_n).all()


def test_padding_a_list_does_not_pay():
    ratings = {"ann": {"gym": 5, "pool": 0.1}, "bob": {"gym": 5, "pool": 4}, "cyd": {"pool": 5}}
    instance = fastopt.load(ratings=ratings, capacity=1, top_n=2)
    table = fastopt.compare(instance, "f-fast,planned,assured", rounds=400).table
    assert (table["variance"] < 1e-4).all()
    assert list(table["worst_lottery_ratio"] > 0.99) == [False, False, True]


@pytest.mark.parametrize(
    ("name", "ceiling"), [("wpi", 788.703803), ("umass", 1770.638818), ("lunch", 24.824913)]
)
def test_it_comes_near_the_floored_ceiling(request, name, ceiling):
    instance = request.getfixturevalue(name)
    solution = fastopt.solve(instance, "ceiling", floor="lottery")
    assert (solution.status, solution.objective) == ("optimal", approx(ceiling, abs=1e-6))
    run = fastopt.run(instance, "assured", keep_lists=False)
    assert run.summary()["worst_lottery_ratio"] >= 0.95
    assert ceiling - run.quality <= 0.001 * run.ilp_quality


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"model": "ilp"}, "takes no `floor`"),
        ({"model": "horizon"}, "takes no `floor`"),
    ],
)
def test_the_floor_is_refused_where_it_has_no_meaning(lunch, options, cause):
    with pytest.raises(fastopt.InputError, match=cause):
        fastopt.solve(lunch, floor="lottery", **options)


@pytest.mark.parametrize("most_pairs", [0, 10**6])
def test_out_of_time_it_follows_a_lottery_and_says_so(lunch, monkeypatch, most_pairs):
    monkeypatch.setattr(floored, "MOST_PAIRS_FOR_HIGHS", most_pairs)
    hurried = fastopt.compare(lunch, "assured", time_limit=1e-9)
    pairs = hurried.runs["assured"].pairs
    assert abs(pairs["granted"] - 50 * pairs["overall_probability"]).max() < 1
    assert "follows a lottery's shares" in repr(hurried)
    assert fastopt.run(lunch, "assured").notes == ()


def test_the_limit_for_a_frontiers_points_is_not_that_of_its_plan(lunch):
    placed = fastopt.frontier(lunch, "assured", weights=[], caps=0, time_limit=1e-9).methods
    assert placed["quality"].item() == fastopt.run(lunch, "assured").quality


def test_a_long_plan_shows_under_the_bar(lunch, monkeypatch, capsys):
    def slowly(pairs, seats, deadline):
        deadline.report_gap(1e-4)
        time.sleep(0.8)
        return floored.floored_shares(pairs, seats, deadline)

    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("fastopt.heuristics.assured.floored_shares", slowly)
    fastopt.run(lunch, "assured", rounds=2, progress=True)
    assert re.search(r"its plan.*4/9", capsys.readouterr().err)
