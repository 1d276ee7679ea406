"""Solvers beyond HiGHS and CP-SAT: each claims only what it has proven."""

import pyomo.environ as pyo
import pytest
from pyomo.opt import TerminationCondition
from pytest import approx

import fastopt
from fastopt.exact.solvers.pyomo import checks, legacy
from fastopt.exact.solvers.pyomo.backend import ended
from fastopt.exact.solvers.pyomo.contrib import HighsBackend
from fastopt.exact.whole_model import backend_named
from fastopt.support.deadline import Deadline
from tests.helpers import need_solver
from tests.helpers.hard_models import market_split, one_service


@pytest.fixture(params=["appsi_highs", "cbc", "glpk", "scip", "gurobi", "cplex_direct", "xpress"])
def name(request):
    need_solver(request.param)
    return request.param


def test_any_pyomo_solver_by_name(diners, name):
    found = fastopt.solve(diners, "fair-ilp", solver=name)
    assert (found.solver, found.route, found.status) == (name, "pyomo", "optimal")
    assert found.objective == approx(1.473197)
    impossible = fastopt.solve(
        diners, solver=name, constraints=lambda m: m.require_grants(at_least=9)
    )
    assert impossible.status == "infeasible"


@pytest.mark.slow
def test_a_search_that_cannot_finish_stops_and_claims_nothing(name):
    answer = backend_named(name).solve(market_split("highs"), Deadline(0.3))
    assert (answer.status, answer.grants) == ("unknown", None)


def test_the_bound_of_glpk_allows_for_its_tolerance(monkeypatch):
    """Without the time for a second search, that tolerance is too wide for a proof."""
    need_solver("glpk")
    monkeypatch.setattr(Deadline, "remaining", 0)
    answer = backend_named("glpk").solve(one_service("glpk", [3.0, 2.0], 1), Deadline(0))
    assert answer.bound == approx(3 + 3e-7, abs=1e-9)


def test_a_solver_of_unknown_tolerance_proves_nothing(diners, monkeypatch):
    need_solver("glpk")
    monkeypatch.delitem(legacy._SEARCHES, "glpk")
    found = fastopt.solve(
        diners, solver="glpk", constraints=lambda m: m.require_grants("cyd", at_most=0)
    )
    assert (found.status, found.solver_status) == ("feasible", str(TerminationCondition.optimal))
    assert "cannot tell what glpk has proven" in found.note


def together(model):
    model.native.together = pyo.Constraint(expr=model.native.grant[0] == model.native.grant[1])


def either(model):
    members = [model.native.grant[0], model.native.grant[3]]
    model.native.either = pyo.SOSConstraint(rule=lambda _: members, sos=1)


@pytest.mark.parametrize(
    ("first", "constraints", "fault"),
    [
        (0.6, lambda model: model.native, "has a fraction for grant[0]"),
        (1, together, "breaks the constraint together"),
        (1, either, "breaks the constraint either"),
        (1, lambda model: model.native.grant[0].setub(0), "breaks the bounds of grant[0]"),
    ],
)
def test_a_point_that_breaks_the_native_model_is_set_aside(
    diners, monkeypatch, first, constraints, fault
):
    def stop_early(self, model, *_):
        for pair, value in enumerate([first, 0, 0, 1, 0, 0, 1, 1]):
            model.grant[pair].set_value(value, skip_validation=True)
        return ended(fastopt.Status.FEASIBLE, "maxTimeLimit")

    monkeypatch.setattr(HighsBackend, "_run", stop_early)
    monkeypatch.setattr(checks, "_WITHOUT_SOS", ())
    found = fastopt.solve(diners, constraints=constraints)
    assert (found.status, found.lists) == ("unknown", None)
    assert fault in found.note
