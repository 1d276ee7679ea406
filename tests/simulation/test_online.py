"""Answering one request at a time: what a policy sees, the order, and seats left unused."""

import math
from collections import Counter
from dataclasses import replace
from random import Random
from statistics import fmean

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import fastopt
from fastopt import InputError
from fastopt.heuristics.online.dual_descent import STEP
from tests.helpers import timelines
from tests.helpers.cases import crowded, grants_in

SEEDS = st.integers(0, 10**6)
RULES = """
import fastopt

@fastopt.online
def mine(request, price):
    return (request.values >= price) & (request.room > 0)
"""


def threshold(request, price=0.5):
    return (request.values >= price) & (request.room > 0)


def claims(request, weight):
    history = request.history
    shortfall = history.lottery[request.user] - history.received[request.user]
    return request.values * (1 + weight * max(shortfall, 0))


class LiteralDualDescent:
    """Moves every price after every request."""

    def __init__(self, weight, timeline):
        self.weight, self.timeline = weight, timeline
        self.price = np.zeros(timeline.n_services)
        self.requests = Counter()

    def __call__(self, request):
        past = request.history.rounds
        self.requests[past] += 1
        is_met = claims(request, self.weight) >= self.price[request.services]
        granted = is_met & (request.room > 0)
        if self.requests[past - 1]:
            change = -self.timeline.at(past + 1).capacity / self.requests[past - 1]
            change[request.services] += granted
            self.price = np.maximum(self.price + STEP * change, 0)
        return granted


class LiteralBidPrice:
    """Sorts the remembered claims for every request."""

    def __init__(self, weight, timeline):
        self.weight = weight
        self.seen = []

    def __call__(self, request):
        past = request.history.rounds
        granted = []
        own = claims(request, self.weight)
        for service, claim, room in zip(request.services, own, request.room, strict=True):
            prices = [
                self.kth_highest(old, service, request.moment, room)
                for old in range(max(past - 10, 0), past)
            ]
            granted.append(bool(room > 0 and claim >= fmean(prices or [0]) - 1e-10))
            self.seen.append((past, service, request.moment, claim))
        return granted

    def kth_highest(self, round, service, moment, k):
        later = [c for t, s, m, c in self.seen if (t, s) == (round, service) and m > moment]
        return sorted(later)[-k] if 0 < k <= len(later) else 0


def requests_of(instance, **options):
    seen = []

    def policy(request):
        seen.append(request)
        return request.room > 0

    fastopt.run(instance, fastopt.online(policy), **options)
    return seen


def order_in(instance, **options):
    return [(instance.user_ids[r.user], r.moment) for r in requests_of(instance, **options)]


def log_of(rows, period="day", time="time", **options):
    table = pd.DataFrame(rows, columns=["user", "item", time])
    return fastopt.load(ratings=table, capacity=1, period=period, **options)


@pytest.mark.parametrize(
    ("method", "literal"),
    [
        ("first-come", lambda request, weight, timeline: request.room > 0),
        ("dual-descent", LiteralDualDescent),
        ("bid-price", LiteralBidPrice),
    ],
)
@given(SEEDS, st.sampled_from([0, 1, 3]), st.booleans())
def test_a_built_in_policy_follows_its_definition(method, literal, seed, weight, are_moments_tied):
    instance = crowded(14, 4, top_n=2, capacity=6, seed=seed)
    timeline = instance.varied(rounds=13, attendance=0.8, seed=seed)
    if are_moments_tied:
        rows = timeline.ratings.drop(columns="period")
        rows["moment"] = rows["user"].astype(int) * rows["round"] % 4 / 4
        timeline = fastopt.load(
            ratings=rows, capacities=instance.capacities, period="round", top_n=2
        )
    own = fastopt.online(literal), {"weight": weight, "timeline": timeline}
    runs = fastopt.compare(
        timeline, {"a": method, "b": own}, queue_weight=weight, ceiling=False, keep_lists=True
    ).runs
    assert runs["a"].lists.equals(runs["b"].lists)


