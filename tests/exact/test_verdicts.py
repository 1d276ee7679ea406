"""Constraints under which a verdict was once false, each with its right value."""

from dataclasses import replace

import highspy
import pyomo.environ as pyo
import pytest
from ortools.sat.python import cp_model
from pytest import approx

import fastopt
from fastopt.algorithms import branch_and_cut
from fastopt.exact.problems import fair_ilp
from fastopt.exact.solvers import unsafe_options
from fastopt.exact.solvers.pyomo.contrib import HighsBackend
from fastopt.simulation import gaps
from fastopt.support.deadline import Deadline
from fastopt.support.errors import RefutedClaimWarning
from tests.helpers import need_solver
from tests.helpers.literal import World

PAIR = {"ann": {"deli": 3, "wok": 4}, "bob": {"deli": 5, "wok": 1}}
THREE = "ann", "bob", "cyd"
ANY_SOLVER = pytest.mark.parametrize("name", ["auto", "highs", "cpsat", "cbc", "glpk", "scip"])


def outcomes_of_pair():
    """Ann's quality and the objective at weight 1, for all ways to share 20 rounds."""
    world = World(PAIR, {"deli": 1, "wok": 1}, 5)
    for deli, wok in ((deli, wok) for deli in range(21) for wok in range(21)):
        own = [("ann", "deli")] * deli + [("ann", "wok")] * wok
        grants = own + [("bob", "deli")] * (20 - deli) + [("bob", "wok")] * (20 - wok)
        end = world.after([*PAIR] * 20, grants)
        yield world.quality(own) / 20, world.quality(grants) / 20 - 2 * end.variance()


@pytest.mark.parametrize("floor", [0.5, 1, 1.6])
def test_a_floor_on_the_objective_holds_with_the_true_penalty(solver, floor):
    model = fastopt.build(
        fastopt.load(ratings=PAIR, capacity=1), "horizon", rounds=20, fill="none", solver=solver
    )
    model.require(model.objective, at_least=floor)
    model.objective = model.quality("ann")
    found, best = model.solve(), max(own for own, usual in outcomes_of_pair() if usual >= floor)
    assert (found.status, found.objective) == ("optimal", approx(float(best)))
    assert found.quality - 2 * found.variance >= floor


def test_a_native_limit_on_the_penalty_holds_with_the_true_one(solver):
    model = fastopt.build(
        fastopt.load(ratings=PAIR, capacity=1), "horizon", rounds=20, solver=solver
    )
    if solver == "cpsat":
        model.native.add(model.native.total_penalty <= round(0.3 * model.native.scale))
    else:
        model.native.calm = pyo.Constraint(expr=model.native.total_penalty <= 0.3)
    model.objective = model.quality("ann")
    found = model.solve()
    assert (found.status, 2 * found.variance) == ("optimal", approx(0.18))


def test_a_cap_on_the_objective_is_never_met_by_overstating_the_penalty(diners, solver):
    def capped(form):
        model = fastopt.build(diners, "fair-ilp", form=form, solver=solver, fill="none")
        model.require(model.objective, at_most=1)
        model.objective = model.quality()
        return model.solve()

    compact, exact = capped("compact"), capped("subsets")
    assert (exact.status, exact.quality - 4 * exact.variance <= 1) == ("optimal", True)
    assert compact.objective is None or compact.quality - 4 * compact.variance <= 1
    assert compact.status == "optimal" or "`form='subsets'`" in compact.note


def test_tenths_add_up_on_the_priced_route():
    def rules(model):
        model.require_grants("ann", at_least=1)
        model.require_grants("bob", at_least=1)
        model.require_grants("cyd", at_most=0)
        model.require({("ann", "deli"): 1, ("bob", "deli"): 2, ("cyd", "deli"): 10}, at_most=3)

    instance = fastopt.load(ratings={user: {"deli": 5} for user in THREE}, capacity=2)
    found = fastopt.solve(instance, "fair-ilp", constraints=rules)
    assert (found.status, found.route, found.objective) == ("optimal", "pricing", approx(0.5))


@ANY_SOLVER
@pytest.mark.parametrize(
    ("cost", "places"), [(333_333.34, 2), (333_333.333_34, 2), (333_333.33, 3)]
)
def test_a_budget_that_is_missed_by_a_hair(name, cost, places):
    need_solver(name)
    instance = fastopt.load(ratings={user: {"lab": 5} for user in THREE}, capacity=3)
    costs = {(user, "lab"): cost for user in THREE}
    found = fastopt.solve(
        instance, "assign", solver=name, constraints=lambda m: m.require(costs, at_most=1e6)
    )
    assert (found.status, len(found.lists)) == ("optimal", places)
    assert name != "auto" or found.route == ("branching" if places == 2 else "flow")


