"""Every bound of docs/guarantees.md, after every round, from the lists and in exact fractions."""

import tempfile
from collections import Counter
from fractions import Fraction
from itertools import accumulate
from pathlib import Path
from random import Random

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import fastopt
from tests.helpers import timelines
from tests.helpers.cases import Case, cases, grants_in, replay
from tests.helpers.literal import World

SEEDS = st.integers(0, 10**6)
PLAN = ["user", "service", "share"]


def worlds(case, method):
    run = fastopt.run(case.load(), method, fill="none")
    return [world.after(active, grants) for world, active, grants, _ in replay(case, run)]


def convergence_ratio(world):
    """The poorest k users' debts over their bound, at the worst k."""
    users = list(world.ratings)
    steps = [sum(1 / p for p in map(world.share, world.top(user)) if p) for user in users]
    per_couple = Fraction(max(steps)) / 2 + len(users) * world.top_n
    debts = sorted(world.attended[user] * world.fairness(user) for user in users)
    totals = list(accumulate(debts))[:-1]
    ratios = (-total / (per_couple * k * (len(users) - k)) for k, total in enumerate(totals, 1))
    return max(ratios, default=0)


def shortfall_ratios(days, lists, weight):
    shortfall = Counter()
    bound = 0
    for number, day in enumerate(days, start=1):
        for user in day.ratings:
            most = sum(day.value(user, service) for service in day.top(user))
            bound += most**2 + 2 * most / Fraction(weight)
            shortfall[user] += timelines.lottery_value(day, user)
        for user, service in grants_in(lists, number):
            shortfall[user] -= day.value(user, service)
        yield sum(max(each, 0) ** 2 for each in shortfall.values()) / bound


def widest_stray(world):
    strays = (world.granted[u, s] - world.listed[u, s] * world.share(s) for u, s in world.listed)
    return max(map(abs, strays))


ONE_SEAT = World({"ann": {"deli": 1}, "bob": {"deli": 1}}, {"deli": 1}, 1)


@pytest.mark.parametrize("method", ["f-fast", "d-fast"])
@given(cases(users=6, rounds=12, dynamic=False))
def test_f_fast_keeps_the_debts_of_any_users_within_their_bound(method, case):
    assert max(map(convergence_ratio, worlds(case, method))) <= 1


@given(cases(users=6, rounds=12, dynamic=False))
def test_carpool_keeps_every_pair_within_a_grant_of_an_even_share(case):
    assert max(map(widest_stray, worlds(case, "carpool"))) < 1


@given(SEEDS, st.sampled_from([0.5, 1, 100]))
def test_virtual_queue_bounds_the_shortfalls_on_any_rounds(seed, weight):
    kinds = timelines.drawn_days(Random(seed), users=5, services=2, rounds=2)
    days = Random(seed).choices(kinds, k=40)
    run = fastopt.run(timelines.timeline_of(days), "virtual-queue", queue_weight=weight)
    assert max(shortfall_ratios(days, run.lists, weight)) <= 1


def test_greedy_breaks_each_of_those_bounds():
    days = [ONE_SEAT] * 30
    end = worlds(Case(ONE_SEAT, [["ann", "bob"]] * 30), "greedy")[-1]
    lists = fastopt.run(timelines.timeline_of(days), "greedy").lists
    assert min(convergence_ratio(end), widest_stray(end), max(shortfall_ratios(days, lists, 1))) > 1


class TestTheSearchAgainstABound:
    @staticmethod
    def day_of(instance):
        ratings = {
            user: dict(own[["service", "rating"]].values)
            for user, own in instance.ratings.groupby("user")
        }
        return World(ratings, dict(instance.capacities.values), instance.top_n)

    @pytest.mark.parametrize(
        ("method", "ratio"), [("f-fast", convergence_ratio), ("carpool", widest_stray)]
    )
    def test_on_a_round_that_repeats(self, method, ratio):
        found = fastopt.worst_case(method, "bound_ratio", rounds=5, top_n=1, steps=25)
        world = self.day_of(found.instance)
        end = worlds(Case(world, [list(world.ratings)] * 5), method)[-1]
        assert 0 < found.value == approx(float(ratio(end)))

    def test_on_timelines(self):
        found = fastopt.worst_case(
            "virtual-queue", "bound_ratio", rounds=4, top_n=1, steps=25, vary=True, queue_weight=2
        )
        days = [self.day_of(found.instance.at(k)) for k in range(1, 5)]
        lists = fastopt.run(found.instance, "virtual-queue", queue_weight=2).lists
        assert 0 < found.value == approx(float([*shortfall_ratios(days, lists, 2)][-1]))

    @pytest.mark.parametrize(
        ("method", "options", "message"),
        [
            ("planned", {}, "No bound is proven"),
            ("f-fast", {"vary": True}, "only where one round repeats"),
            ("virtual-queue", {"queue_weight": 0}, "has no bound"),
        ],
    )
    def test_it_needs_a_bound(self, method, options, message):
        with pytest.raises(fastopt.InputError, match=message):
            fastopt.worst_case(method, "bound_ratio", **options)


