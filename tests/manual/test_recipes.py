"""The manual's recipes, as printed, against what they claim."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

import fastopt
from tests.helpers import ROOT
from tests.manual.test_docs import examples

pytestmark = pytest.mark.slow


def names_of(page, folder):
    names = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for example in examples(ROOT / "docs" / page):
            if isinstance(example, str):
                exec(example, names)
    return names


@pytest.fixture(scope="module")
def tradeoffs(tmp_path_factory):
    return names_of("tradeoffs.md", tmp_path_factory.mktemp("tradeoffs"))


@pytest.fixture(scope="module")
def pairs(lunch):
    return fastopt.run(lunch, rounds=1).pairs


def test_entitlements(tradeoffs, pairs):
    frontier = tradeoffs["entitled"]
    shares = pairs.merge(frontier.shares(0))
    quality = (shares["value"] * shares["share"]).groupby(shares["user"]).sum()
    level = frontier.points["level"][0]
    assert (quality[["ada", "ben"]].min() / 1.5, quality.min()) == approx((level, level))


def test_a_floor_under_exposure(tradeoffs, pairs, lunch):
    def least_exposure(shares):
        table = pairs.merge(shares)
        exposure = (table["share"] / np.log2(table["rank"] + 1)).groupby(table["service"]).sum()
        return (exposure / table.groupby("service")["share"].sum()).min()

    floored, free = tradeoffs["exposed"], fastopt.frontier(lunch, "greedy", measure="gini")
    assert min(least_exposure(floored.shares(k)) for k in floored.points.index) == approx(2 / 3)
    assert least_exposure(free.shares(0)) < 0.66


def test_the_nash_optimum_lies_between_the_two_figures(tradeoffs, pairs):
    worth = np.array([pairs["value"] * (pairs["user"] == user) for user in {*pairs["user"]}])
    seats = np.array([pairs["service"] == service for service in {*pairs["service"]}], float)
    start = pairs["overall_probability"].to_numpy()
    best = minimize(
        lambda shares: -np.log(worth @ shares).sum(),
        start,
        bounds=[(1e-9, 1)] * len(start),
        constraints={"type": "eq", "fun": lambda shares: seats @ (shares - start)},
        tol=1e-10,
    )
    reached = np.log(worth @ tradeoffs["nash"].shares["share"]).sum()
    assert tradeoffs["true_value"] == approx(reached)
    assert reached - 1e-7 <= -best.fun <= tradeoffs["nash"].bound < reached + 0.01