@ANY_SOLVER
@pytest.mark.parametrize("is_expression", [False, True])
def test_an_exact_sum_of_amounts_that_span_eight_powers_of_ten(name, is_expression):
    need_solver(name)
    ratings = {"ann": {"deli": 5, "pub": 4}, "bob": {"pub": 5}, "cyd": {"wok": 3, "deli": 5}}
    model = fastopt.build(fastopt.load(ratings=ratings, capacity=1, top_n=2), solver=name)
    pairs = ("bob", "pub"), ("ann", "deli"), ("cyd", "deli"), ("cyd", "wok"), ("ann", "pub")
    costs = dict(zip(pairs, [0.0406, 0.0017, 67.0633, 18.7949, 64426.9089], strict=True))
    total = (
        sum(cost * model.grant(*pair) for pair, cost in costs.items()) if is_expression else costs
    )
    model.require(total, at_least=64512.7671, at_most=64512.7671)
    found = model.solve()
    assert (found.status, found.objective) == ("optimal", approx(1.883302, abs=1e-6))


def test_many_large_amounts_do_not_overflow_cpsat():
    instance = fastopt.load(ratings={f"u{k}": {"lab": 1} for k in range(300)}, capacity=300)
    costs = {(f"u{k}", "lab"): 999_999.5 for k in range(300)}
    found = fastopt.solve(
        instance, "whole-list", solver="cpsat", constraints=lambda m: m.require(costs, at_most=1e7)
    )
    assert (found.status, found.objective) == ("optimal", 10)


def test_the_heaviest_weight(solver):
    tastes = "0321 1041 3550 0424 0521 3104 5101 5005 4034 0452 5011 1031 3201 1130 1510 5530 0251"
    tastes += " 0152 4150 3430"
    ratings = {
        f"u{user:03}": {f"s{k:02}": int(digit) for k, digit in enumerate(digits) if digit != "0"}
        for user, digits in enumerate(tastes.split())
    }
    data = {"ratings": ratings, "top_n": 3, "scores": True}
    data["capacities"] = {"s00": 10, "s01": 0, "s02": 1, "s03": 11}
    absent = (4, 10, 14, 16), (5, 8, 17, 18)
    arrivals = [[f"u{user:03}" for user in range(20) if user not in away] for away in absent]
    found = fastopt.solve(
        fastopt.load(**data),
        "fair-ilp",
        penalty="worst",
        fairness_weight=1e6,
        after=fastopt.run(fastopt.load(**data, arrivals=arrivals), "d-fast"),
        solver=solver,
        constraints=lambda model: model.require_quality("u000", at_least=0.5),
    )
    assert (found.status, found.objective) == ("optimal", approx(-47_272_717.87, abs=0.05))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("cpsat", {"fix_variables_to_their_hinted_value": True}),
        ("cpsat", {"use_lns": True}),
        ("cpsat", {"use_exact_lp_reason": False}),
        ("cpsat", {"extra_subsolvers": ["objective_shaving"]}),
        ("highs", {"solve_relaxation": "true"}),
        ("highs", {"mip_feasibility_tolerance": 0.1}),
        ("highs", {"small_matrix_value": 0.01}),
        ("highs", {"solver": "pdlp"}),
    ],
)
def test_an_option_that_can_void_a_proof_is_refused(diners, name, options):
    with pytest.raises(fastopt.InputError, match=r"Leave (it|them|that option) out"):
        fastopt.solve(diners, solver=name, solver_options=options)


def test_the_unsafe_options_exist_and_their_defaults_pass(diners):
    highs, parameters = highspy.Highs(), cp_model.CpSolver().parameters
    names = [name for each in unsafe_options._FOR_HIGHS for name in each.names.split()]
    defaults = {name: highs.getOptionValue(name)[1] for name in names}
    assert fastopt.solve(diners, solver="highs", solver_options=defaults).status == "optimal"
    names = [name for each in unsafe_options._FOR_CPSAT for name in each.names.split()]
    assert [name for name in names if not hasattr(parameters, name)] == []


def test_another_solvers_options_cannot_void_a_proof(lunch):
    need_solver("scip")

    def bonus(model):
        model.objective += 0.5 * model.quality(services="sushi")

    best = fastopt.solve(lunch, constraints=bonus).objective
    found = fastopt.solve(
        lunch,
        solver="scip",
        constraints=bonus,
        solver_options={"numerics/infinity": 1e10, "numerics/epsilon": 1e-3},
    )
    assert (found.status, found.objective) == ("optimal", approx(best))


