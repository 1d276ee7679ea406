from pathlib import Path

import pandas as pd
import pytest

import fastopt
from fastopt import output

NEXT = "next lunch-hour --ledger h.db"


def test_live_rounds_write_the_lists_of_a_run(cli):
    for day in (1, 2):
        assert cli(f"{NEXT} --round-id d{day} --out {day}.csv --json").json["round"] == day
    cli("run lunch-hour --rounds 2 --out run")
    live = pd.concat([pd.read_csv("1.csv"), pd.read_csv("2.csv")], ignore_index=True)
    pd.testing.assert_frame_equal(live, pd.read_csv("run/lists.csv"))


def test_status_explain_forget_and_undo(cli, lunch):
    first, second = lunch.user_ids[:2]
    Path("today.txt").write_text(f"{first}\n{second}\n")
    cli(f"{NEXT} --round-id mon")
    assert cli(f"{NEXT} --round-id tue --users today.txt --json").json["users"] == 2
    status = cli("status --ledger h.db --worst 2 --plot h.png --json").json
    assert [row["round_id"] for row in status["rounds"]] == ["mon", "tue"]
    assert status["worst_off"][0]["user"] in cli("status --ledger h.db").out
    assert "room for all" in cli(f"explain --ledger h.db --user {first}").out
    assert "absent" in cli(f"explain --ledger h.db --user {lunch.user_ids[2]}").out
    assert cli(f"forget --ledger h.db --user {first}").code == cli("undo --ledger h.db").code == 0
    after = cli("status --ledger h.db --json").json
    assert (len(after["rounds"]), after["users"]) == (1, lunch.n_users - 1)


def test_a_failed_write_of_the_lists_loses_nothing(cli, monkeypatch, lunch):
    def full_disk(*_):
        raise fastopt.InputError("No space left.")

    with monkeypatch.context() as patch:
        patch.setattr(output, "write_table", full_disk)
        failed = cli(f"{NEXT} --round-id mon --out lists.csv")
    assert (failed.code, "same --round-id" in failed.err) == (2, True)
    assert cli(f"{NEXT} --round-id mon --out lists.csv --json").json["state"] == "already recorded"
    assert len(pd.read_csv("lists.csv")) == len(fastopt.run(lunch, rounds=1).lists)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("next lunch-hour --ledger h.csv --round-id 1 --out h.csv", "overwrite the ledger"),
        (f"{NEXT} --round-id 1 --out lists.doc", ".doc"),
        (f"{NEXT} --round-id 1 --method horizon", "horizon"),
        (f"{NEXT} --round-id 1 --users nobody.csv", "nobody.csv"),
        ("next lunch-hour --ledger . --round-id 1", "not a file"),
        ("status --ledger h.db", "no ledger"),
        ("undo --ledger h.db", "no ledger"),
    ],
)
def test_bad_input_leaves_nothing_behind(cli, command, words):
    outcome = cli(command)
    assert (outcome.code, words in outcome.err) == (2, True), outcome.err
    assert not list(Path().iterdir())
