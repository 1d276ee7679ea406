"""The options of `assign` for a coordinator. The differential test holds each to brute force."""

import gc
import io
import itertools
import pickle
import shutil
from fractions import Fraction
from random import Random
from weakref import ref

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import fastopt
from fastopt.assignment import anywhere
from fastopt.assignment.flow import PlacingFlow
from fastopt.assignment.problem import AssignProblem
from tests.helpers import CASES, ROOT
from tests.helpers.places import School, pairs_in

PLACES = CASES / "places"


def ranked(capacities, **wishes):
    """Each letter is a service."""
    ratings = {user: list(own) for user, own in wishes.items()}
    if not isinstance(capacities, int | dict):
        capacities = pd.read_csv(io.StringIO(capacities))
    return fastopt.load(
        ratings=ratings, **{"capacity" if isinstance(capacities, int) else "capacities": capacities}
    )


def got(result):
    return result.places.groupby("user")["service"].agg(lambda own: "".join(sorted(own))).to_dict()


def changes(result):
    return [tuple(row) for row in result.changes.itertuples(index=False)]


# Late changes


def test_a_withdrawal_moves_nobody(cli):
    flags = "assign --capacity 4 --ratings", PLACES / "withdrawal" / "ratings.csv"
    assert cli(*flags, "--out first.xlsx").code == 0
    flags += "--keep first.xlsx --users", PLACES / "withdrawal" / "stay.csv"
    found = cli(*flags, "--out second.csv --json").json
    first, second = pd.read_excel("first.xlsx"), pd.read_csv("second.csv")
    assert (len(second), pairs_in(second, 1) < pairs_in(first, 1)) == (11, True)
    assert ([each["change"] for each in found["changes"]], found["moved_since"]) == (["left"], 0)
    assert "Changes: 1 left" in cli(*flags).out
    assert "is an input" in cli(*flags, "--out first.xlsx").err


def test_on_wpi_a_withdrawal_moves_nobody(public_data):
    instance = fastopt.load("wpi-2017")
    first = fastopt.assign(instance)
    second = fastopt.assign(instance, users=instance.user_ids[1:], keep=first)
    assert (second.changes["change"].tolist(), second.summary()["route"]) == (["left"], "flow")


def test_a_freed_seat_goes_to_one_without_a_place_and_not_to_one_who_would_rather_have_it():
    instance = ranked(1, bob="xy", cyd="yx")
    found = fastopt.assign(instance, keep={"ann": "x", "bob": "y"})
    assert changes(found) == [
        ("cyd", "placed", None, "x", "a seat was free"),
        ("ann", "left", "x", None, "no longer takes part"),
    ]


@pytest.mark.parametrize(
    ("capacities", "options", "reason"),
    [
        ({"x": 0, "y": 2}, {}, "x has closed"),
        ({"x": 1, "y": 2}, {}, "x now has room for 1"),
        ("service,capacity,minimum\nx,3,3\ny,2,", {}, "x fell below its minimum"),
        (
            "service,capacity,pool,pool_capacity\nx,2,p,1\ny,2,,",
            {},
            "the pool p now has room for 1",
        ),
        (2, {"barred": {"ann": "x"}}, "the pair is barred"),
        (2, {"fixed": {"ann": "y"}}, "a fixed pair came first"),
    ],
)
def test_each_move_has_its_reason(capacities, options, reason):
    found = fastopt.assign(
        ranked(capacities, ann="xy", bob="xy"), keep={"ann": "x", "bob": "x"}, **options
    )
    assert {row[1:] for row in changes(found)} == {("moved", "x", "y", reason)}