def lie_in_the_first_setting(monkeypatch, **lies):
    solve = HighsBackend.solve

    def lying(self, model, deadline, controls):
        answer = solve(self, model, deadline, controls)
        return answer if controls.is_confirming else replace(answer, **lies)

    monkeypatch.setattr(HighsBackend, "solve", lying)


def test_a_solvers_infeasible_needs_a_second_setting(diners, monkeypatch):
    lie_in_the_first_setting(monkeypatch, status=fastopt.Status.INFEASIBLE, grants=None, bound=None)
    found = fastopt.solve(
        diners, constraints=lambda m: m.require_grants("bob", "grill", at_least=1)
    )
    assert (found.status, found.objective) == ("optimal", approx(2.788662))


def test_an_infeasible_that_is_not_confirmed_is_unknown(diners, monkeypatch):
    solve = HighsBackend.solve

    def out_of_time(self, model, deadline, controls):
        answer = solve(self, model, deadline, controls)
        return replace(answer, status=fastopt.Status.UNKNOWN) if controls.is_confirming else answer

    monkeypatch.setattr(HighsBackend, "solve", out_of_time)
    found = fastopt.solve(diners, constraints=lambda m: m.require_grants(at_least=9))
    assert (found.status, "did not confirm" in found.note) == ("unknown", True)


@pytest.mark.parametrize("model", ["fair-ilp", "assign"])
def test_a_fast_routes_infeasible_needs_a_second_route(diners, monkeypatch, model):
    def constraints(model):
        model.require_grants("bob", "grill", at_least=1)
        model.require_grants("ann", "grill", at_most=0)
        model.require_grants("dev", at_most=1)

    best = fastopt.solve(diners, model, constraints=constraints)
    none = fair_ilp.RawResult("pricing", fastopt.Status.INFEASIBLE, "")
    monkeypatch.setattr(fair_ilp, "prove_under", lambda *_: none)
    monkeypatch.setattr(branch_and_cut.BranchAndCut, "_solve", lambda *_: (-float("inf"), None))
    with pytest.warns(RefutedClaimWarning, match="found no answer"):
        found = fastopt.solve(diners, model, constraints=constraints)
    assert (found.status, found.route) == ("optimal", "pyomo")
    assert (best.route != "pyomo", found.objective) == (True, approx(best.objective))


def test_a_bound_that_is_too_low_warns_and_is_an_error_in_these_tests(lunch, monkeypatch):
    best, prove = fastopt.solve(lunch, "fair-ilp"), fair_ilp.prove

    def five_too_low(*arguments):
        return replace(answer := prove(*arguments), bound=answer.bound - 5)

    monkeypatch.setattr(fair_ilp, "prove", five_too_low)
    with pytest.raises(RefutedClaimWarning):
        fastopt.solve(lunch, "fair-ilp")
    with pytest.warns(RefutedClaimWarning, match="The route pricing gave the bound"):
        found = fastopt.solve(lunch, "fair-ilp")
    assert (found.route, found.objective) == ("pyomo", approx(best.objective))
    assert "please report it" in found.note


def test_a_method_that_beats_the_bound_of_its_objective_gap_warns(diners, monkeypatch):
    judge = gaps.judge
    monkeypatch.setattr(gaps, "judge", lambda *given: judge(*given)._replace(objective=3.0))
    with pytest.warns(RefutedClaimWarning):
        row = fastopt.run(diners, rounds=1, objective_gap=True).rounds.iloc[0]
    assert (row.fair_ilp_status, row.fair_ilp_bound) == ("feasible", approx(3.473197))


def test_a_changed_penalty_is_an_objective_of_ones_own(diners):
    model = fastopt.build(diners, "fair-ilp", form="compact")
    model.native.total_penalty.expr = 0
    assert model.solve().objective == approx(3.473197)


def test_an_answer_that_misses_by_a_hair_is_not_kept_when_time_runs_out(monkeypatch):
    run, runs = HighsBackend._run, []

    def last_run(*arguments):
        runs.append(run(*arguments))
        monkeypatch.setattr(Deadline, "remaining", 0.0)
        return runs[-1]

    model = fastopt.build(fastopt.load(ratings={"ann": ["wok"]}, capacity=1), "ilp", solver="highs")
    model.native.limit = pyo.Constraint(expr=2000 * model.grant("ann", "wok") >= 2000.0000001)
    monkeypatch.setattr(HighsBackend, "_run", last_run)
    assert model.solve().objective is None
    assert runs[0].status == "optimal"
