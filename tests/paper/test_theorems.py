"""The three theorems of section 4.1. Fairness is worked out from the lists, in exact fractions.

tests/heuristics/test_guarantees.py has the bound from which 4.2 follows.
"""

import math
from fractions import Fraction

from hypothesis import given

import fastopt
from tests.helpers.cases import Case, cases, replay
from tests.helpers.literal import World


def worlds(case, method="f-fast"):
    """The state after each round."""
    run = fastopt.run(case.load(), method, fill="none", keep_lists=True)
    return [world.after(active, grants) for world, active, grants, _ in replay(case, run)]


def everybody(world, rounds):
    return Case(world, [list(world.ratings)] * rounds)


@given(cases(dynamic=False))
def test_fairness_sums_to_zero_in_every_round_under_any_method(case):
    for method in ("f-fast", "greedy"):
        assert {sum(map(each.fairness, each.ratings)) for each in worlds(case, method)} == {0}


def test_it_need_not_where_attendance_varies():
    world = World({"ann": {"deli": 1}, "bob": {"deli": 1}}, {"deli": 1}, 1)
    end = worlds(Case(world, [["ann", "bob"], ["bob"]]))[-1]
    assert (end.fairness("ann"), end.fairness("bob")) == (Fraction(1, 2), Fraction(-1, 4))


def test_a_round_can_raise_the_variance():
    world = World({"ann": {"deli": 1}, "bob": {"deli": 1}}, {"deli": 1}, 1)
    assert [each.variance() for each in worlds(everybody(world, 4))] == [1, 0, Fraction(1, 9), 0]


@given(cases(users=5, dynamic=False))
def test_taking_turns_makes_everybody_exactly_fair(case):
    world, users = case.world, list(case.world.ratings)
    fans = {service: each for service in world.capacity if (each := world.fans(service))}
    for number in range(math.lcm(*map(len, fans.values()))):
        grants = [
            (each[(number + seat) % len(each)], service)
            for service, each in fans.items()
            for seat in range(world.quota(service, users))
        ]
        world = world.after(users, grants)
    assert set(map(world.fairness, users)) == {0}


def test_f_fast_can_approach_that_without_reaching_it():
    both = {"deli": 2, "wok": 1}
    world = World({"ann": both, "bob": both, "cat": {"wok": 1}}, {"deli": 1, "wok": 2}, 2)
    variances = [each.variance() for each in worlds(everybody(world, 120))]
    assert 0 < min(variances) < 1e-4