def test_a_service_that_has_gone_fewer_places_and_a_latecomer():
    instance = ranked({"x": 1, "y": 1, "z": 1, "w": 1}, ann="xy", bob="zw", new="x", cyd="")
    found = fastopt.assign(
        instance, keep=[("ann", "x"), ("bob", "z"), ("bob", "w"), ("cyd", "gone")]
    )
    assert changes(found) == [
        ("ann", "moved", "x", "y", "to fill more places, or to keep a rule"),
        ("new", "placed", None, "x", "a seat was free"),
        ("bob", "dropped", "w", None, "may have only 1 place"),
        ("cyd", "dropped", "gone", None, "gone has closed"),
    ]


def test_a_place_that_was_given_by_hand_stays():
    found = fastopt.assign(ranked({"x": 1, "y": 1}, ann="x"), keep={"ann": "y"})
    assert (got(found), changes(found), found.summary()["satisfaction"]) == ({"ann": "y"}, [], 0)
    assert "No published place has changed" in repr(pickle.loads(pickle.dumps(found)))


def test_at_the_time_limit_the_stand_in_keeps_the_places_too():
    instance = fastopt.generate("skewed", users=300, services=30)
    first = fastopt.assign(instance)
    hurried = fastopt.assign(instance, keep=first, seed=1, solver="highs", time_limit=1e-9)
    assert changes(hurried) == []


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"keep": {"Ann": "x"}}, "'Ann' looks like 'ann'"),
        ({"barred": {"ann": "X"}}, "'X' looks like 'x'"),
        ({"keep": {"p": "q"}}, "no user and no service of the data"),
        ({"keep": {"ann": "x"}, "rounds": 2}, "redoes one round"),
        ({"keep": pd.DataFrame({"round": [1, 2], "user": "ann", "service": "x"})}, "the rounds"),
        ({"keep": pd.DataFrame({"round": [1], "service": "x", "choice": 1})}, "no user column"),
        ({"barred": {"ann": "x"}, "fixed": {"ann": "x"}}, "barred from 'x', and fixed there"),
        ({"users": ["ann", "new"]}, "add `anywhere=True`"),
        ({"users": ["Ann"], "anywhere": True}, "'Ann' looks like 'ann'"),
        ({"columns": {"users.weight": "years"}}, "column of `users`"),
        (
            {"users": pd.DataFrame({"user": ["ann"], "y": [0]}), "columns": {"users.weight": "y"}},
            "above 0",
        ),
    ],
)
def test_what_is_refused(options, cure):
    with pytest.raises(fastopt.InputError, match=cure):
        fastopt.assign(ranked(1, ann="xy"), **options)


# In a ledger


def test_a_ledger_redoes_its_last_round_and_counts_it_once(tmp_path):
    instance, ledger = ranked(1, ann="xy", bob="xy", cyd="xy"), fastopt.Ledger(tmp_path / "l.db")
    ledger.assign(instance, "one")
    before = ledger.status().users
    second = ledger.assign(instance, "two")
    leaver, stayer = second.places["user"]
    options = {"users": [user for user in instance.user_ids if user != leaver], "keep": second}
    assert ledger.assign(instance, "two", dry_run=True, **options).state == "dry run"
    assert ledger.lists().equals(second.places)
    redone, again = (ledger.assign(instance, "two", **options) for _ in range(2))
    assert (redone.state, again.state, changes(redone)) == (
        "redone",
        "already recorded",
        changes(again),
    )
    assert (got(redone)[stayer], len(redone.places)) == (got(second)[stayer], 2)
    rounds = ledger.status().users.set_index("user")["rounds"].to_dict()
    assert rounds == {user: 1 + (user != leaver) for user in instance.user_ids}
    for wrong in ("one", "three"):
        with pytest.raises(fastopt.InputError, match="last round, which is 'two'"):
            ledger.assign(instance, wrong, **options)
    with pytest.raises(fastopt.InputError, match="other input: keep"):
        ledger.assign(instance, "two", users=options["users"])
    ledger.undo()
    assert ledger.status().users.equals(before)


