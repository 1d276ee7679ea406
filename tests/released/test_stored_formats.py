"""What an earlier release stored still opens. Never write these fixtures anew."""

import math
import shutil

from pytest import approx

import fastopt
from fastopt.grid.cell_store import CellStore
from fastopt.grid.task import Task
from tests.helpers import ROOT

FORMATS = ROOT / "tests" / "formats"
ZOE, LONG = 'say "hi", Zoë', "12345678901234567890"


def test_instance_format_1():
    instance = fastopt.load(FORMATS / "instance-1")
    assert (instance.name, instance.top_n) == ("awkward", 2)
    assert instance.description == 'Ids that are "easy" to spoil.'
    assert list(instance.user_ids) == [" padded ", "007", LONG, "7", "=1+1", "NA", "idle", ZOE]
    assert instance.ratings.to_numpy().tolist() == [
        [" padded ", "-0aIra_B6i", 2, 1],
        ["007", "1.0", 4, 1],
        ["007", "-0aIra_B6i", 4, 2],
        [LONG, "-0aIra_B6i", 2, 1],
        [LONG, "1.0", 1 / 3, 2],
        ["7", "'@x(y)", 0.1, 1],
        ["=1+1", "1.0", 1e-7, 1],
        ["NA", "closed", 5, 1],
        [ZOE, "'@x(y)", 3, 1],
    ]
    assert instance.capacities.to_numpy().tolist() == [
        ["'@x(y)", 10**15],
        ["-0aIra_B6i", 2],
        ["1.0", 1],
        ["closed", 0],
    ]
    attending = [list(instance.user_ids[users]) for users in instance.arrivals]
    assert attending == [["007", "=1+1"], [], [" padded ", LONG, ZOE], []]


def test_library_record_format_1(cli):
    (row,) = cli("verify", FORMATS / "record-1", "--solve --json").json["instances"]
    assert (row["verdict"], row["evaluated"], row["proven"]) == ("ok", 5, 5)
    (dynamic,) = cli("verify", FORMATS / "record-1-dynamic", "--json").json["instances"]
    assert (dynamic["verdict"], dynamic["evaluated"], dynamic["values"]) == ("ok", 10, [])


def test_bench_cell_format_1(tmp_path):
    folder = shutil.copytree(FORMATS / "bench-1", tmp_path / "bench")
    before = {path: path.read_bytes() for path in (folder / "cells").iterdir()}
    cells = [CellStore(folder / "cells").get(Task(path.stem, b"", b"", True)) for path in before]
    quality = {cell["method"]: cell["quality"] for cell in cells}
    assert quality == approx({"f-fast": 3.245019, "ilp": 3.473197})
    table = fastopt.bench("four-diners", "f-fast", rounds=3, workers=1, out=folder)
    assert table["quality"].item() == quality["f-fast"]
    assert {path: path.read_bytes() for path in before} == before


def test_instance_format_1_with_rules():
    stored, built_in = fastopt.load(FORMATS / "instance-1-rules"), fastopt.load("sign-up")
    drama = stored.capacities.set_index("service").loc["drama"]
    assert (drama["capacity"], drama["minimum"], drama["clash"]) == (5, 3, "Mon; Tue")
    assert stored.capacities.equals(built_in.capacities)
    assert fastopt.assign(stored).places.equals(fastopt.assign(built_in).places)


def test_library_record_format_2(cli):
    (row,) = cli("verify", FORMATS / "record-2", "--json").json["instances"]
    assert (row["verdict"], row["evaluated"]) == ("ok", 5)
    assert all(value["proven"] for value in row["values"] if value["model"] != "horizon")


def test_ledger_format_1_with_an_amendment(tmp_path):
    ledger = fastopt.Ledger(shutil.copy(FORMATS / "ledger-1-amended.db", tmp_path))
    assert list(ledger.status().users["fairness"]) == approx([1 / 3, 1 / 2, -3 / 4, 1 / 6])
    assert ledger.amend(["bob"], "mon") == []
    assert ledger.next("four-diners", "mon", user_ties="random").state == "already recorded"
    assert ledger.next("four-diners", "wed").summary()["round"] == 3


def test_ledger_format_2(tmp_path):
    ledger = fastopt.Ledger(shutil.copy(FORMATS / "ledger-2.db", tmp_path))
    ratings = {"ann": ["deli", "wok"], "bob": ["deli", "wok"], "cyd": ["deli"]}
    wishes, second = fastopt.load(ratings=ratings, capacity=1), 1 / math.log2(3)
    users = ledger.status().users
    assert list(users["rounds"]) == [2, 3, 3]
    assert list(users["satisfaction"]) == approx([second / 2, 2 * second / 3, 2 / 3])
    assert ledger.lists("wed")[["user", "service"]].to_numpy().tolist() == [
        ["ann", "wok"],
        ["cyd", "deli"],
    ]
    assert list(ledger.explain("ann", "tue")["outcome"]) == ["absent"]
    assert ledger.assign(wishes, "mon").state == "already recorded"
    assert "ann" in set(ledger.assign(wishes, "thu").places["user"])
    assert [ledger.undo(), ledger.undo()] == ["thu", "wed"]
    assert list(ledger.status().users["satisfaction"]) == approx([0, second, 1 / 2])


def test_instance_format_2():
    timeline = fastopt.load(FORMATS / "instance-2")
    assert timeline.periods["period"].tolist() == ["2031-05-05", "2031-05-06"]
    assert timeline.ratings["rating"].tolist() == [5, 3, 4, 4, 2]
    assert [timeline.at(k).capacity.tolist() for k in (1, 2)] == [[1, 1], [1, 2]]


def test_ledger_format_3(tmp_path):
    ledger = fastopt.Ledger(shutil.copy(FORMATS / "ledger-3.db", tmp_path))
    second = 0.5 / math.log2(3)
    assert ledger.history.received == approx([2, 1 + second])
    assert ledger.history.lottery == approx([1.5, 1.5 + second])
    tuesday = fastopt.load(FORMATS / "instance-2").at(2)
    assert ledger.next(tuesday, "tue", "max-min").state == "already recorded"
    ledger.undo()
    assert ledger.history.received.tolist() == [1, 0]
