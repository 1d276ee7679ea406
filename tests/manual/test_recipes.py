"""The manual's recipes, as printed, against what they claim."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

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


def test_together_and_apart(tmp_path):
    def are_alike(found):
        got = found.places.set_index("user")["service"]
        return got["Amal"] == got["Bea"], got["Chen"] == got["Gus"]

    assert are_alike(fastopt.assign("sign-up")) == (False, True)
    assert are_alike(names_of("assign.md", tmp_path)["paired"]) == (True, False)


@pytest.mark.parametrize("page", ["docs/assign.md", "README.md"])
def test_files_that_stand_side_by_side_run_as_printed(page, cli, write):
    text = (ROOT / page).read_text("utf-8")
    files, commands = re.search(
        r"```text\n(\S+\.csv  .*?)```.*?```text\n(.*?)```", text, re.S
    ).groups()
    cut = files.index(files.split()[1])
    for side in (slice(cut), slice(cut, None)):
        name, *rows = (line[side].strip() for line in files.splitlines())
        write("\n".join(filter(None, rows)) + "\n", name)
    for command in commands.splitlines():
        assert cli(command.removeprefix("fastopt ")).code == 0
    assert len(pd.read_excel("places.xlsx")) > 1


def test_a_short_list_beats_an_honest_one():
    def wins(ann):
        instance = fastopt.load(ratings={"ann": ann, "bob": ["P1", "P2"]}, capacity=1)
        return sum(fastopt.assign(instance, seed=k).places["service"][0] == "P1" for k in range(40))

    assert (wins(["P1"]), wins(["P1", "P2"])) == (40, approx(20, abs=6))
