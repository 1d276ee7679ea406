"""Ways in which the solvers mislead, hang or crash, and that fastopt must absorb."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest
from pytest import approx

import fastopt
from fastopt.exact.backend import Answer, Deadline
from fastopt.exact.cpsat import CpSatBackend
from fastopt.exact.highs import HighsBackend
from fastopt_models.cpsat import ilp as cpsat_ilp
from fastopt_models.data import Market
from fastopt_models.pyomo import ilp as pyomo_ilp
from tests.support.cases import make_case

BACKENDS = {"highs": (HighsBackend, pyomo_ilp), "cpsat": (CpSatBackend, cpsat_ilp)}


def python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def one_service(value, quota):
    users = np.arange(len(value))
    return Market(users, np.zeros_like(users), np.asarray(value), np.array([quota]))


@pytest.mark.parametrize("order", [("highs", "cpsat"), ("cpsat", "highs")])
def test_both_solvers_share_a_process_in_either_order(order):
    solves = f"[f.solve(f.load('lunch-hour'), solver=s).status.value for s in {order}]"
    assert python(f"import fastopt as f; print(*{solves})") == "optimal optimal"


def test_kernels_run_where_no_cache_folder_is_writable():
    code = "import fastopt as f; print(len(f.run(f.load('lunch-hour'), rounds=2).rounds))"
    # This locator accepts only notebook cells, so Numba finds no place for its cache.
    assert python(code, NUMBA_CACHE_LOCATOR_CLASSES="IPythonCacheLocator") == "2"


@pytest.mark.parametrize("size", [1e-9, 1e-7, 1])
def test_tiny_objectives_have_the_right_optimum(solver, size):
    backend, ilp = BACKENDS[solver]
    value = np.random.default_rng(0).uniform(0.5, 1, 40) * size
    answer = backend().solve(ilp.build(one_service(value, 7)), Deadline(60))
    assert set(np.flatnonzero(answer.grants > 0.5)) == set(np.argsort(-value)[:7])
    assert answer.bound == approx(np.sort(value)[-7:].sum(), rel=1e-6, abs=0)


def test_an_invalid_cpsat_model_is_an_error_with_the_reason():
    model = cpsat_ilp.build(one_service([1.0, 1.0], 1))
    model.add(2**62 * model.grant[0] + 2**62 * model.grant[1] >= 1)
    with pytest.raises(fastopt.InputError, match="overflow"):
        CpSatBackend().solve(model, Deadline(60))


def test_a_time_limit_does_not_linger(lunch, solver):
    assert fastopt.solve(lunch, "fair-ilp", solver=solver, time_limit=1e-9).status == "feasible"
    assert fastopt.solve(lunch, "fair-ilp", solver=solver, time_limit=None).status == "optimal"


def test_another_thread_count_in_the_same_process_does_no_harm(lunch):
    assert fastopt.solve(lunch).status == "optimal"
    highspy.Highs.resetGlobalScheduler(True)
    other = highspy.Highs()
    other.setOptionValue("threads", 3)
    other.run()
    assert fastopt.solve(lunch).status == "optimal"


def test_threads_can_solve_at_once(lunch, solver):
    with ThreadPoolExecutor(4) as pool:
        solutions = list(pool.map(lambda _: fastopt.solve(lunch, solver=solver), range(8)))
    assert {solution.status for solution in solutions} == {"optimal"}


@pytest.mark.parametrize("lie", ["invalid grants", "poor grants", "low bound"])
def test_a_solvers_false_claim_is_not_passed_on(diners, monkeypatch, lie):
    poor = np.array([0, 0, 0, 1, 0, 1, 1, 1.0])
    grants = np.ones(8) if lie == "invalid grants" else poor
    answer = Answer(fastopt.Status.OPTIMAL, "", grants, 0.1 if lie == "low bound" else 9.0)
    monkeypatch.setattr(HighsBackend, "solve", lambda *_: answer)
    solution = fastopt.solve(diners, "fair-ilp", form="subsets")
    assert solution.status == "feasible"
    assert solution.objective - 1e-6 <= 1.473197 <= solution.bound


def market_split(solver):
    """A model that no solver finishes: equations with large random coefficients."""
    rng = np.random.default_rng(0)
    backend, ilp = BACKENDS[solver]
    model = ilp.build(one_service(rng.random(70), 35))
    for number, row in enumerate(rng.integers(0, 100, (8, 70)).tolist()):
        equation = sum(a * model.grant[p] for p, a in enumerate(row)) == sum(row) // 2
        if solver == "cpsat":
            model.add(equation)
        else:
            from pyomo.environ import Constraint

            model.add_component(f"split{number}", Constraint(expr=equation))
    return backend(), model


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_solve_and_leaves_everything_usable(lunch, solver):
    backend, model = market_split(solver)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        for _ in range(2):
            deadline = Deadline(120)
            threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
            with pytest.raises(KeyboardInterrupt):
                backend.solve(model, deadline)
            assert deadline.remaining > 0
    finally:
        signal.signal(signal.SIGINT, handler)
    assert fastopt.solve(lunch, solver=solver).status == "optimal"


@pytest.mark.parametrize(("seed", "weight"), [(6385, 20), (16605, 1e-7)])
def test_cpsat_presolve_cannot_spoil_a_bound(seed, weight):
    instance = make_case(seed, users=5, services=3, rounds=3, dynamic=False).load()
    options = {"solver": "cpsat", "form": "compact", "fairness_weight": weight}
    for penalty in ("squared", "absolute"):
        run = fastopt.run(instance, "fair-ilp", penalty=penalty, **options)
        assert set(run.rounds["status"]) == {"optimal"}
