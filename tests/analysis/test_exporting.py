import re
import subprocess

import highspy
import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx

import fastopt
from tests.helpers import need_solver
from tests.helpers.cases import crowded, make_case


def solved_by_highspy(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.setOptionValue("mip_rel_gap", 0)
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs


def solve_model(path, reader):
    if reader == "highs":
        return solved_by_highspy(path).getObjectiveValue()
    answer = path.with_name("answer.txt")
    command, pattern = {
        "cbc": (["cbc", path, "solve", "solu", answer], r"Optimal - objective value (\S+)"),
        "glpk": (
            ["glpsol", "--lp" if path.suffix == ".lp" else "--freemps", path, "-o", answer],
            r"OPTIMAL\nObjective:.* = (\S+)",
        ),
    }[reader]
    subprocess.run(command, check=True, capture_output=True)
    return float(re.search(pattern, answer.read_text())[1])


@pytest.mark.slow
@pytest.mark.parametrize("reader", ["highs", "cbc", "glpk"])
@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("ilp", {}),
        ("ilp", {"constraints": lambda model: model.require_grants("3", at_most=0)}),
        ("fair-ilp", {}),
        ("fair-ilp", {"form": "compact"}),
        ("fair-ilp", {"penalty": "worst"}),
        ("ceiling", {}),
        ("horizon", {"rounds": 5}),
        ("horizon", {"rounds": 5, "max_variance": 0.05}),
        ("whole-list", {"value": "score"}),
    ],
)
def test_other_solvers_read_the_same_optimum(tmp_path, caplog, reader, model, options):
    need_solver(reader)
    instance = crowded(8, 4, top_n=3, capacity=4)
    expected = fastopt.solve(instance, model, **options).objective
    for name, sign, notes in (("model.lp", 1, []), ("model.mps", -1, ["The sign is turned"])):
        fastopt.export(instance, model, tmp_path / name, **options)
        assert sign * solve_model(tmp_path / name, reader) == approx(expected, abs=1e-5)
        assert [message.partition(":")[0] for message in caplog.messages] == notes


def test_the_table_maps_variables_to_awkward_ids(tmp_path):
    case = make_case(3, users=8, services=5, rounds=1, dynamic=False)
    table = fastopt.export(case.load(), "ilp", tmp_path / "m.lp")
    assert {"a b", "a_b"} <= set(table["user"])
    assert pd.read_csv(tmp_path / "m.lp.variables.csv", dtype=str).equals(table)
    highs = solved_by_highspy(tmp_path / "m.lp")
    value = dict(zip(highs.allVariableNames(), highs.allVariableValues(), strict=True))
    grants = [(row.user, row.service) for row in table.itertuples() if value[row.variable] > 0.5]
    assert case.world.quality(grants) == approx(highs.getObjectiveValue())


def test_a_model_whose_cuts_did_not_converge_is_called_a_bound(lunch, tmp_path, caplog):
    fastopt.export(lunch, "horizon", tmp_path / "m.lp", time_limit=1e-9)
    assert "only an upper bound" in caplog.text


def test_glpk_reads_an_integer_without_a_lower_bound(diners, tmp_path):
    need_solver("glpk")
    model = fastopt.build(diners)
    below = model.native.below = pyo.Var(domain=pyo.Integers)
    model.require(2 * below + model.grant("ann", "bistro"), at_least=-6.5)
    model.objective -= below
    model.export(tmp_path / "m.mps")
    subprocess.run(
        ["glpsol", "--freemps", "m.mps", "-o", "m.txt"], cwd=tmp_path, capture_output=True
    )
    found = re.search(r"INTEGER OPTIMAL\s+Objective: .* = (\S+)", (tmp_path / "m.txt").read_text())
    assert -float(found[1]) == approx(3 + 3.473197)
