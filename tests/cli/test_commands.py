import subprocess
import sys

import pandas as pd
import pytest
from pytest import approx

import fastopt
from fastopt.simulation.method_table import usual_methods
from tests.helpers import CASES

DINERS = CASES / "four-diners"


def test_compare_needs_no_arguments(cli):
    rows = {row["method"]: row for row in cli("compare --json").json["methods"]}
    assert list(rows) == usual_methods()
    assert rows["ilp"]["status"] == rows["fair-ilp"]["status"] == "optimal"
    assert rows["ilp"]["quality_gap"] == 0 < rows["f-fast"]["quality_gap"]
    assert rows["f-fast"]["variance"] < rows["random"]["variance"] < rows["ilp"]["variance"]


def test_the_table_shows_whole_figures_and_explains_them(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    out = cli("compare", DINERS, "--top-n 2 --methods f-fast,greedy").out
    assert all(
        text in out for text in ("3.24", "1.95%", "4.75%", "6.70%", "0.000200", "quality gap:")
    )


def test_compare_draws_a_figure(cli, tmp_path):
    assert cli("compare --methods f-fast,random --plot figure.png").code == 0
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")


def test_the_plot_has_a_line_for_each_method_and_a_log_scale(lunch):
    comparison = fastopt.compare(lunch, "f-fast,random", rounds=5)
    quality, variance = comparison.plot()
    assert [line.get_label() for line in quality.lines] == ["f-fast", "random", "ceiling"]
    assert variance.get_yscale() == "log"
    assert variance.lines[0].get_ydata()[-1] == comparison.runs["f-fast"].variance


def test_run_writes_the_tables(cli):
    summary = cli("run", DINERS, "--top-n 2 --method fair-ilp --rounds 2 --out r --json").json
    rounds = pd.read_csv("r/rounds.csv")
    assert {"round", "users", "quality", "variance", "seconds", "status", "bound"} <= set(rounds)
    assert rounds["objective"][0] == approx(1.473197)
    assert summary["quality"] == approx(rounds["quality"].mean())
    assert list(pd.read_csv("r/lists.csv")) == ["round", "user", "position", "service", "kind"]
    assert list(pd.read_csv("r/users.csv")) == ["user", "rounds", "quality", "fairness"]


def test_solve_reports_its_proof(cli, solver):
    found = cli("solve", DINERS, f"--top-n 2 --model fair-ilp --solver {solver} --json").json
    assert (found["status"], found["gap"]) == ("optimal", approx(0, abs=1e-9))
    assert [found[k] for k in ("objective", "bound", "quality")] == approx(
        [1.473197, 1.473197, 3.473197]
    )
    assert "optimal" in cli("solve", DINERS).out


def test_ids_are_not_read_as_markup_or_terminal_codes(cli, tmp_path):
    (tmp_path / "r.csv").write_text("user,service,rating\n[/red]\x1b[2J,x,1\nA,x,2\n")
    out = cli("run --ratings r.csv --capacity 1 --rounds 1").out
    assert "[/red]\\x1b[2J" in out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run nowhere --out o", "nowhere"),
        ("run --ratings absent.csv --capacity 1 --out o", "absent.csv"),
        ("run --out o", "--ratings"),
        ("run lunch-hour --method ffast --out o", "Did you mean 'f-fast'"),
        ("run lunch-hour --top-n 0 --out o", "--top-n"),
        ("run lunch-hour --rounds 0 --out o", "--rounds"),
        ("run lunch-hour --seed -1 --out o", "--seed"),
        ("run lunch-hour --attendance 1.5 --out o", "--attendance"),
        ("run lunch-hour --attendance 0 --out o", "--attendance"),
        ("run lunch-hour --fill all --out o", "fill rule"),
        ("run lunch-hour --tolerance -1 --out o", "--tolerance"),
        ("compare --methods f-fast,best --plot p.png", "'best'"),
        ("compare --methods ilp,ilp", "once"),
        ("compare --plot p.doc", ".png"),
        ("solve lunch-hour --model best", "'best'"),
        ("solve lunch-hour --solver nosuch", "'nosuch'"),
        ("solve lunch-hour --fairness-weight nan", "--fairness-weight"),
        ("solve lunch-hour --model ceiling --solver cpsat", "--solver highs"),
        ("solve lunch-hour --model ilp --solver flow", "--solver highs"),
        ("solve lunch-hour --max-variance 1", "horizon"),
        ("solve lunch-hour --model whole-list --value stars", "'stars'"),
        ("frontier --weights 1,x", "--weights"),
        ("export lunch-hour --out m.txt", ".mps"),
        ("solve lunch-hour --time-limit 0", "--time-limit"),
    ],
)
def test_bad_input_names_its_cause_and_leaves_nothing(cli, tmp_path, arguments, cause):
    code, out, err = cli(arguments)
    assert (code, out) == (2, "")
    assert cause in err
    assert list(tmp_path.iterdir()) == []


