"""What a solve does when time is short. How closely it keeps to the limit is in a benchmark."""

import itertools
import time

import numba
import numpy as np
import pytest
from pytest import approx

import fastopt
from fastopt.algorithms import min_cost_flow, transport
from fastopt.algorithms.flow_process import solve_apart
from fastopt.algorithms.lagrangian import rounding
from fastopt.analysis.specification import Specification
from fastopt.exact.problems.horizon import Horizon, HorizonAttempt
from fastopt.exact.problems.whole_list import WholeList
from fastopt.exact.solvers.interface import Controls
from fastopt.exact.solvers.pyomo import contrib
from fastopt.exact.whole_model import WholeModel, backend_named
from fastopt.support import interrupts
from fastopt.support.deadline import Deadline
from fastopt.support.errors import OutOfTimeError
from tests.helpers.cases import crowded
from tests.helpers.hard_models import market_split, one_service


@pytest.fixture(scope="module")
def crowd():
    return crowded(300, 30, top_n=4, capacity=50)


def test_compiling_does_not_count(monkeypatch):
    ticks = iter(range(10**9))
    monkeypatch.setattr(time, "perf_counter", lambda: next(ticks))
    deadline, before = Deadline(5), time.perf_counter()
    with numba.core.compiler_lock.global_compiler_lock:
        numba.njit(lambda x: x + 1)(1)
        for _ in range(100):
            time.perf_counter()
    assert deadline.elapsed < 10 < 100 < time.perf_counter() - before


def test_seconds_cover_the_work_before_the_solver(diners, monkeypatch):
    clock, prepare = time.perf_counter, HorizonAttempt.prepare

    def take_an_hour(*arguments):
        prepare(*arguments)
        monkeypatch.setattr(time, "perf_counter", lambda: clock() + 3600)

    monkeypatch.setattr(HorizonAttempt, "prepare", take_an_hour)
    monkeypatch.setattr(HorizonAttempt, "build", pytest.fail)
    found = fastopt.solve(diners, "horizon", form="compact")
    assert (found.seconds > 3600, found.solver_status) == (True, "no time left")


@pytest.mark.parametrize("model", ["ceiling", "horizon"])
def test_a_flow_that_is_cut_short_leaves_a_true_bound(crowd, monkeypatch, model):
    ceiling = fastopt.solve(crowd, "ceiling").objective
    monkeypatch.setattr(transport, "_MOST_ARCS_AT_ONCE", 0)
    found = fastopt.solve(crowd, model, time_limit=1e-9, form="compact")
    assert found.status == "feasible"
    assert found.objective < ceiling <= found.bound <= fastopt.solve(crowd, "ilp").bound


def test_a_horizon_is_rounded_to_its_quotas_without_any_time(crowd):
    problem = Horizon.stated(Specification(crowd, "horizon", {"rounds": 10}))
    (answer,) = problem.attempt().estimates(Deadline(0))
    assert problem.is_valid(answer.grants)
    (greediest,) = problem.attempt().fallbacks()
    assert problem.objective(greediest.grants) < problem.objective(answer.grants) < answer.bound


def test_a_long_flow_runs_in_a_process_that_can_be_killed(crowd):
    network = WholeList.stated(Specification(crowd, "whole-list", {"value": "score"})).network
    arrays = (
        network.tail,
        network.head,
        network.capacity,
        network.cost,
        network.supply,
        False,
    )
    assert np.array_equal(solve_apart(arrays, Deadline(60)), network.best_flow())
    with pytest.raises(OutOfTimeError):
        solve_apart(chain(3000), Deadline(1e-3))


def test_whole_list_falls_back_without_its_flow(crowd, monkeypatch):
    def give_up(*_):
        raise OutOfTimeError

    best = fastopt.solve(crowd, "whole-list").objective
    monkeypatch.setattr(min_cost_flow.Network, "best_flow", give_up)
    found = fastopt.solve(crowd, "whole-list", solver="flow")
    assert (found.status, found.objective <= best <= found.bound) == ("feasible", True)
    found = fastopt.solve(crowd, "whole-list")
    assert (found.route, found.solver, found.objective) == ("pyomo", "highs", approx(best))


def test_a_solver_that_overruns_is_left_behind(solver, monkeypatch):
    monkeypatch.setattr(interrupts, "_GRACE", -119.5)
    answer = backend_named(solver).solve(market_split(solver), Deadline(120))
    assert (answer.status, answer.solver_status) == ("unknown", "stopped at the time limit")


def test_what_highs_had_found_outlives_it(monkeypatch):
    def overrun(work, *_):
        work()
        raise OutOfTimeError

    monkeypatch.setattr(contrib, "run_interruptibly", overrun)
    model = one_service("highs", [1.0, 3.0, 2.0, 4.0], 2)
    answer = backend_named("highs").solve(model, Deadline(60), Controls(needs_presolve_off=True))
    assert (answer.status, list(answer.grants)) == ("feasible", [0, 1, 0, 1])
    assert answer.bound is None or answer.bound >= 7


@pytest.mark.parametrize("constraints", [None, lambda model: model.require_grants(at_least=1)])
def test_without_time_for_the_model_pricing_stands_in(crowd, solver, monkeypatch, constraints):
    priced = fastopt.solve(crowd, "fair-ilp", solver="pricing")
    monkeypatch.setattr(WholeModel, "fits", lambda *_: False)
    found = fastopt.solve(crowd, "fair-ilp", solver=solver, form="subsets", constraints=constraints)
    assert found.objective >= priced.objective
    assert found.bound == approx(priced.bound)


def test_a_gap_of_0_is_optimal(crowd, solver):
    found = fastopt.solve(crowd, "ilp", solver=solver, time_limit=1e-9)
    assert (found.status, found.route, found.gap, found.note) == ("optimal", "heuristic", 0, "")


def chain(length):
    """A network in which one unit must push every other one along."""
    user, ones = np.arange(length + 1), np.ones(2 * length + 1, np.int64)
    tail, head = np.append(user, user[1:]), np.append(np.maximum(user - 1, 0), user[1:])
    cost = -np.append(np.full(length + 1, 5), ones[:length]) << 30
    return tail, head + length + 1, ones, cost, np.repeat([1, -1], length + 1), True


@pytest.mark.parametrize("cap", [None, 1e-3])
def test_a_million_rounds_take_few_steps_between_looks_at_the_clock(lunch, monkeypatch, cap):
    changes, change = itertools.count(), rounding._change._function

    def counted(*arguments):
        assert next(changes) < 100_000
        change(*arguments)

    # As plain Python, so that the calls can be counted.
    for name in ("_mend_in_haste", "_improve", "_repair"):
        monkeypatch.setattr(rounding, name, getattr(rounding, name)._function)
    monkeypatch.setattr(rounding, "_change", counted)
    monkeypatch.setattr(rounding, "_mend", rounding._mend_in_haste)
    options = {"rounds": 10**6, "max_variance": cap}
    problem = Horizon.stated(Specification(lunch, "horizon", options))
    (answer,) = problem.attempt().estimates(Deadline(0.3))
    assert next(changes) > 0
    assert answer.grants is None or problem.is_valid(answer.grants)


@pytest.mark.parametrize("model", ["ceiling", "horizon"])
def test_rounds_that_cannot_be_drawn_in_time_are_refused(diners, model):
    with pytest.raises(fastopt.InputError, match="1,000,000 rounds would take longer"):
        fastopt.solve(diners, model, rounds=10**6, attendance=0.5, time_limit=1)
