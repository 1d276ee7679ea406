"""Following a plan of shares."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import fastopt
from tests.helpers.cases import cases, replay


@pytest.fixture(scope="module")
def plan(lunch):
    return fastopt.solve(lunch, "long-run", measure="worst_lottery_ratio", level=1.2)


def strays(run, shares):
    pairs = run.pairs.merge(shares)
    return abs(pairs["granted"] - pairs["listed"] * pairs["share"]).max()


@given(cases(), st.sampled_from(["id", "random"]), st.integers(0, 99))
def test_each_service_takes_those_furthest_behind(case, user_ties, seed):
    world, rng = case.world, np.random.default_rng(seed)
    shares = {(u, s): rng.random() for u in world.ratings for s in world.top(u)}
    table = pd.DataFrame(
        [(*pair, y) for pair, y in shares.items()], columns=["user", "service", "share"]
    )
    run = fastopt.run(
        case.load(), fastopt.follow(table.sample(frac=1, random_state=seed)), user_ties=user_ties
    )
    for before, active, grants, _ in replay(case, run):
        behind = {p: (before.listed[p] + 1) * y - before.granted[p] for p, y in shares.items()}
        for winner in grants:
            rivals = {(u, winner[1]) for u in before.fans(winner[1], active)} - {*grants}
            assert all(behind[winner] >= behind[rival] - 1e-6 for rival in rivals)


def test_it_stays_within_a_grant_of_the_plan_and_nears_its_level(lunch, plan):
    for rounds in (1, 7, 300):
        run = fastopt.run(lunch, fastopt.follow(plan), rounds=rounds)
        assert strays(run, plan.shares) < 1
    assert (run.quality, run.summary()["worst_lottery_ratio"]) == approx(
        (plan.quality, 1.2), abs=0.01
    )
    assert run.notes == ()


def test_on_the_floored_ceiling_it_is_assured(lunch):
    method = fastopt.follow(fastopt.solve(lunch, "ceiling", floor="lottery"))
    assert fastopt.run(lunch, method).lists.equals(fastopt.run(lunch, "assured").lists)


def test_a_point_of_a_frontier_in_a_comparison(lunch):
    frontier = fastopt.frontier(lunch, "greedy", measure="worst_tenth")
    methods = {
        "fairest": fastopt.follow(frontier.shares(0)),
        "richest": fastopt.follow(frontier.shares(-1)),
    }
    table = fastopt.compare(lunch, methods, rounds=200).table
    assert table["quality"].tolist() == approx(frontier.points["quality"].iloc[[0, -1]], abs=0.02)
    with pytest.raises(fastopt.InputError, match="no point 99"):
        frontier.shares(99)


def test_a_ledger_follows_a_stored_plan_as_a_run_does(cli, write, tmp_path):
    ids = ["007", "7", "=1+1", "NA"]
    ratings = write(
        "user,service,rating\n" + "".join(f"{u},-x,{k + 1}\n{u},y,3\n" for k, u in enumerate(ids))
    )
    flags = "--capacity 1 --model long-run --measure worst_tenth --level 0.3 --out plan.csv"
    assert cli("solve --ratings", ratings, flags).code == 0
    instance, ledger = fastopt.load(ratings=ratings, capacity=1), fastopt.Ledger(tmp_path / "l.db")
    days = [
        ledger.next(instance, str(day), method=fastopt.follow("plan.csv")).lists for day in range(6)
    ]
    plan = fastopt.solve(instance, "long-run", measure="worst_tenth", level=0.3)
    lists = fastopt.run(instance, fastopt.follow(plan), rounds=6).lists
    assert (
        pd.concat(days)[["user", "service"]].to_numpy().tolist()
        == lists[["user", "service"]].to_numpy().tolist()
    )


def test_a_newcomer_gets_a_lotterys_share_and_a_warning():
    old = {"ann": {"x": 1}, "bob": {"x": 1}}
    shares = pd.DataFrame({"user": [*old, "gone"], "service": "x", "share": [2 / 3, 0, 1 / 3]})
    instance = fastopt.load(ratings=old | {"new": {"x": 1}}, capacity=1)
    run = fastopt.run(instance, fastopt.follow(shares), rounds=30)
    assert run.pairs["granted"].tolist() == [20, 0, 10]
    (warning,) = run.notes
    assert "for 1 missing pair" in warning


def test_other_capacities_are_handed_out_in_full_with_a_warning(lunch, plan):
    run = fastopt.run(lunch.with_capacities({"sushi": 8}), fastopt.follow(plan), rounds=3)
    assert run.services.set_index("service")["granted"]["sushi"] == 24
    assert "miss the quota of sushi" in run.notes[0]


def test_shares_by_round_are_averaged():
    ceiling = fastopt.solve("four-diners-dynamic", "ceiling")
    mean = ceiling.shares.groupby(["user", "service"], as_index=False)["share"].mean()
    one, other = (
        fastopt.run("four-diners-dynamic", fastopt.follow(each)) for each in (ceiling, mean)
    )
    assert one.lists.equals(other.lists)


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("user,service,share\nada,sushi,2\n", "from 0 to 1"),
        ("user,service,share\nada,sushi,\n", "from 0 to 1"),
        ("user,service,share\n,sushi,1\n", "is no user"),
        ("user,service,share\nada,sushi,1\nada,sushi,0\n", "twice"),
        ("user,service\nada,sushi\n", "Add a column 'share'"),
        ("user,service,share\nzed,sushi,1\n", "none of these users"),
    ],
)
def test_a_bad_plan_is_refused(lunch, write, text, cure):
    with pytest.raises(fastopt.InputError, match=cure):
        fastopt.run(lunch, fastopt.follow(write(text, "plan.csv")), rounds=1)


def test_a_solution_without_shares_is_refused(lunch):
    with pytest.raises(fastopt.InputError, match="no shares to follow"):
        fastopt.follow(fastopt.solve(lunch))
