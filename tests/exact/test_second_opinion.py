"""`check=True` on the models with fractions, which CP-SAT cannot take."""

from dataclasses import replace

import pyomo.environ as pyo
import pytest
from pytest import approx

import fastopt
from fastopt.exact.solvers.pyomo.contrib import HighsBackend
from tests.exact.test_long_run import poorest


def no_sushi_for_ada(model):
    model.require_grants("ada", "sushi", at_most=0.2)


def least_for_ada(model):
    model.native.objective.deactivate()
    model.native.mine = pyo.Objective(expr=model.quality("ada") + 1, sense=pyo.minimize)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("ceiling", {"floor": "lottery"}),
        ("ceiling", {"floor": "lottery", "solver": "highs"}),
        ("ceiling", {"constraints": no_sushi_for_ada}),
        ("ceiling", {"constraints": least_for_ada}),
        ("long-run", {"measure": "worst_tenth", "level": 1}),
        ("long-run", {"measure": "worst_tenth", "level": 3}),
        ("long-run", {"measure": "gini", "level": 0.06}),
        ("long-run", {"measure": poorest, "level": 1}),
    ],
)
def test_or_tools_checks_what_highs_has_solved(lunch, model, options):
    found = fastopt.solve(lunch, model, check=True, **options)
    second = found.check.proof
    assert (found.check.verdict, second.solver, second.status) == ("agree", "glop", found.status)
    assert second.objective == approx(found.objective)


def test_a_false_infeasible_from_highs_is_caught(lunch, monkeypatch):
    run = HighsBackend._run

    def refusing(*arguments):
        return replace(run(*arguments), status=fastopt.Status.INFEASIBLE, bound=None)

    monkeypatch.setattr(HighsBackend, "_run", refusing)
    found = fastopt.solve(lunch, "long-run", measure="worst_tenth", level=1.05, check=True)
    assert (found.status, found.check.verdict) == ("infeasible", "disagree")


def test_a_check_leaves_the_first_answer_in_the_variables(lunch):
    model = fastopt.build(lunch, "long-run")
    model.objective = model.quality("ada")  # under which most shares are free
    found = model.solve(check=True)
    assert found.check.verdict == "agree"
    assert [each.value for each in model.native.grant.values()] == approx(found.shares["share"])


def test_whole_variables_are_not_checked_as_fractions(lunch):
    model = fastopt.build(lunch, "long-run")
    model.grant("ada", "sushi").domain = pyo.Binary
    assert model.solve(check=True).check.verdict == "not checked"
