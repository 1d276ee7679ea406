from dataclasses import replace

import pytest
from pytest import approx

import fastopt
from fastopt.exact.second_opinion import verdict_on
from tests.helpers import need_solver
from tests.helpers.cases import crowded


@pytest.fixture(scope="module")
def crowd():
    return crowded(users=150, services=12, top_n=4, capacity=30)


def test_the_log_is_the_solvers_and_leaves_the_output_alone(cli, solver):
    logged = cli(f"solve lunch-hour --model fair-ilp --form subsets --solver {solver} --log --json")
    assert logged.json["status"] == "optimal"
    assert {"highs": "Solving report", "cpsat": "CpSolverResponse"}[solver] in logged.err


def test_a_log_does_not_change_the_route(crowd, capsys):
    quiet = fastopt.solve(crowd, "fair-ilp")
    assert capsys.readouterr() == ("", "")
    logged = fastopt.solve(crowd, "fair-ilp", log=True)
    assert (logged.route, logged.objective) == (quiet.route, quiet.objective)
    assert "The status is optimal" in capsys.readouterr().err


@pytest.mark.slow
def test_threads_can_change_between_solves(lunch, solver, capsys):
    model = fastopt.build(lunch, "fair-ilp", solver=solver, form="subsets")
    objectives = [model.solve(threads=n).objective for n in (1, 2, 1)]
    assert objectives == approx([fastopt.solve(lunch, "fair-ilp").objective] * 3)
    for threads, options in ((1, {}), (2, {"threads": 2})):
        model.solve(log=True, **options)
        told = {"highs": f"across {threads} thread", "cpsat": f"num_workers: {threads}"}[solver]
        assert told in capsys.readouterr().err


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"penalty": "worst", "fairness_weight": 0.1},
        {"solver": "cpsat"},
        {"model": "horizon", "rounds": 5},
        {"form": "compact", "constraints": lambda model: model.native, "fairness_weight": 0.1},
    ],
    ids=["pricing", "floors", "cpsat", "horizon", "highs"],
)
def test_a_solve_that_the_gap_stops_is_feasible(crowd, options):
    options = {"model": "fair-ilp", **options}
    found = fastopt.solve(crowd, gap=0.3, **options)
    assert (found.status, 0 < found.gap <= 0.3) == ("feasible", True)
    assert "within a gap of 0.3" in found.note


@pytest.mark.parametrize("name", ["cbc", "glpk", "scip"])
def test_other_solvers_claim_nothing_false_under_a_gap(lunch, name):
    need_solver(name)
    best = fastopt.solve(lunch, "fair-ilp").objective
    options = {"form": "compact", "constraints": lambda model: model.native, "gap": 0.9}
    found = fastopt.solve(lunch, "fair-ilp", solver=name, time_limit=2, **options)
    assert found.objective <= best + 1e-9 <= found.bound + 2e-9


@pytest.mark.parametrize("model", ["fair-ilp", "horizon", "ceiling", "whole-list"])
def test_a_start_stands_in_where_there_is_no_time(crowd, model):
    options = {"rounds": 3, "attendance": 0.8} if model == "horizon" else {}
    best = fastopt.solve(crowd, model, gap=1e-3, **options)
    hurried = {"time_limit": 1e-9, "solver": "highs", "form": "compact", **options}
    if model in ("ceiling", "whole-list"):  # whose flows are too quick to be stopped
        crowd, best = "synthetic-toronto", fastopt.solve("synthetic-toronto", model)
    assert fastopt.solve(crowd, model, **hurried).objective < best.objective - 1e-6
    assert fastopt.solve(crowd, model, start=best, **hurried).objective == approx(best.objective)


def test_a_start_reaches_the_solver(lunch, solver, capsys):
    fastopt.solve(lunch, "fair-ilp", solver=solver, form="subsets", start="f-fast", log=True)
    assert {"highs": "user-supplied", "cpsat": "solution hint"}[solver] in capsys.readouterr().err


@pytest.mark.parametrize("model", ["ilp", "horizon", "whole-list"])
def test_a_method_can_start_any_model(diners, model):
    found = fastopt.solve(diners, model, solver="cpsat", start="f-fast")
    assert (found.status, found.note) == ("optimal", "")