def drawn_plan(seed, services=6):
    """Services of 2 to 9 users, with shares in exact fractions that add up to whole quotas."""
    rng = Random(seed)
    plan = {}
    capacities = {}
    for service in map(str, range(services)):
        users = rng.randint(2, 9)
        capacities[service] = rng.randint(1, users - 1)
        whole = rng.choice([2, 6, 9, 14, 20, 22])
        parts = [0] * users
        for _ in range(capacities[service] * whole):
            open_ = [user for user in range(users) if parts[user] < whole]
            parts[rng.choices(open_, [(1 + user) ** 2 for user in open_])[0]] += 1
        plan |= {(f"u{user}", service): Fraction(own, whole) for user, own in enumerate(parts)}
    table = pd.DataFrame([(*pair, float(y)) for pair, y in plan.items()], columns=PLAN)
    ratings = table[["user", "service"]].assign(rating=1)
    return plan, table, fastopt.load(ratings=ratings, capacities=capacities, top_n=services)


def strays(plan, lists):
    """Per round: the most by which a pair is off its plan."""
    granted = Counter()
    for number, own in lists.groupby("round"):
        granted.update(zip(own["user"], own["service"], strict=True))
        yield max(abs(number * share - granted[pair]) for pair, share in plan.items())


def widest_stray_from(parts, whole, rule):
    plan = {(f"u{user}", "deli"): Fraction(own, whole) for user, own in enumerate(parts)}
    table = pd.DataFrame([(*pair, float(share)) for pair, share in plan.items()], columns=PLAN)
    ratings = table[["user", "service"]].assign(rating=1)
    instance = fastopt.load(ratings=ratings, capacity=sum(parts) // whole)
    run = fastopt.run(instance, fastopt.follow(table, rule=rule), rounds=whole)
    return max(strays(plan, run.lists))


class TestPfair:
    @given(SEEDS, st.sampled_from(["id", "random"]))
    def test_no_pair_is_ever_a_whole_grant_from_its_plan(self, seed, user_ties):
        plan, table, instance = drawn_plan(seed, services=30)
        follower = fastopt.follow(table, rule="pfair")
        run = fastopt.run(instance, follower, rounds=22, user_ties=user_ties)
        assert max(strays(plan, run.lists)) < 1
        assert not run.notes_of_method

    @pytest.mark.parametrize(
        ("parts", "whole"),
        [
            pytest.param([4, 4, 5, 5], 6, id="deadlines alone fail"),
            pytest.param([16, 16, 16, 20, 20], 22, id="so do they without group deadlines"),
            pytest.param([1, 1, 6, 6, 6], 10, id="so does the default rule"),
        ],
    )
    def test_nor_in_plans_that_defeat_simpler_rules(self, parts, whole):
        assert widest_stray_from(parts, whole, "pfair") < 1

    def test_the_default_rule_can_be_that_far(self):
        assert widest_stray_from([1, 1, 6, 6, 6], 10, "behind") == 1

    @given(SEEDS)
    def test_each_user_s_quality_is_within_their_list_s_value_over_t(self, seed):
        _, table, instance = drawn_plan(seed)
        pairs = fastopt.run(instance, fastopt.follow(table, rule="pfair"), rounds=7).pairs
        pairs = pairs.merge(table)
        off = (
            (pairs["value"] * (pairs["granted"] / 7 - pairs["share"])).groupby(pairs["user"]).sum()
        )
        assert (abs(off) < pairs.groupby("user")["value"].sum() / 7).all()

    def test_rounded_shares_are_brought_to_their_quota_and_0_stays_0(self):
        table = pd.DataFrame({"user": [*"abcd"], "service": "deli", "share": [0, 0.33, 0.33, 0.33]})
        instance = fastopt.load(ratings=table[PLAN[:2]].assign(rating=1), capacity=1)
        run = fastopt.run(instance, fastopt.follow(table, rule="pfair"), rounds=120)
        assert run.pairs["granted"].tolist() == [0, 40, 40, 40]
        assert "whole grant" not in " ".join(run.notes)

    def test_a_ledger_needs_only_its_counts(self):
        _, table, instance = drawn_plan(1)
        with tempfile.TemporaryDirectory() as folder:
            ledger = fastopt.Ledger(Path(folder, "history.db"))
            live = [ledger.next(instance, k, fastopt.follow(table, rule="pfair")) for k in range(9)]
        run = fastopt.run(instance, fastopt.follow(table, rule="pfair"), rounds=9)
        assert pd.concat(each.lists for each in live).values.tolist() == run.lists.values.tolist()

    def test_it_says_when_it_cannot_keep_its_promise(self):
        _, table, instance = drawn_plan(1)
        run = fastopt.run(instance, fastopt.follow(table, rule="pfair"), attendance=0.5)
        assert "a whole grant or more from its share" in " ".join(run.notes)
