"""The search for a method's worst case."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import fastopt
from fastopt.generators.sketches import Sketcher

SMALL = {"rounds": 4, "users": 3, "services": 3, "steps": 40}


@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 5), st.integers(1, 4))
def test_every_step_stays_within_the_size_and_the_scale(seed, users, services, top_n):
    sketcher = Sketcher(users, services, top_n, np.random.default_rng(seed))
    sketch = sketcher.drawn()
    for _ in range(50):
        sketch = sketcher.near(sketch)
        assert (len(sketch.lists), len(sketch.capacity)) == (users, services)
        for own in sketch.lists:
            assert 1 <= len(set(own.services)) == len(own.ratings) <= top_n
            assert list(own.ratings) == sorted(own.ratings, reverse=True)
            assert set(own.ratings) <= {1, 2, 3, 4, 5}


@pytest.mark.parametrize(
    ("method", "measure", "options"),
    [("f-fast", "avoidable_loss", {}), ("random", "worst_lottery_ratio", {"attendance": 0.6})],
)
def test_the_value_is_that_of_compare_on_the_saved_instance(method, measure, options, tmp_path):
    found = fastopt.worst_case(method, measure, seed=3, **SMALL, **options)
    fastopt.save(found.instance, tmp_path / "worst")
    table = fastopt.compare(tmp_path / "worst", method, rounds=4, **options).table
    assert table[measure].item() == found.value
    assert "lower bound" in repr(found)


def test_a_seed_repeats():
    first, again = (fastopt.worst_case(seed=1, **SMALL) for _ in "12")
    assert first.shares.equals(again.shares)


def test_it_finds_a_known_worst_case_and_drops_the_rest():
    """Greedy leaves one of two rivals with nothing. One seat shows that, and so it is all."""
    found = fastopt.worst_case("greedy", "worst_lottery_ratio", **SMALL)
    assert (found.value, found.instance.n_users, found.instance.n_services) == (0, 2, 1)
    assert sorted(found.shares["share"]) == [0, 1]
    assert list(found.shares["best_share"]) == approx([0.5, 0.5])


def test_ctrl_c_keeps_the_worst_so_far():
    calls = []

    def interrupted(round):
        calls.append(round.number)
        if len(calls) == 30:
            raise KeyboardInterrupt
        return fastopt.Allocation(round.pairs.best_per_service(round.pairs.value, round.quota))

    found = fastopt.worst_case(interrupted, "variance", **SMALL)
    assert (found.is_interrupted, found.value > 0, len(calls)) == (True, True, 30 + 4)


def test_a_measure_that_the_method_lacks():
    with pytest.raises(fastopt.InputError, match="gives greedy no bound"):
        fastopt.worst_case("greedy", measure="bound", **SMALL)


def test_the_command(cli):
    found = cli("worst-case --rounds 4 --users 3 --steps 30 --out worst --json").json
    (row,) = cli("compare worst --methods f-fast --rounds 4 --json").json["methods"]
    assert row["avoidable_loss"] == found["value"] > 0


@pytest.mark.slow
def test_the_defaults_reach_45_percent_for_f_fast():
    assert fastopt.worst_case().value >= 0.45


def test_a_timeline_is_found_that_can_be_saved_and_replayed(cli):
    found = cli("worst-case --vary --rounds 4 --steps 30 --out worst --json").json
    timeline = fastopt.load("worst")
    assert len(timeline.periods) == 4
    loss = fastopt.compare(timeline, "f-fast").table["avoidable_loss"].item()
    assert loss == found["value"] > 0
    shares = pd.DataFrame(found["shares"])
    assert shares["rounds"] @ shares["share"] == approx(shares["rounds"] @ shares["best_share"])


def test_a_measure_can_be_a_function_of_the_run():
    def lists_of_one(run):
        return (run.lists.groupby(["round", "user"]).size() == 1).sum()

    found = fastopt.worst_case("greedy", lists_of_one, rounds=2, steps=20)
    assert found.value == lists_of_one(fastopt.run(found.instance, "greedy", rounds=2)) > 0
    assert "lists of one" in str(found)


def test_the_search_reaches_what_no_repeated_round_has():
    def turnover(run):
        return len(run.pairs) - run.pairs["listed"].sum() / 3

    assert fastopt.worst_case("greedy", turnover, rounds=3, steps=5).value == 0
    assert fastopt.worst_case("greedy", turnover, rounds=3, steps=5, vary=True, top_n=1).value > 0
