"""virtual-queue against its definition, in exact fractions."""

from collections import Counter
from fractions import Fraction
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import fastopt
from tests.helpers import timelines
from tests.helpers.cases import grants_in


def literal_rounds(days, weight):
    shortfall = Counter()
    for day in days:
        users = list(day.ratings)
        for user in users:
            shortfall[user] += timelines.lottery_value(day, user)
        grants = []
        for service in day.capacity:
            claims = {
                user: day.value(user, service) * (1 + Fraction(weight) * max(shortfall[user], 0))
                for user in day.fans(service)
            }
            ranked = sorted(claims, key=lambda user: (-round(claims[user] * 10**9), user))
            grants += [(user, service) for user in ranked[: day.quota(service, users)]]
        for user, service in grants:
            shortfall[user] -= day.value(user, service)
        yield sorted(grants)


@given(st.integers(0, 10**6), st.sampled_from([0, 0.3, 1, 50]))
def test_it_follows_its_definition(seed, weight):
    days = timelines.drawn_days(Random(seed), users=7, services=4, rounds=6)
    lists = fastopt.run(timelines.timeline_of(days), "virtual-queue", queue_weight=weight).lists
    assert [sorted(grants_in(lists, k)) for k in range(1, 7)] == [*literal_rounds(days, weight)]


def test_it_is_in_the_default_comparison_on_timelines_only(diners):
    def methods(**options):
        return set(fastopt.compare(diners, rounds=1, **options).runs)

    assert methods(noise=0.3) - methods() == {"virtual-queue"}
    assert methods(attendance=0.5) == methods()


def test_a_ledger_takes_another_weight_for_another_round(tmp_path):
    ledger = fastopt.Ledger(tmp_path / "history.db")
    ledger.next("lunch-hour", 1, "virtual-queue")
    with pytest.raises(fastopt.InputError, match=r"queue.weight"):
        ledger.next("lunch-hour", 1, "virtual-queue", queue_weight=2)


@pytest.mark.parametrize(
    ("name", "quality", "ratio"),
    [("satnet-2018", 25.524895, 1.0227), ("foursquare-nyc", 957.471629, 0.9468)],
)
def test_the_figures_of_a_separate_implementation(name, quality, ratio, public_data):
    summary = fastopt.run(name, "virtual-queue", keep_lists=False).summary()
    assert summary["quality"] == approx(quality, abs=1e-6)
    assert summary["worst_lottery_ratio"] == approx(ratio, abs=1e-4)
