"""A ledger keeps what each user has received, and what a lottery would have given them."""

import math
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from pytest import approx

import fastopt

SECOND = 0.5 / math.log2(3)
MONDAY = {"ann": {"deli": 4}, "bob": {"deli": 4}, "cyd": {"wok": 4, "deli": 2}}
TUESDAY = {"ann": {"zoo": 1}, "bob": {"zoo": 1}}


def sums(ledger):
    history = ledger.history
    ids = history.counts.pairs.user_ids
    return dict(zip(ids, zip(history.received, history.lottery, strict=True), strict=True))


@pytest.fixture
def ledger(tmp_path):
    ledger = fastopt.Ledger(tmp_path / "sums.db")
    for day, ratings in (("mon", MONDAY), ("tue", TUESDAY)):
        ledger.next(fastopt.load(ratings=ratings, capacity=1), day, "max-min")
    return ledger


def test_each_round_counts_at_its_own_values(ledger):
    assert sums(ledger) == {
        "ann": approx((1, 1 / 3 + 1 / 2)),
        "bob": approx((1, 1 / 3 + 1 / 2)),
        "cyd": approx((1, 1 + SECOND / 3)),
    }


def test_undo_takes_the_last_round_out(ledger):
    ledger.undo()
    assert sums(ledger)["bob"] == (0, 1 / 3)


def test_amend_draws_the_lottery_among_those_who_came(ledger):
    ledger.amend(["bob"], "mon")
    assert sums(ledger) == {
        "ann": approx((1, 1 / 2 + 1 / 2)),
        "bob": approx((1, 1 / 2)),
        "cyd": approx((1, 1 + SECOND / 2)),
    }
    ledger.undo()
    assert sums(ledger)["ann"] == approx((1, 1 / 2))


def test_forget_leaves_the_sums_of_the_others(ledger):
    before = sums(ledger)
    ledger.forget("bob")
    assert sums(ledger) == {user: before[user] for user in ("ann", "cyd")}


def version_of(ledger):
    with closing(sqlite3.connect(ledger.path)) as file:
        return file.execute("PRAGMA user_version").fetchone()[0]


def test_a_ledger_of_format_1_gets_its_sums_from_its_rounds(tmp_path, diners):
    stored = Path(__file__).parents[1] / "formats" / "ledger-1-amended.db"
    old = fastopt.Ledger(shutil.copy(stored, tmp_path))
    new = fastopt.Ledger(tmp_path / "new.db")
    for day in old.status().rounds.itertuples():
        grants = old.lists(day.round_id).query("kind == 'top'")

        def as_stored(round, grants=grants):
            pairs = round.pairs
            ids = zip(pairs.user_ids[pairs.user], pairs.service_ids[pairs.service], strict=True)
            is_stored = [[*pair] in grants[["user", "service"]].values.tolist() for pair in ids]
            return fastopt.Allocation(pairs.best_per_service(is_stored, round.quota))

        came = [
            user
            for user in diners.user_ids
            if old.explain(user, day.round_id)["outcome"].iloc[0] != "absent"
        ]
        seats = grants["service"].value_counts().reindex(diners.service_ids, fill_value=0)
        new.next(diners.with_capacities(seats.to_dict()), day.round_id, as_stored, users=came)
    assert sums(old) == {user: approx(own, abs=1e-6) for user, own in sums(new).items()}
    assert version_of(old) == 1
    assert any("seven digits" in note for note in old.next(diners, "wed").notes)
    assert not any("seven digits" in note for note in old.next(diners, "thu").notes)
    assert version_of(old) == 3
    for ledger, rounds in ((old, 3), (new, 1)):
        for _ in range(rounds):
            ledger.undo()
    assert sums(old) == {user: approx(own, abs=1e-6) for user, own in sums(new).items()}
