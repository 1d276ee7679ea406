import sqlite3
from contextlib import closing

import pandas as pd
import pytest
from pytest import approx

import fastopt
from fastopt import InputError


@pytest.fixture(scope="module")
def clubs():
    return fastopt.load("sign-up")


@pytest.fixture
def book(tmp_path, clubs):
    ledger = fastopt.Ledger(tmp_path / "places.db")
    for day in ("mon", "tue", "wed"):
        ledger.assign(clubs, day)
    return ledger


def test_live_rounds_are_those_of_a_simulation(tmp_path, clubs):
    arrivals = [clubs.user_ids[k::2] if k < 2 else clubs.user_ids[k:] for k in range(5)]
    instance, ledger = fastopt.load("sign-up", arrivals=arrivals), fastopt.Ledger(tmp_path / "l.db")
    simulated = fastopt.assign(instance, 2, seed=4, fairness_weight=3)
    live = [ledger.assign(instance, day, 2, seed=4, fairness_weight=3) for day in range(5)]
    assert pd.concat([each.places for each in live], ignore_index=True).equals(simulated.places)
    assert ledger.status().users.equals(simulated.users)


def test_a_retry_counts_nothing_twice_and_other_input_is_refused(book, clubs):
    before, again = book.status().users, book.assign(clubs, "tue")
    assert (again.state, again.places.equals(book.lists("tue"))) == ("already recorded", True)
    assert book.assign(clubs, "thu", dry_run=True).state == "dry run"
    assert book.status().users.equals(before)
    plain = fastopt.load("sign-up", capacities=clubs.capacities[["service", "capacity"]])
    for instance, other, part in (
        (clubs, {"places": 2}, "places"),
        (clubs, {"fixed": {"Jon": "pottery"}}, "fixed"),
        (clubs, {"fairness_weight": 2}, "fairness_weight"),
        (plain, {}, "rules"),
    ):
        with pytest.raises(InputError, match=f"other input: {part}"):
            book.assign(instance, "tue", **other)


def test_undo_restores_the_history_exactly(book, clubs):
    before = book.status().users
    first = book.assign(clubs, "thu", 2)
    book.amend(["Jon"])
    assert book.undo("thu") == "thu"
    assert book.status().users.equals(before)
    assert book.assign(clubs, "thu", 2).places.equals(first.places)


def test_amend_and_forget_leave_the_others_alone(book):
    before = book.status().users.set_index("user")
    assert [book.amend(["Jon"], "mon"), book.amend(["Jon"], "mon")] == [["Jon"], []]
    book.forget("Milo")
    after = book.status().users.set_index("user")
    assert after["rounds"]["Jon"] == 2
    assert after.drop("Jon").equals(before.drop(["Jon", "Milo"]))
    assert "taken out" in book.explain("Jon", "mon")["reason"].item()
    assert all("Milo" not in set(book.lists(day)["user"]) for day in ("mon", "tue", "wed"))
    for _ in range(3):
        book.undo()
    assert book.status().users.empty


def test_explain_gives_a_reason_for_each_better_choice(book):
    places = book.lists("tue")
    for user, service, choice in places[["user", "service", "choice"]].itertuples(index=False):
        rows = book.explain(user, "tue")
        assert rows["outcome"].tolist() == ["lost"] * (choice - 1) + ["granted"]
        assert rows["service"].iloc[-1] == service
    assert "not among your choices" in book.explain("Jon", service="chess")["reason"].item()


def test_a_ledger_is_of_one_kind(book, clubs, tmp_path):
    lists = fastopt.Ledger(tmp_path / "lists.db")
    lists.next(clubs, 1)
    for misuse, message in (
        (lambda: book.next(clubs, "thu"), "keeps places.*Go on with assign"),
        (lambda: book.next(clubs, "mon"), "keeps places"),
        (lambda: lists.assign(clubs, 2), "keeps top-N lists.*Go on with next"),
        (lambda: fastopt.audit(book), "keeps places"),
        (lambda: fastopt.solve(clubs, "fair-ilp", after=book), "one of places"),
        (lambda: fastopt.solve(clubs, "assign", after=lists), "one of top-N lists"),
    ):
        with pytest.raises(InputError, match=message):
            misuse()
    for ledger, version in ((lists, 3), (book, 2)):
        with closing(sqlite3.connect(ledger.path)) as file:
            assert file.execute("PRAGMA user_version").fetchone() == (version,)
    lists.undo()
    assert lists.assign(clubs, 1).summary()["round"] == 1


def test_the_commands(cli, tmp_path):
    played = cli("assign sign-up --ledger l.db --round-id mon --out mon.csv --json").json
    assert (played["state"], len(pd.read_csv("mon.csv"))) == ("recorded", 14)
    assert "round 2 (tue), recorded" in cli("assign sign-up --ledger l.db --round-id tue").out
    assert "Worst-off users" in cli("status --ledger l.db --plot s.png").out
    assert "(choice 1): granted" in cli("explain --ledger l.db --user Jon").out
    assert cli("undo --ledger l.db").code == 0
    assert cli("status --ledger l.db --json").json["satisfaction"] == approx(played["satisfaction"])
    assert "overwrite the ledger" in cli("assign sign-up --ledger l.db --round-id 3 --out l.db").err
