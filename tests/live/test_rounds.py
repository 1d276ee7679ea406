import tempfile
from collections import Counter
from fractions import Fraction
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from pytest import approx

import fastopt
from tests.helpers import OF_WHOLE_ROUNDS
from tests.helpers.cases import cases, grants_in, make_case


def rows(lists):
    return list(lists.itertuples(index=False, name=None))


def snapshot(ledger):
    status = ledger.status()
    return [rows(table) for table in (status.users, status.services, status.pairs)]


@pytest.mark.slow
@pytest.mark.parametrize("method", OF_WHOLE_ROUNDS)
@settings(max_examples=6)
@given(case=cases(rounds=4))
def test_a_series_of_live_rounds_gives_the_lists_of_a_run(method, case):
    instance = case.load()
    run = fastopt.run(instance, method, seed=3)
    with tempfile.TemporaryDirectory() as folder:
        ledger = fastopt.Ledger(Path(folder, "history.db"))
        live = [
            ledger.next(instance, day, method, users=users, seed=3).lists
            for day, users in enumerate(case.arrivals)
        ]
        variance = ledger.status().rounds["variance"]
    assert rows(pd.concat(live)) == rows(run.lists)
    assert list(variance) == approx(list(run.rounds["variance"]), nan_ok=True)


def test_arrivals_say_who_attends_until_they_end(ledger):
    instance = make_case(5, users=8, services=5, rounds=2, dynamic=True).load()
    live = pd.concat([ledger.next(instance, day).lists for day in "ab"], ignore_index=True)
    assert rows(live) == rows(fastopt.run(instance).lists)
    with pytest.raises(fastopt.InputError, match=r"end at round 2.*`users`"):
        ledger.next(instance, "c")


@settings(max_examples=8)
@given(st.lists(cases(rounds=1), min_size=5, max_size=5), st.sampled_from(["f-fast", "planned"]))
def test_when_everything_changes_fairness_follows_the_counts_and_undo_retraces(days, method):
    attended, listed, granted, states = Counter(), Counter(), Counter(), []
    with tempfile.TemporaryDirectory() as folder:
        ledger = fastopt.Ledger(Path(folder, "history.db"))
        for number, day in enumerate(days, start=1):
            (users,) = day.arrivals
            lists = ledger.next(day.load(), number, method, users=users).lists
            attended.update(users)
            listed.update((user, service) for user in users for service in day.world.top(user))
            granted.update(grants_in(lists, number))
            assert all(n <= day.world.capacity[s] for s, n in Counter(lists["service"]).items())
            found = ledger.status().users.set_index("user")["fairness"].to_dict()
            assert found == approx(literal_fairness(attended, listed, granted), abs=1e-12)
            states.append((snapshot(ledger), rows(lists)))
        for number in range(len(days), 1, -1):
            assert ledger.undo() == str(number)
            assert snapshot(ledger) == states[number - 2][0]
        again = ledger.next(days[1].load(), 2, method, users=days[1].arrivals[0])
        assert (snapshot(ledger), rows(again.lists)) == states[1]


def literal_fairness(attended, listed, granted):
    fairness = dict.fromkeys(attended, Fraction(0))
    for (user, service), chances in listed.items():
        rivals = [pair for pair in listed if pair[1] == service]
        share = Fraction(sum(granted[p] for p in rivals), sum(listed[p] for p in rivals))
        if share:
            fairness[user] += (granted[user, service] / share - chances) / attended[user]
    return {user: float(value) for user, value in fairness.items()}


def test_a_debt_outlives_a_change_of_taste(ledger):
    def day(service):
        ratings = pd.DataFrame({"user": ["a", "b"], "service": service, "rating": 1})
        return fastopt.load(ratings=ratings, capacity=1)

    assert grants_in(ledger.next(day("old"), 1).lists, 1) == [("a", "old")]
    assert grants_in(ledger.next(day("new"), 2).lists, 2) == [("b", "new")]
    assert ledger.status().variance == 0


def test_a_retry_returns_the_stored_lists_and_counts_nothing(three_days, diners):
    before = three_days.path.read_bytes()
    retry = three_days.next(diners, "tue")
    run = fastopt.run(diners, rounds=2).lists
    assert_frame_equal(retry.lists, run[run["round"] == 2].reset_index(drop=True))
    assert retry.state == "already recorded"
    assert three_days.path.read_bytes() == before


@pytest.mark.parametrize(
    "part", ["ratings", "capacities", "users", "method", "top_n", "seed", "fill"]
)
def test_a_round_id_with_other_input_is_an_error_that_names_it(three_days, diners, part):
    ratings, capacities = diners.ratings, diners.capacities
    ratings["rating"] += part == "ratings"
    capacities["capacity"] += part == "capacities"
    instance = fastopt.load(ratings=ratings, capacities=capacities, top_n=2)
    others = {"users": ["ann"], "method": "greedy", "top_n": 1, "seed": 1, "fill": "none"}
    with pytest.raises(fastopt.InputError, match=f"other input: {part}\\."):
        three_days.next(instance, "tue", **{key: others[key] for key in others.keys() & {part}})


def test_a_dry_run_shows_the_next_round_and_records_nothing(ledger, diners):
    ledger.next(diners, 1, dry_run=True)
    assert not ledger.path.exists()
    ledger.next(diners, 1)
    before = ledger.path.read_bytes()
    dry = ledger.next(diners, 2, dry_run=True)
    assert ledger.path.read_bytes() == before
    assert_frame_equal(dry.lists, ledger.next(diners, 2).lists)


def test_a_failed_first_round_leaves_no_file(ledger, diners):
    with pytest.raises(fastopt.SolveError):
        ledger.next(diners, 1, "ilp", constraints=lambda m: m.require_grants("ann", at_least=9))
    assert not ledger.path.exists()


def test_undo_takes_only_the_last_round_and_can_reach_the_start(three_days, diners):
    with pytest.raises(fastopt.InputError, match="Undo 'wed' first"):
        three_days.undo("tue")
    assert [three_days.undo() for _ in range(3)] == ["wed", "tue", "mon"]
    assert three_days.status().users.empty
    with pytest.raises(fastopt.InputError, match="no rounds"):
        three_days.undo()
    assert rows(three_days.next(diners, "x").lists) == rows(fastopt.run(diners, rounds=1).lists)


def test_a_forgotten_user_is_gone_from_every_table_and_returns_as_new(three_days, diners):
    others = three_days.lists("tue").query("user != 'bob'")
    three_days.forget("bob")
    assert rows(three_days.lists("tue")) == rows(others)
    assert b"bob" not in three_days.path.read_bytes()
    status = three_days.status()
    assert list(status.users["user"]) == ["ann", "cyd", "dev"]
    assert status.users["fairness"].sum() == approx(0, abs=1e-12)
    three_days.undo()
    three_days.next(diners, "thu")
    assert list(three_days.status().users["rounds"]) == [3, 1, 3, 3]


@pytest.mark.parametrize("round_id", ["", " ", "a\nb", None, 1.5, "\udcff"])
def test_a_round_id_must_be_plain_text(ledger, diners, round_id):
    with pytest.raises(fastopt.InputError, match="`round_id`"):
        ledger.next(diners, round_id)


def test_a_round_id_is_never_read_as_sql(ledger, diners):
    ledger.next(diners, "x'); DROP TABLE rounds; --")
    assert list(ledger.status().rounds["round_id"]) == ["x'); DROP TABLE rounds; --"]
