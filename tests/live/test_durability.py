import multiprocessing
import random
import shutil
import sqlite3
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import fastopt
from fastopt.heuristics.fast import f_fast
from fastopt.live import connection
from tests.helpers import CASES, ROOT


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs fork and file size limits")
@pytest.mark.parametrize(
    ("past_rounds", "work"),
    [(0, "next"), (3, "next"), (3, "amend"), (2, "next places"), (2, "amend places")],
)
def test_a_kill_leaves_the_round_before_or_after_and_a_rerun_agrees(tmp_path, past_rounds, work):
    command = [
        sys.executable,
        Path(__file__).with_name("killer.py"),
        tmp_path,
        str(past_rounds),
        *work.split(),
    ]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert len(lines) == 25
    assert {line.partition(" ")[2] for line in lines} == {"before True", "after True"}
    assert sum(line.startswith("True") for line in lines) >= 20  # a byte may not be rewritten


@pytest.mark.slow
@pytest.mark.parametrize("pool", ["threads", "processes"])
def test_writers_at_once_count_each_round_id_once(ledger, diners, pool):
    spawned = {"mp_context": multiprocessing.get_context("spawn")}
    days = [day // 2 for day in range(24)]
    with ThreadPoolExecutor(4) if pool == "threads" else ProcessPoolExecutor(2, **spawned) as each:
        played = list(each.map(ledger.next, [diners] * len(days), days))
    recorded = pd.concat(result.lists for result in played if result.state == "recorded")
    recorded = recorded.sort_values("round", kind="stable", ignore_index=True)
    pd.testing.assert_frame_equal(recorded, fastopt.run(diners, rounds=12).lists)
    assert list(ledger.status().users["rounds"]) == [12] * 4


def test_a_round_that_was_overtaken_is_played_again(ledger, diners):
    def overtaken(round):
        ledger.next(diners, "rival")
        return f_fast(round)

    assert ledger.next(diners, "slow", overtaken).summary()["round"] == 2
    assert ledger.status().variance == approx(0.125)


def test_a_held_lock_is_an_error_after_the_wait(three_days, diners, monkeypatch):
    monkeypatch.setattr(connection, "LOCK_WAIT_SECONDS", 0.01)
    with closing(sqlite3.connect(three_days.path)) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(fastopt.InputError, match="locked"):
            three_days.next(diners, "thu")


def execute(path, *statements):
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        for statement in statements:
            database.execute(statement)


def make_foreign(path):
    path.unlink()
    execute(path, "PRAGMA journal_mode = WAL", "CREATE TABLE rounds (x)")


SPOILERS = {
    "text": (lambda path: path.write_text("user,service\n" * 50), "not a fastopt ledger"),
    "one byte": (lambda path: path.write_text("x"), "not a fastopt ledger"),
    "foreign": (make_foreign, "not a fastopt ledger"),
    "newer": (lambda path: execute(path, "PRAGMA user_version = 4"), "Upgrade"),
    "cut short": (lambda path: path.write_bytes(path.read_bytes()[:-5000]), "damaged"),
    "no table": (lambda path: execute(path, "DROP TABLE frames"), "damaged"),
    "no totals": (lambda path: execute(path, "DELETE FROM frames WHERE round = 0"), "damaged"),
    "no first": (lambda path: execute(path, "DELETE FROM rounds WHERE number = 1"), "damaged"),
    "no last": (lambda path: execute(path, "DELETE FROM rounds WHERE number = 3"), "damaged"),
    "edited": (lambda path: execute(path, "UPDATE rounds SET id = id || 'x'"), "damaged"),
}


@pytest.mark.parametrize("fault", SPOILERS)
def test_a_foreign_damaged_or_newer_file_is_refused_and_untouched(three_days, diners, fault):
    spoil, words = SPOILERS[fault]
    spoil(three_days.path)
    before = three_days.path.read_bytes()
    calls = {"next": [diners, "thu"], "status": [], "undo": [], "forget": ["ann"]}
    for name, arguments in calls.items():
        with pytest.raises(fastopt.InputError, match=words):
            getattr(three_days, name)(*arguments)
    assert [file.read_bytes() for file in three_days.path.parent.iterdir()] == [before]


def test_a_flipped_byte_is_refused_or_changes_nothing(three_days, diners):
    sound, rng = three_days.path.read_bytes(), random.Random(0)
    expected, refused = three_days.next(diners, "thu", dry_run=True).lists, 0
    for position in rng.sample([k for k, byte in enumerate(sound) if byte], 150):
        three_days.path.write_bytes(sound[:position] + b"\xa5" + sound[position + 1 :])
        try:
            assert three_days.next(diners, "thu", dry_run=True).lists.equals(expected)
        except fastopt.InputError:
            refused += 1
    assert refused > 100


def test_a_round_does_the_same_work_however_many_came_before(ledger, diners, monkeypatch):
    monkeypatch.setattr(connection, "CHECKED_WHOLE_BYTES", 0)
    steps, connect = [], sqlite3.connect

    def counting(*arguments, **options):
        database = connect(*arguments, **options)
        database.set_progress_handler(lambda: steps.append(day), 1)
        return database

    monkeypatch.setattr(sqlite3, "connect", counting)
    for day in range(40):
        ledger.next(diners, day)
    assert 0 < steps.count(39) <= steps.count(3)


def test_the_first_ledger_format_opens_whole(ledger):
    shutil.copy(ROOT / "tests" / "formats" / "ledger-1.db", ledger.path)
    diners = fastopt.load(CASES / "four-diners", top_n=2)
    status = ledger.status()
    assert list(status.rounds["round_id"]) == ["mon", "tue", "wed"]
    assert list(status.rounds["variance"]) == approx([1 / 2, 1 / 8, 1 / 18])
    assert list(status.users["fairness"]) == approx([0, -1 / 3, 0, 1 / 3])
    assert ledger.next(diners, "tue").state == "already recorded"
    assert list(ledger.explain("cyd", "tue")["outcome"]) == ["lost", "lost", "fill"]
    assert ledger.next(diners, "thu").summary()["variance"] == approx(1 / 32)
    assert [ledger.undo(), ledger.undo()] == ["thu", "wed"]
    assert ledger.status().variance == approx(1 / 8)