class TestWhatAPolicySees:
    @pytest.mark.parametrize("day", ["2031-05-05", "2031-05-06"])
    def test_later_requests_change_nothing_in_a_request(self, day):
        earlier = [("bob", "wok", "2031-05-05 08:00"), ("cyd", "pub", "2031-05-05 08:30")]
        earlier += [("dev", "deli", "2031-05-05 08:40"), ("ann", "deli", f"{day} 09:00")]
        later = [("eve", "deli", f"{day} 10:00")]
        others = [("eve", "wok", f"{day} 11:00"), ("eve", "pub", f"{day} 11:00")]
        others += [("bob", "deli", "2031-05-06 12:00"), ("cyd", "wok", "2031-05-06 13:00")]
        one, other = (requests_of(log_of(earlier + rows))[3] for rows in (later, others))
        assert one.user == 0
        assert everything_in(one) == everything_in(other)

    def test_its_history_is_that_of_the_rounds_before(self, lunch):
        last = requests_of(lunch, rounds=3)[-1]
        before = fastopt.run(lunch, "first-come", rounds=2).history
        assert last.history.received.tolist() == before.received.tolist()
        assert last.history.counts.fairness == approx(before.counts.fairness)

    @pytest.mark.parametrize(
        ("policy", "message"),
        [
            (lambda request: request.values > 0, r"policy <lambda> granted '\w+' to '\w+', but"),
            (lambda request: request.values, r"policy <lambda> answered '\w+' with .* True or"),
            (lambda request: [True], "for each of the 3 request.services"),
        ],
    )
    def test_a_bad_answer_names_the_policy_and_the_user(self, policy, message, lunch):
        with pytest.raises(InputError, match=message):
            fastopt.run(lunch, fastopt.online(policy))


def everything_in(thing):
    """All the data that can be reached from it, cached or private too."""
    if isinstance(thing, np.ndarray):
        return thing.tolist(), everything_in(thing.base)
    if hasattr(thing, "__dict__"):
        return {name: everything_in(part) for name, part in vars(thing).items()}
    return thing


class TestOrder:
    ROWS = (
        ("bob", "deli", "2031-05-05T18:00Z"),
        ("cyd", "deli", "2031-05-05T06:00Z"),
        ("bob", "deli", "2031-05-05T03:00Z"),
        ("ann", "wok", "2031-05-05T06:00Z"),
    )

    @pytest.mark.parametrize(("period", "days"), [("day", 1), ("week", 7)])
    @pytest.mark.parametrize("duplicates", ["error", "last"])
    def test_users_arrive_at_their_first_row_and_then_by_id(self, period, days, duplicates):
        log = log_of(self.ROWS, period, duplicates=duplicates)
        assert order_in(log) == [
            ("bob", 1 / 8 / days),
            ("ann", 1 / 4 / days),
            ("cyd", 1 / 4 / days),
        ]

    def test_a_month_and_a_day_on_which_the_clocks_go_back_have_their_own_length(self):
        assert order_in(log_of([("ann", "deli", "2031-02-08")], "month")) == [("ann", 1 / 4)]
        rows = [
            ("ann", "deli", "2031-10-26T02:10+01:00"),
            ("bob", "deli", "2031-10-26T02:30+02:00"),
        ]
        order = order_in(log_of(rows, timezone="Europe/Berlin"))
        assert order == [("bob", approx(2.5 / 25)), ("ann", approx((3 + 1 / 6) / 25))]

    def test_labelled_rounds_go_by_a_column_of_times(self):
        rows = pd.DataFrame(self.ROWS, columns=["user", "item", "time"]).assign(round="spring")
        log = fastopt.load(ratings=rows, capacity=1, period="round")
        assert order_in(log) == [("bob", 0), ("ann", approx(1 / 9)), ("cyd", approx(1 / 9))]

    @pytest.mark.parametrize("are_arrivals", [False, True])
    def test_a_saved_log_keeps_its_order(self, are_arrivals, tmp_path):
        log = log_of(self.ROWS)
        if are_arrivals:
            arrivals = pd.DataFrame(self.ROWS, columns=["user", "item", "time"])[["time", "user"]]
            log = fastopt.load(
                ratings=log.at(1).ratings, capacity=1, arrivals=arrivals, period="day"
            )
        fastopt.save(log, tmp_path)
        assert fastopt.load(tmp_path) == log != replace(log, moments=None)
        assert [user for user, _ in order_in(fastopt.load(tmp_path))] == ["bob", "ann", "cyd"]

    def test_dates_alone_give_no_order(self):
        assert (
            log_of([("ann", "deli", "2031-05-05"), ("bob", "deli", "2031-05-05")]).moments is None
        )

    def test_otherwise_moments_are_uniform_by_seed_round_and_id(self):
        instance = crowded(2000, 3, top_n=1, capacity=2)
        both = order_in(instance, rounds=2)
        first, second = dict(both[:2000]), dict(both[2000:])
        assert list(first.values()) == approx(np.linspace(0, 1, 2000), abs=0.04)
        assert abs(np.corrcoef(list(first.values()), [second[user] for user in first])[0, 1]) < 0.07
        assert dict(order_in(instance, rounds=1, attendance=0.5)).items() <= first.items()
        assert order_in(instance, rounds=1, user_ties="random") == both[:2000]
        assert order_in(instance, rounds=1, seed=1) != both[:2000]