def test_a_start_that_breaks_a_constraint_is_never_returned(diners):
    model = fastopt.build(diners)
    model.require_grants("cyd", "grill", at_most=0)
    found = model.solve(start="greedy")
    assert found.objective == approx(model.solve().objective)
    assert "start breaks a constraint" in found.note


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("auto", {"presolv": "off"}, "Did you mean 'presolve'"),
        ("highs", {"presolve": "of"}, "does not take 'of'"),
        ("highs", {"objective_bound": 1.0}, "proves nothing"),
        ("cpsat", {"random_sed": 1}, "Did you mean 'random_seed'"),
        ("cpsat", {"random_seed": "one"}, "does not take 'one'"),
        ("cpsat", {"cp_model_presolve": True}, "wrong optima"),
        *((name, {"nonsense": 1}, "refuses") for name in ("cbc", "glpk", "scip", "gurobi")),
    ],
)
def test_a_bad_solver_option_is_an_error(diners, name, options, message):
    need_solver(name)
    with pytest.raises(fastopt.InputError, match=message):
        fastopt.solve(diners, solver=name, solver_options=options, time_limit=1e-9)


@pytest.mark.parametrize(
    ("flags", "logged"),
    [
        ("--solver-options presolve=off", "Presolve is switched off"),
        ("--solver cpsat --solver-options search_branching=LP_SEARCH", "branching: LP_SEARCH"),
    ],
)
def test_solver_options_reach_the_solver(cli, flags, logged):
    assert logged in cli(f"solve four-diners --model fair-ilp --log {flags}").err


@pytest.mark.parametrize(
    ("flags", "second"),
    [
        *((f"--model {model}", "cpsat") for model in ("ilp", "fair-ilp", "horizon", "whole-list")),
        ("--model fair-ilp --solver cpsat", "highs"),
        ("--model ceiling", "highs"),
        ("--model ceiling --floor lottery", "glop"),
        ("--model ceiling --solver highs", "flow"),
    ],
)
def test_a_second_opinion_comes_from_the_other_solver(cli, flags, second):
    found = cli(f"solve four-diners --rounds 4 --check --json {flags}").json
    check = found["check"]
    assert (check["verdict"], check["proof"]["solver"]) == ("agree", second)
    assert check["proof"]["objective"] == approx(found["objective"])
    assert check["proof"]["route"] not in (found["route"], "heuristic")


def test_a_false_proof_is_found_out(cli, monkeypatch):
    from fastopt.exact.problems import fair_ilp

    def claims_too_little(round, settings, deadline):
        grants = fair_ilp.d_fast(round).granted
        bound = fair_ilp.weighted_objective(round, grants, settings)
        return fair_ilp.RawResult("pricing", fastopt.Status.OPTIMAL, "", grants * 1.0, bound)

    monkeypatch.setattr(fair_ilp, "prove", claims_too_little)
    outcome = cli("solve lunch-hour --model fair-ilp --check")
    assert (outcome.code, "Check: disagree" in outcome.out) == (1, True)


def test_verdicts(diners):
    proven = fastopt.solve(diners)
    rough = replace(proven, status="feasible", objective=1.0, bound=9.0)
    none = replace(proven, status="infeasible", objective=None, bound=None)
    pairs = [(proven, rough), (none, none), (none, rough), (replace(rough, bound=2.0), proven)]
    assert [verdict_on(*each) for each in pairs] == ["inconclusive", "agree", *["disagree"] * 2]
    opaque = fastopt.solve(diners, constraints=lambda model: model.native, check=True)
    assert opaque.check.verdict == "not checked"


def test_requirements_ride_on_pricing(crowd):
    lottery = fastopt.run(crowd, "random", rounds=1).lists.query("kind == 'top'")

    def rules(model):
        for user, count in lottery["user"].value_counts().items():
            model.require_grants(user, at_least=min(count, 2))
        model.require_quality(model.users[:30], at_least=40)

    priced, whole, free = (
        fastopt.solve(crowd, "fair-ilp", **options)
        for options in ({"constraints": rules}, {"constraints": rules, "form": "subsets"}, {})
    )
    assert (priced.status, priced.route, whole.route) == ("optimal", "pricing", "pyomo")
    assert priced.objective == approx(whole.objective, abs=1e-7)
    assert priced.objective < free.objective - 1
