"""Running methods on rounds whose wishes and capacities differ."""

import tempfile
from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import fastopt
from fastopt import InputError
from fastopt.simulation.method_table import METHODS
from tests.helpers import OF_WHOLE_ROUNDS, timelines
from tests.helpers.cases import grants_in

SEEDS = st.integers(0, 10**6)
CHOICES = st.fixed_dictionaries(
    {
        "user_ties": st.sampled_from(["id", "random"]),
        "fill": st.sampled_from(["spare", "paper", "none"]),
    }
)
FEW = settings(max_examples=max(settings().max_examples // 4, 1))


def rows(lists):
    return lists[["round", "user", "position", "service", "kind"]].values.tolist()


def crowded_days(seed):
    return timelines.drawn_days(Random(seed), users=9, services=6, rounds=4)


@pytest.mark.parametrize("method", OF_WHOLE_ROUNDS)
@FEW
@given(seed=SEEDS, options=CHOICES, ties=st.sampled_from(["id", "random", "spread"]))
def test_a_run_equals_a_ledger_that_is_handed_each_round(method, seed, options, ties):
    timeline = timelines.timeline_of(crowded_days(seed), ties=ties)
    run = fastopt.run(timeline, method, **options)
    with tempfile.TemporaryDirectory() as folder:
        ledger = fastopt.Ledger(Path(folder, "log.db"))
        live = [ledger.next(timeline.at(k), k, method, **options).lists for k in range(1, 5)]
        history = ledger.history
    assert rows(run.lists) == rows(pd.concat(live))
    assert history.received.tolist() == run.history.received.tolist()
    assert history.lottery.tolist() == run.history.lottery.tolist()


@pytest.mark.parametrize("method", METHODS)
@FEW
@given(seed=SEEDS, options=CHOICES)
def test_later_rounds_change_no_earlier_list(method, seed, options):
    days = crowded_days(seed)[:3]
    newcomers = timelines.drawn_days(Random(seed + 1), users=40, services=25, rounds=1)
    alone = fastopt.run(timelines.timeline_of(days), method, **options)
    longer = fastopt.run(timelines.timeline_of(days + newcomers), method, rounds=3, **options)
    assert rows(longer.lists) == rows(alone.lists)


@given(SEEDS)
def test_the_figures_are_those_of_the_definitions(seed):
    days = crowded_days(seed)
    timeline = timelines.timeline_of(days)
    run = fastopt.run(timeline, "random", fill="none")
    grants = [grants_in(run.lists, number) for number in range(1, 5)]
    end = timelines.after_days(days, grants)
    lottery = timelines.Shares(days).lottery
    # A row with no service says only that its round took place.
    last = pd.DataFrame({"round": [4], "period": ["4"], "user": timeline.at(4).user_ids[:1]})
    for audit in (fastopt.audit(run), fastopt.audit(timeline, pd.concat([run.lists, last]))):
        for user in audit.users.itertuples():
            received = sum(
                day.quality([pair for pair in own if pair[0] == user.user])
                for day, own in zip(days, grants, strict=True)
            )
            assert user.fairness == approx(float(end.fairness(user.user)))
            assert user.quality == approx(float(received / end.attended[user.user]))
            assert user.lottery_value == approx(float(lottery(user.user)))
    assert run.users["quality"].tolist() == approx(fastopt.audit(run).users["quality"].tolist())
    by_lot = run.history.lottery / run.history.counts.attended
    assert by_lot == approx([float(lottery(user)) for user in timeline.user_ids])


@pytest.fixture(scope="module")
def three_days():
    """The wok has a second seat on the second day."""
    wishes = {
        "mon": {"ann": {"deli": 5, "wok": 4}, "bob": {"deli": 3}},
        "tue": {"ann": {"wok": 5, "deli": 1}, "bob": {"wok": 4, "deli": 3}, "cyd": {"wok": 2}},
        "wed": {"bob": {"deli": 5}, "cyd": {"deli": 4, "wok": 2}},
    }
    ratings = [
        {"round": day, "user": user, "service": service, "rating": rating}
        for day, users in wishes.items()
        for user, own in users.items()
        for service, rating in own.items()
    ]
    seats = {"round": [None, None, "tue"], "service": ["deli", "wok", "wok"], "capacity": [1, 1, 2]}
    tables = {"ratings": pd.DataFrame(ratings), "capacities": pd.DataFrame(seats)}
    return fastopt.load(**tables, period="round", top_n=2)


def test_a_small_timeline_has_its_known_values(three_days):
    result = fastopt.compare(three_days, "greedy")
    greedy = result.table.iloc[0]
    assert (result.ceiling, result.debt) == approx((1.764469, 0), abs=1e-6)
    assert [greedy["variance"], greedy["worst_lottery_ratio"]] == approx([0.32909, 0.212845], 1e-5)
    assert result.runs["greedy"].services["overall_probability"].tolist() == [0.5, 0.8]


def test_outputs_carry_each_rounds_label(three_days, tmp_path):
    run = fastopt.run(three_days, out=tmp_path, keep_lists=True)
    for table in (run.rounds, run.lists, *map(pd.read_csv, tmp_path.glob("[lr]*.csv"))):
        assert table["period"].unique().tolist() == ["mon", "tue", "wed"]
    audit = fastopt.audit(three_days, tmp_path / "lists.csv").summary()
    assert (audit["quality"], audit["variance"]) == approx((run.quality, run.variance))


def test_rounds_takes_the_first_so_many(three_days):
    assert fastopt.run(three_days, rounds=2).rounds["period"].tolist() == ["mon", "tue"]
    with pytest.raises(InputError, match="end at round 3"):
        fastopt.run(three_days, rounds=4)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda timeline, _: fastopt.assign(timeline), "rounds of .* differ"),
        (lambda timeline, _: fastopt.run(timeline, attendance=0.5), "already say who attends"),
        (lambda timeline, path: fastopt.Ledger(path).next(timeline, 1), r"instance.at\(k\)"),
        (lambda timeline, _: fastopt.follow(fastopt.solve(timeline, "ceiling")), "seen the future"),
        (lambda timeline, _: fastopt.seat_values(timeline), "no one value"),
        (lambda timeline, _: timeline.at(4), "`round`"),
        (lambda timeline, _: fastopt.run(timeline, persistence=0.5), "Give `noise`"),
    ],
)
def test_what_a_timeline_cannot_do_is_refused(three_days, tmp_path, misuse, message):
    with pytest.raises(InputError, match=message):
        misuse(three_days, tmp_path / "log.db")