class TestUnusedSeats:
    PICKY = (fastopt.online(threshold), {"price": 0.9})

    @given(SEEDS)
    def test_fairness_counts_the_grants_made_and_the_rest_the_full_quotas(self, seed):
        days = timelines.drawn_days(Random(seed), users=7, services=4, rounds=4)
        run = fastopt.run(timelines.timeline_of(days), self.PICKY)
        grants = [grants_in(run.lists, number) for number in range(1, 5)]
        quotas = sum(day.quota(s, list(day.ratings)) for day in days for s in day.capacity)
        assert run.variance == approx(float(timelines.after_days(days, grants).variance()))
        assert run.unused == approx(1 - sum(map(len, grants)) / quotas if quotas else 0)
        full = fastopt.run(run.instance, "greedy")
        assert run.ilp_quality == approx(full.quality)
        assert run.history.lottery.tolist() == full.history.lottery.tolist()

    def test_an_ordinary_method_is_still_held_to_its_quotas(self, lunch):
        with pytest.raises(InputError, match="its quota is"):
            fastopt.run(lunch, lambda round: fastopt.Allocation(round.pairs.value > 1))

    def test_granting_nothing_earns_nothing(self, diners, tmp_path):
        methods = {"nobody": (fastopt.online(threshold), {"price": 2}), "f-fast": "f-fast"}
        result = fastopt.compare(diners, methods, rounds=4, matched_gap=True, objective_gap=True)
        row = result.table.iloc[0]
        assert row[["variance", "quality_gap", "unused"]].tolist() == [0, 1, 1]
        assert row[["avoidable_loss", "matched_gap", "objective_gap"]].isna().all()
        assert fastopt.audit(result.runs["nobody"]).summary()["avoidable_loss"] is None
        alone = fastopt.compare(diners, "f-fast", rounds=4, matched_gap=True).table
        assert result.table["matched_gap"].iloc[1] == alone["matched_gap"].item()
        assert "unused" in result.notes[0]
        result.report(tmp_path / "page.html")
        assert "nobody ends" not in (tmp_path / "page.html").read_text("utf-8")

    @pytest.mark.parametrize(
        ("measure", "has_gap"),
        [("worst_lottery_ratio", True), ("worst_fairness", False), ("gini", False)],
    )
    def test_a_frontier_gives_a_gap_only_where_unused_seats_cannot_help(
        self, measure, has_gap, lunch
    ):
        (row,) = fastopt.frontier(lunch, [self.PICKY], measure=measure, rounds=3).methods.to_dict(
            "records"
        )
        assert row["level"] == approx(fastopt.run(lunch, self.PICKY, rounds=3).summary()[measure])
        assert row["matched_gap"] > 0 if has_gap else math.isnan(row["matched_gap"])

    def test_a_grid_a_search_and_the_leaderboard_take_a_policy(self, lunch):
        table = fastopt.bench(lunch, [self.PICKY, "first-come"], rounds=2, ceiling=True, workers=1)
        assert table["unused"].tolist() == [fastopt.run(lunch, self.PICKY, rounds=2).unused, 0]
        assert table["avoidable_loss"].isna().tolist() == [True, False]
        assert fastopt.worst_case(self.PICKY, "unused", rounds=2, steps=10).value > 0
        with pytest.raises(InputError, match="such as quality_gap"):
            fastopt.worst_case((fastopt.online(threshold), {"price": 2}), rounds=2, steps=3)
        board = fastopt.leaderboard([self.PICKY], instances=["two-friends", "four-diners"])
        assert board["matched_gap"].isna().all()

    def test_fills_take_the_seats_that_are_left(self):
        ratings = {"ann": {"deli": 5, "wok": 1}, "bob": {"wok": 5, "deli": 1}}
        instance = fastopt.load(ratings=ratings, capacity=1, top_n=1)
        lists = fastopt.run(instance, (fastopt.online(threshold), {"price": 2}), rounds=1).lists
        assert lists[["service", "kind"]].values.tolist() == [["wok", "fill"], ["deli", "fill"]]


@pytest.mark.parametrize(
    "method",
    ["bid-price", fastopt.online(threshold), lambda round: fastopt.online(threshold)(round)],
)
def test_a_ledger_refuses_an_online_method(method, tmp_path):
    ledger = fastopt.Ledger(tmp_path / "history.db")
    with pytest.raises(InputError, match="one request at a time"):
        ledger.next("lunch-hour", "monday", method)
    assert not ledger.path.exists() or not ledger.history.rounds


def test_the_command_line_takes_a_policy_with_parameters(cli, tmp_path, lunch):
    (tmp_path / "rules.py").write_text(RULES)
    found = cli("run lunch-hour --rounds 2 --json --method rules.py:mine(price=0.9)").json
    assert found["unused"] == fastopt.run(lunch, TestUnusedSeats.PICKY, rounds=2).unused > 0
