"""A grid's avoidable losses and matched gaps, and methods that are named by their address."""

import json

import pandas as pd
import pytest
from pytest import approx

import fastopt
from fastopt.exact.problems import many_rounds
from fastopt.grid import running
from fastopt.grid.task import perform

NEEDIEST = '''
import fastopt

def neediest(round):
    """Worst off first."""
    need = -round.base[round.pairs.user]
    return fastopt.Allocation(round.pairs.best_per_service(need, round.quota))

greedy, number = neediest, 3
'''


@pytest.fixture(autouse=True)
def performed(monkeypatch):
    """Run the tasks in this process, and keep their figures."""
    done = []

    def run_here(tasks, _):
        for task in tasks:
            done.append(perform(task.instance, task.arguments, fastopt.__version__))
            yield task, done[-1]

    monkeypatch.setattr(running, "run_locally", run_here)
    return done


@pytest.mark.parametrize(("attendance", "solves"), [(None, 1), (0.6, 2)])
def test_the_losses_are_those_of_compare_from_one_ceiling(attendance, solves, performed):
    methods, options = "f-fast,random,greedy", {"rounds": 4, "attendance": attendance}
    table = fastopt.bench("lunch-hour", methods, seeds=[0, 1], ceiling=True, **options)
    assert sum("ceiling" in figures for figures in performed) == solves
    for seed, rows in table.groupby("seed"):
        expected = fastopt.compare("lunch-hour", methods, seed=seed, **options).table
        for name in ("avoidable_loss", "price_of_fairness"):
            assert list(rows[name]) == approx(list(expected[name]), nan_ok=True)


def test_matched_gaps_are_stored_and_resumed(tmp_path, performed):
    options = {"rounds": 4, "matched_gap": True}
    first, again = (
        fastopt.bench("four-diners", "f-fast", out=tmp_path, ceiling=True, **options) for _ in "12"
    )
    expected = fastopt.compare("four-diners", "f-fast", **options).table["matched_gap"].item()
    assert (first["matched_gap"].item(), first["matched_status"].item()) == (expected, "optimal")
    assert (first.equals(again), len(performed)) == (True, 2)
    assert "matched_gap" not in fastopt.bench("four-diners", "f-fast", rounds=4, out=tmp_path)


def test_a_ceiling_that_fails_keeps_the_run(monkeypatch):
    monkeypatch.setattr(many_rounds, "MAX_ENTRIES", 1)
    row = fastopt.bench("lunch-hour", "f-fast", rounds=2, attendance=0.5, ceiling=True).iloc[0]
    assert (row["quality"] > 0, "its ceiling failed" in row["error"]) == (True, True)


@pytest.mark.parametrize(
    ("flags", "idle"),
    [("", "f-fast, planned"), ("--attendance 0.5", None), ("--ties random", None)],
)
def test_seeds_that_change_nothing_get_a_note(flags, idle, cli):
    said = cli(
        f"bench four-diners --methods f-fast,random,planned --seeds 0,1 --rounds 2 {flags}"
    ).err
    assert f"cannot change the results of {idle} here" in said if idle else "cannot" not in said


@pytest.mark.parametrize("address", ["my_rules.py:neediest", "my_rules:neediest"])
def test_a_method_by_its_address(address, cli, write, monkeypatch):
    monkeypatch.syspath_prepend("nowhere")  # so that the path is restored
    exec(NEEDIEST, names := {})
    write(NEEDIEST, "my_rules.py")
    expected = fastopt.run("lunch-hour", names["neediest"], rounds=3).quality
    found = [
        cli(f"run lunch-hour --method {address} --rounds 3 --json").json,
        cli(f"compare lunch-hour --methods random,{address} --rounds 3 --json").json["methods"][1],
        cli(f"bench lunch-hour --methods {address} --rounds 3 --json").json["cells"][0],
    ]
    assert [(row["method"], row["quality"]) for row in found] == [("neediest", expected)] * 3
    assert cli(f"next lunch-hour --method {address} --ledger a.db --round-id mon").code == 0


def test_a_name_that_is_taken_gives_way_to_the_address(cli, write):
    write(NEEDIEST, "mine.py")
    rows = cli("compare --methods greedy,mine.py:greedy --rounds 2 --json").json["methods"]
    assert [row["method"] for row in rows] == ["greedy", "mine.py:greedy"]


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("other.py:neediest", "There is no file other.py"),
        ("mine.py:needy", "has no 'needy'"),
        ("mine.py:number", "is not a function"),
        ("broken.py:f", "Cannot import broken.py: SyntaxError"),
        ("no_such_module:f", "ModuleNotFoundError"),
    ],
)
def test_a_bad_address(address, cause, cli, write):
    write(NEEDIEST, "mine.py")
    write("def f(:", "broken.py")
    outcome = cli(f"run lunch-hour --method {address}")
    assert (outcome.code, cause in outcome.err) == (2, True)


@pytest.mark.slow
def test_a_worker_process_imports_it_for_itself(cli, write, monkeypatch):
    from fastopt.grid.local import run_locally

    monkeypatch.setattr(running, "run_locally", run_locally)
    write(NEEDIEST, "mine.py")
    outcome = cli("bench four-diners --methods mine.py:neediest --ceiling --workers 1 --json")
    assert pd.notna(json.loads(outcome.out)["cells"][0]["avoidable_loss"])


def test_a_copy_of_greedy_is_treated_as_greedy_and_neither_leads(cli):
    def mine(round):
        return fastopt.Allocation(round.pairs.best_per_service(round.pairs.value, round.quota))

    names = ["lunch-hour", "four-diners"]
    summary = fastopt.summarise(
        fastopt.bench(names, [mine, "greedy", "f-fast"], rounds=10, ceiling=True)
    )
    rows = summary.table.set_index("method")
    assert list(rows.index) == ["f-fast", "mine", "greedy"]
    assert rows.loc["mine"].equals(rows.loc["greedy"])
    assert "mine: above the ceiling by being unfair on 2 instances." in summary.notes
    said = cli("bench lunch-hour --methods greedy,random --rounds 2 --ceiling").err
    assert "Above the ceiling by being unfair: greedy." in said