def test_the_seat_of_one_who_declined_is_given_away(tmp_path):
    instance, ledger = ranked(1, alberta="x", bob="x"), fastopt.Ledger(tmp_path / "l.db")
    first = ledger.assign(instance, "one", fixed={"alberta": "x"})
    ledger.amend(["alberta"])
    assert got(ledger.assign(instance, "one", keep=first)) == {"bob": "x"}
    assert (ledger.amend(["alberta"]), ledger.status().users["user"].tolist()) == ([], ["bob"])


@pytest.mark.parametrize(
    "options", [{"even": True}, {"anywhere": True}, {"barred": {"Jon": "pottery"}}]
)
def test_a_round_of_an_earlier_release_is_no_retry_of_a_new_option(tmp_path, options):
    ledger = fastopt.Ledger(shutil.copy(ROOT / "tests" / "formats" / "ledger-2.db", tmp_path))
    last = ledger.status().rounds["round_id"].iloc[-1]
    with pytest.raises(fastopt.InputError, match=f"other input: .*{next(iter(options))}"):
        ledger.assign("sign-up", last, **options)
    assert ledger.assign("sign-up", "later", **options).state == "recorded"


def test_explain_names_a_barred_wish_and_a_place_that_was_not_one(tmp_path):
    ledger = fastopt.Ledger(tmp_path / "l.db")
    ledger.assign(ranked({"x": 1, "y": 1}, ann="x"), "one", barred={"ann": "x"}, anywhere=True)
    first, second = ledger.explain("ann")["reason"]
    assert ("ruled out for you" in first, "not among your choices" in second) == (True, True)
    assert ledger.lists()["anywhere"].tolist() == [True]


# Even shares


@pytest.mark.parametrize("solver", ["auto", "highs", "cpsat"])
def test_of_equal_optima_the_most_even_is_taken(solver):
    instance = fastopt.load(ratings=PLACES / "uneven" / "ratings.csv", capacity=1)
    for seed in range(4):
        assert sorted(got(fastopt.assign(instance, 2, seed=seed, solver=solver))) == ["ada", "bo"]


def test_a_rounds_flow_is_freed_without_the_garbage_collector(monkeypatch):
    flows, solve = [], PlacingFlow.solve
    monkeypatch.setattr(
        PlacingFlow, "solve", lambda flow, limit: flows.append(ref(flow)) or solve(flow, limit)
    )
    gc.disable()
    try:
        fastopt.assign("sign-up", rounds=2)
    finally:
        gc.enable()
    assert [flow() for flow in flows] == [None, None]


def test_a_tie_survives_the_rounding_of_a_flows_costs():
    """To u and v, b and c are worth 1/3 + 2/3, which rounds up. To v and w, 1/2 + 1/2."""
    ratings = {"u": {"a": 2, "b": 1}, "v": {"z": 6, "c": 4, "b": 3}, "w": {"c": 1, "z": 1}}
    instance = fastopt.load(ratings=ratings, capacities={"a": 1, "b": 1, "c": 1, "z": 0})
    users = pd.DataFrame({"user": ["u", "v", "w"], "places": [2, 1, 2]})
    assert got(fastopt.assign(instance, users=users)) == {"u": "a", "v": "b", "w": "c"}


@pytest.mark.parametrize("solver", ["auto", "highs", "cpsat"])
@pytest.mark.parametrize("seed", range(4))
def test_ties_are_broken_under_rules_too_and_where_sums_round_differently(solver, seed):
    """All rate the services alike but for their order, so that many optima tie."""
    rng, services, tied = Random(seed), list("wxyz"), 0
    while tied < 3:
        pattern = rng.choice([(1, 1, 1, 1), (1, 2, 3, 4), (1, 3, 4, 7)])
        ratings = {user: dict(zip(services, rng.sample(pattern, 4), strict=True)) for user in "abc"}
        school = School(
            ratings, {s: rng.choice([1, 1, 2]) for s in services}, dict.fromkeys("abc", 3)
        )
        if rng.random() < 0.5:
            school.labels = {"w": ["mon"], "x": ["mon", "tue"], "y": ["tue"]}
        school.minimum = dict.fromkeys(services[: rng.randint(0, 2)], 2)
        worth = {
            each: school.objective("abc", each, {}, 1) for each in school.assignments("abc")[0]
        }
        best = max(worth.values())
        unevenness = {school.unevenness(each) for each in worth if worth[each] == best}
        if len(unevenness) > 1:
            found, tied = fastopt.assign(school.load(), 3, solver=solver), tied + 1
            pairs = pairs_in(found.places, 1)
            assert (worth[pairs], school.unevenness(pairs)) == (best, min(unevenness))
            assert "Another optimum" not in repr(found)


