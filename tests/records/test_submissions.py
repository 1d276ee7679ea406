"""`verify --solution`, which judges anybody's solution."""

import json
import shutil

import pandas as pd
import pytest
from pytest import approx

import fastopt
from fastopt.records.benchmarks import models_of
from fastopt.support.library import LIBRARY

STORED = [
    (name, model)
    for name in ("four-diners", "four-diners-dynamic")
    for model in models_of(fastopt.load(name), 2)
]


@pytest.mark.parametrize(("name", "model"), STORED)
def test_a_stored_solution_equals_its_record(name, model, cli):
    found = cli(
        f"verify {name} --model {model} --json --solution", LIBRARY / name / f"best-{model}.csv"
    ).json
    assert (found["feasible"], found["gap"]) == (True, approx(0, abs=1e-6))
    assert found["beats_record"] is (
        None if name.endswith("dynamic") and model == "fair-ilp" else False
    )


@pytest.mark.parametrize("model", ["ilp", "fair-ilp", "whole-list", "ceiling", "horizon"])
def test_what_solve_writes_is_a_solution(model, cli):
    rounds = "--rounds 10" * (model == "horizon")
    solved = cli(f"solve walk-in-clinic --model {model} {rounds} --out x.csv --json").json
    found = cli(f"verify walk-in-clinic --model {model} --solution x.csv --json").json
    assert found["objective"] == approx(solved["objective"])


def test_a_timelines_ceiling_is_a_solution(cli):
    timeline = fastopt.load("four-diners").varied(rounds=4, noise=1, attendance=0.75)
    fastopt.save(timeline, "log")
    solved = cli("solve log --model ceiling --out x.csv --json").json
    found = cli("verify log --model ceiling --solution x.csv --json").json
    assert (found["objective"], found["gap"]) == approx((solved["objective"], 0), abs=1e-6)


def test_a_heuristics_lists_have_its_quality_gap(cli):
    run = cli("run lunch-hour --rounds 1 --out day --json").json
    found = cli("verify lunch-hour --model ilp --solution day/lists.csv --json").json
    assert (found["objective"], found["gap"]) == approx((run["quality"], run["quality_gap"]))


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ("amy,window\nben,window\namy,aisle", "window has 2 grants, and its quota is 1"),
        ("amy,window", "aisle has 0 grants, and its quota is 1"),
    ],
)
def test_an_infeasible_one_says_why(rows, reason, cli, write):
    write(f"user,service\n{rows}\n", "x.csv")
    outcome = cli("verify two-friends --model ilp --solution x.csv")
    assert (outcome.code, reason in outcome.out) == (1, True)


def test_beating_a_record_and_having_none(cli, tmp_path):
    folder = shutil.copytree(LIBRARY / "two-friends", tmp_path / "mine")
    record = json.loads((folder / "record.json").read_text())
    record["best_known"][0] |= {"objective": 1.5, "status": "feasible"}
    (folder / "record.json").write_text(json.dumps(record))
    command = "verify mine --model ilp --solution mine/best-ilp.csv --json"
    assert cli(command).json["beats_record"] is True
    (folder / "record.json").unlink()
    assert [cli(command).json[key] for key in ("beats_record", "bound")] == [None, approx(2)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("user,service\nzoe,window", "zoe"),
        ("round,user,service\n2,amy,window", "ends at round 1"),
        ("user,service,grant\namy,window,", "is no grant"),
    ],
)
def test_a_bad_file_is_bad_input_and_no_verdict(text, cause, cli, write):
    outcome = cli("verify two-friends --model ilp --solution", write(text, "x.csv"))
    assert (outcome.code, cause in outcome.err) == (2, True)


@pytest.mark.parametrize("name", ["four-diners", "four-diners-dynamic", "walk-in-clinic"])
@pytest.mark.parametrize("style", ["%.4f", "%.6f", "%.6g"])
def test_a_rounded_optimum_is_feasible_and_beats_nothing(name, style, cli):
    pd.read_csv(LIBRARY / name / "best-ceiling.csv").to_csv(
        "x.csv", index=False, float_format=style
    )
    outcome = cli(f"verify {name} --model ceiling --solution x.csv --json")
    found = outcome.json
    assert (found["feasible"], found["beats_record"]) == (True, False)
    assert 0 <= found["gap"] < 1e-4
    assert "record is wrong" not in outcome.out + outcome.err


SHARES = "ann,bistro,{}\nann,grill,{}\nbob,bistro,1\ncyd,grill,{}\ndev,bistro,{}\ndev,noodles,1"


@pytest.mark.parametrize(
    ("model", "rows", "reason"),
    [
        ("ceiling", SHARES.format(0.5, 0.333343, 0.666667, 0.5), "grill has 1.00001 grants"),
        ("ceiling", SHARES.format(0.5, 0.333343, 0.666657, 0.5), "2.9e-05, and not 0"),
        ("ceiling", SHARES.format(0.5, 0.3, 0.7, 0.5), "has a fairness of"),
        ("ceiling", SHARES.format(1.5, 0.3, 0.7, 0.5), "ann has 1.5 of bistro, and not a share"),
        ("whole-list", "ann,bistro,1\nann,grill,1\nann,noodles,1", "ann has 3 places"),
    ],
)
def test_a_miss_beyond_the_files_precision_is_named(model, rows, reason, cli, write):
    write(f"user,service,grant\n{rows}\n", "x.csv")
    outcome = cli(f"verify four-diners --model {model} --solution x.csv --json")
    assert outcome.code == 1
    assert reason in json.loads(outcome.out)["reason"]
