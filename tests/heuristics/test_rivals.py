"""Each rival's rule, word for word and in exact fractions."""

from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

import fastopt
from tests.helpers.cases import cases, replay


def so_far(world, user):
    return sum(world.value(user, s) * world.granted[user, s] for s in world.top(user))


def highest(world, active, service, claim):
    fans = sorted(world.fans(service, active), key=lambda user: (-round(claim(user), 9), user))
    return [(user, service) for user in fans[: world.quota(service, active)]]


def carpool(world, active, _):
    end = world.after(active, next(world.allocations(active)))
    for s in world.capacity:
        behind = {u: end.listed[u, s] * end.share(s) - world.granted[u, s] for u in active}
        yield from highest(world, active, s, behind.get)


def proportional(world, active, _):
    for s in world.capacity:
        fans, start = world.fans(s, active), Fraction(1, 100)
        gain = {u: world.value(u, s) / (so_far(world, u) + start) for u in fans}
        yield from highest(world, active, s, gain.get)


def max_min(world, active, _):
    quality = {user: Fraction(so_far(world, user)) for user in active}
    scarcity = {
        s: Fraction(len(world.fans(s, active)), world.quota(s, active) or 1) for s in world.capacity
    }
    for s in sorted(sorted(scarcity), key=scarcity.get):
        for user, _ in highest(world, active, s, lambda u: -quality[u] / (world.attended[u] + 1)):
            quality[user] += world.value(user, s)
            yield user, s


def draft(world, active, number):
    order = np.random.default_rng([0, number]).permutation(sorted(active)).tolist()
    room, taken = Counter(world.capacity), []
    for user in order * world.top_n:
        for service in [s for s in world.top(user) if room[s] and (user, s) not in taken][:1]:
            room[service] -= 1
            taken.append((user, service))
    return taken


@pytest.mark.parametrize("rule", [carpool, proportional, max_min, draft])
@given(case=cases(rounds=4))
def test_it_grants_what_its_rule_says(rule, case):
    run = fastopt.run(case.load(), rule.__name__.replace("_", "-"))
    for world, active, grants, row in replay(case, run):
        assert sorted(grants) == sorted(rule(world, active, row.round))


def test_they_are_compared_only_on_request(diners):
    usual, every = (set(fastopt.compare(diners, m, rounds=1).runs) for m in (None, "all"))
    assert every - usual >= {"carpool", "proportional", "max-min", "draft"}
    assert "assured" in usual