@pytest.mark.parametrize("solver", ["auto", "highs", "cpsat"])
def test_even_shares_are_in_proportion_to_each_ones_places(solver):
    users = pd.DataFrame({"user": ["ann", "bob"], "places": [6, 3]})
    found = fastopt.assign(
        ranked(1, ann="uvwxyz", bob="uvwxyz"), users=users, even=True, solver=solver
    )
    assert found.places["user"].value_counts().to_dict() == {"ann": 4, "bob": 2}


def test_even_comes_before_the_objective_and_a_note_says_when_that_matters():
    instance = fastopt.load(
        ratings={"ann": {"x": 1, "y": 1}, "bob": {"x": 1, "shut": 9}},
        capacities={"x": 1, "y": 1, "shut": 0},
    )
    plain, even = (fastopt.assign(instance, 2, even=each) for each in (False, True))
    assert (got(plain), got(even)) == ({"ann": "xy"}, {"ann": "y", "bob": "x"})
    assert (plain.notes, even.notes) == (
        ("`even=True` would give a first place to 1 more user, at a cost in satisfaction.",),
        (),
    )
    assert fastopt.assign(ranked(1, ann="xy", bob="x", cyd="x"), 2).notes == ()


# The ideal


def test_the_best_that_a_clash_allows_is_the_ideal(cli):
    found = cli("assign", PLACES / "impossible-ideal", "--places 2 --json").json
    assert (found["places"], found["satisfaction"]) == (1, 1)


def test_listing_a_clashing_service_wins_nothing():
    capacities = pd.DataFrame({"service": ["desk", "sofa"], "capacity": [1, 0], "clash": "Mon"})
    instance = fastopt.load(
        ratings={"ann": {"desk": 5, "sofa": 5}, "bob": {"desk": 5}}, capacities=capacities
    )
    assert fastopt.assign(instance, 2, rounds=20).places["user"].value_counts().tolist() == [10, 10]


@given(st.integers(0, 10**6))
def test_a_user_alone_always_gets_their_ideal(seed):
    """Labels overlap, also in odd cycles, so that neither greed nor an LP finds the ideal."""
    rng, services = np.random.default_rng(seed), list("abcdefg")
    labels = {
        s: list(rng.choice(list("MTWFS"), rng.integers(0, 3), replace=False)) for s in services
    }
    ratings = {f"u{k}": {s: int(rng.choice([2, 3, 3, 4])) for s in services} for k in range(6)}
    barred = [pair for pair in itertools.product(ratings, services[1:]) if rng.random() < 0.2]
    school = School(
        ratings,
        dict.fromkeys(services, 9),
        {u: int(rng.integers(1, 5)) for u in ratings},
        labels=labels,
        barred=barred,
    )
    model = fastopt.build(school.load(), "assign", **school.options(ratings))
    for user, service, value in model.pairs.itertuples(index=False):
        assert value == approx(float(school.satisfaction(user, [(user, service)])))


# Barred pairs, places anywhere, and weights