@pytest.mark.parametrize("method", ["max-min", "proportional"])
def test_a_new_service_each_day_goes_round(method):
    log = [(day, user, f"show {day}") for day in range(1, 5) for user in ("ann", "bob")]
    frame = pd.DataFrame(log, columns=["round", "user", "service"])
    timeline = fastopt.load(ratings=frame, capacity=1, period="round")
    assert fastopt.run(timeline, method).lists["user"].tolist() == ["ann", "bob", "ann", "bob"]


@pytest.mark.parametrize("solver", ["highs", "cpsat"])
def test_a_constraint_reaches_one_round(three_days, solver):
    def constraints(model):
        model.require(model.grant("bob", "deli", round=1), at_least=1)
        with pytest.raises(InputError, match="in round 3"):
            model.grant("ann", "deli", round=3)

    options = {"fairness_weight": 0, "solver": solver, "constraints": constraints}
    lists = fastopt.solve(three_days, "horizon", **options).lists
    assert ("bob", "deli") in grants_in(lists, 1)


@pytest.mark.parametrize("measure", ["worst_fairness", "worst_tenth", "gini"])
def test_a_frontier_in_hindsight_is_attained_and_bounds_the_optimum(measure):
    days = timelines.drawn_days(Random(5), users=5, services=3)
    frontier = fastopt.frontier(timelines.timeline_of(days), "f-fast", measure=measure, gap=0.01)
    room = 1e-6 if measure == "gini" else -1e-6
    assert len(frontier.points) > 1
    for point in frontier.points.iloc[[0, len(frontier.points) // 2, -1]].itertuples():
        best = timelines.best_long_run(days, measure, round(point.level + room, 9), None)
        assert point.quality - 1e-4 <= best <= point.quality_bound + 1e-4
    assert frontier.methods["matched_gap"].min() >= -1e-8
    with pytest.raises(InputError, match="seen the future"):
        fastopt.follow(frontier.shares(0))


def test_without_noise_a_varied_instance_is_the_instance_itself(lunch):
    timeline = lunch.varied(rounds=4, noise=0)
    assert all(timeline.at(number) == lunch for number in range(1, 5))
    assert rows(fastopt.run(timeline).lists) == rows(fastopt.run(lunch, rounds=4).lists)


@pytest.mark.parametrize("persistence", [0, 0.8, 1])
def test_the_noise_has_its_deviation_and_its_persistence(lunch, persistence):
    ratings = lunch.varied(rounds=60, noise=0.4, persistence=persistence).ratings
    factor = ratings.pivot_table("rating", ["user", "service"], "round")
    error = np.log(factor.div(lunch.ratings.set_index(["user", "service"])["rating"], axis=0))
    error = error.to_numpy()
    assert error.std() == approx(0.4, rel=0.15)
    correlation = np.corrcoef(error[:, 1:].ravel(), error[:, :-1].ravel())[0, 1]
    assert correlation == approx(persistence, abs=0.03)


def test_noise_means_the_same_everywhere(lunch):
    options = {"rounds": 3, "noise": 0.5, "persistence": 0.5, "attendance": 0.6}
    expected = fastopt.compare(lunch.varied(**options, seed=2), "f-fast", seed=2).table.iloc[0]
    direct = fastopt.compare(lunch, "f-fast", **options, seed=2).table.iloc[0]
    cell = fastopt.bench(lunch, "f-fast", **options, seeds=[2], ceiling=True, workers=1).iloc[0]
    for row in (direct, cell):
        assert (row["quality"], row["avoidable_loss"]) == (
            expected["quality"],
            expected["avoidable_loss"],
        )
    assert fastopt.run(lunch, **options, seed=2).quality == expected["quality"]
    assert cell["noise"] == 0.5


def test_a_plan_does_not_depend_on_ids_that_have_no_pair():
    """Its flow has many optima, and the number of nodes must not choose among them."""
    days = timelines.drawn_days(Random(0), users=150, services=60, rounds=1)
    newcomers = timelines.drawn_days(Random(1), users=900, services=70, rounds=1)
    alone = fastopt.run(timelines.timeline_of(days), "planned")
    longer = fastopt.run(timelines.timeline_of(days + newcomers), "planned", rounds=1)
    assert rows(longer.lists) == rows(alone.lists)


@pytest.mark.parametrize("measure", ["worst_lottery_ratio", "worst_tenth"])
def test_long_run_takes_changing_attendance_and_leaves_out_who_never_comes(measure):
    days = timelines.drawn_days(Random(3), users=4, services=3, rounds=1) * 2
    everybody = days[0].ratings | {"never": {"s0": 1}}
    days[1] = replace(days[0], ratings=dict([*days[0].ratings.items()][1:]))
    arrivals = [list(day.ratings) for day in days]
    seats = dict.fromkeys(days[0].capacity, 1)
    days = [replace(day, capacity=seats) for day in days]
    instance = fastopt.load(
        ratings=everybody, capacities=seats, arrivals=arrivals, top_n=days[0].top_n
    )
    plan = fastopt.solve(instance, "long-run", measure=measure, level=0.25)
    assert plan.objective == approx(float(timelines.best_long_run(days, measure, 0.25, None)))
    with pytest.raises(InputError, match="seen the future"):
        fastopt.follow(plan)