def test_a_model_too_large_to_build_is_refused(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("fastopt.exact.whole_model.MAX_VARIABLES", 10)
    code, _, err = cli("run lunch-hour --method fair-ilp --form subsets --out o")
    assert (code, list(tmp_path.iterdir())) == (2, [])
    assert "too large to build" in err


def test_ctrl_c_exits_with_130_and_leaves_nothing(cli, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("fastopt.core.measures.user_table", interrupt)
    assert cli("run lunch-hour --out o").code == 130
    assert list(tmp_path.iterdir()) == []


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "fastopt", "compare", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"pandas", "numpy", "numba", "pyomo", "highspy", "ortools", "pyarrow"}


def test_frontier_prints_points_and_places_the_methods(cli, tmp_path):
    found = cli("frontier", DINERS, "--top-n 2 --rounds 6 --plot f.svg --json").json
    assert {point["status"] for point in found["points"]} == {"optimal"}
    assert {"matched_gap", "matched_gap_bound"} <= set(found["methods"][0])
    assert (tmp_path / "f.svg").exists()
    out = cli("frontier", DINERS, "--top-n 2 --rounds 1 --caps 0.01 --weights 1").out
    assert "No schedule under the cap 0.01: infeasible" in out


def test_compare_explains_a_figure_above_the_ceiling(cli):
    out = cli("compare", DINERS, "--top-n 2 --rounds 1 --methods f-fast --matched-gap").out
    assert "Above the ceiling by being unfair: f-fast" in out
    assert "matched gap:" in out


def test_solve_writes_the_schedule_or_says_that_there_is_none(cli, tmp_path):
    arguments = "solve", DINERS, "--top-n 2 --model horizon --out s.csv --max-variance"
    code, out, _ = cli(*arguments, "0 --rounds 1")
    assert (code, "infeasible" in out, list(tmp_path.iterdir())) == (1, True, [])
    assert cli(*arguments, "0 --rounds 6").code == 0
    assert pd.read_csv("s.csv")["round"].max() == 6


def test_solve_sets_the_heuristics_beside_the_whole_list(cli):
    found = cli("solve lunch-hour --model whole-list --json").json
    assert all(row["objective"] < found["objective"] for row in found["heuristics"])


def test_export_writes_the_model_and_its_names(cli, tmp_path):
    assert cli("export lunch-hour --model fair-ilp --out m.lp").code == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["m.lp", "m.lp.variables.csv"]


@pytest.mark.parametrize("command", ["", "compare", "solve", "assign", "next"])
def test_help_shows_no_value_for_a_switch(cli, command):
    shown = cli(f"{command} --help").out
    assert ("--help" in shown, "bool" in shown.lower()) == (True, False)


def test_a_number_of_caps(cli):
    command = "frontier four-diners --rounds 3 --weights 0 --cap-count 2"
    assert (cli(command).code, cli(f"{command} --caps 1").code) == (0, 2)