def test_earlier_places_bar_the_same_twice(cli):
    assert cli("assign sign-up --out one.xlsx").code == 0
    assert cli("assign sign-up --barred one.xlsx --out two.csv").code == 0
    assert not pairs_in(pd.read_excel("one.xlsx"), 1) & pairs_in(pd.read_csv("two.csv"), 1)


def test_a_barred_wish_is_the_reason_and_a_stranger_a_warning(caplog):
    found = fastopt.assign(ranked(1, ann="x"), barred=[("ann", "x"), ("gone", "x")])
    assert found.unplaced["reason"].tolist() == ["barred: x"]
    assert "'gone' are not in the data" in caplog.text


def test_anywhere_places_those_with_no_wishes_or_only_full_ones():
    instance = ranked({"x": 1, "y": 1, "z": 1}, ann="x", bob="x")
    found = fastopt.assign(instance, users=["ann", "bob", "new"], anywhere=True)
    marked = found.places.set_index("user")["anywhere"]
    assert (sorted(got(found).values()), marked.sum(), marked["new"]) == ([*"xyz"], 2, True)
    assert ("new*" in repr(found), found.services["demand"].tolist()) == (True, [2, 0, 0])
    short = fastopt.assign(instance, 2, users=["ann", "bob", "new"], anywhere=True).unplaced
    assert short["reason"].str.endswith("no other service could take them").all()


@pytest.mark.parametrize("places", [1, 3])
def test_anywhere_makes_no_pair_for_each_user_and_service(monkeypatch, places):
    sizes, made = [], AssignProblem.__init__
    monkeypatch.setattr(
        AssignProblem,
        "__init__",
        lambda self, round: (sizes.append(len(round.wishes.pairs)), made(self, round))[1],
    )
    users, services = [f"u{k}" for k in range(2000)], [f"s{k}" for k in range(500)]
    instance = fastopt.load(
        ratings={user: ["s0"] for user in users}, capacities=dict.fromkeys(services, 13)
    )
    barred = [(user, services[1 + k % 499]) for k, user in enumerate(users)]
    found = fastopt.assign(instance, places, anywhere=True, barred=barred).summary()
    assert (found["status"], found["route"], found["places"]) == ("optimal", "flow", 2000 * places)
    assert sizes == [approx(2000 * (1 + places), rel=0.05)]


def test_where_every_pair_would_be_too_many_the_answer_is_not_called_optimal(monkeypatch):
    monkeypatch.setattr(anywhere, "MAX_VARIABLES", 3)
    instance = ranked("service,capacity,minimum\nx,1,\ny,2,2", ann="x", bob="x", cyd="x")
    found = fastopt.assign(instance, anywhere=True)
    assert (found.summary()["status"], "not proven" in found.notes[0]) == ("feasible", True)
    with pytest.raises(fastopt.InputError, match="a variable for each user and service"):
        fastopt.solve(instance, "assign", anywhere=True)


def test_a_weight_counts_only_where_it_is_named(cli, write):
    form, users = (
        write("user,service,rating\nann,x,1\nbob,x,1\n"),
        write("user,weight\nann,1\nbob,3\n", "users.csv"),
    )
    flags = "assign --capacity 1 --rounds 40 --json --out p.csv --ratings", form, "--users", users
    unnamed = cli(*flags)
    assert "add: --column users.weight=weight" in unnamed.err
    assert pd.read_csv("p.csv")["user"].value_counts()["bob"] == 20
    found = cli(*flags, "--column users.weight=weight").json
    share = Fraction(int(pd.read_csv("p.csv")["user"].value_counts()["bob"]), 40)

    def welfare(bob):
        return float(sum(w * (s - (1 - s) ** 2) for w, s in ((1, 1 - bob), (3, bob))))

    best = max(welfare(Fraction(k, 40)) for k in range(41))
    assert (found["welfare"], found["welfare"] <= best <= found["welfare_bound"] + 1e-9) == (
        approx(welfare(share)),
        True,
    )
    assert found["welfare"] == approx(best, abs=0.01)
