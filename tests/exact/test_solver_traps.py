"""Ways in which the solvers mislead, hang or crash, and that fastopt must absorb."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import highspy
import numpy as np
import pytest
from pytest import approx

import fastopt
from fastopt.core.raw_result import RawResult
from fastopt.exact.problems.fair_ilp import FairIlpAttempt
from fastopt.exact.solvers.cpsat.backend import CpSatBackend
from fastopt.exact.solvers.pyomo.contrib import HighsBackend
from fastopt.exact.whole_model import backend_named
from fastopt.support.deadline import Deadline
from fastopt.support.errors import RefutedClaimWarning
from tests.helpers import need_solver
from tests.helpers.cases import make_case
from tests.helpers.hard_models import market_split, one_service


def python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.slow
@pytest.mark.parametrize("order", [("highs", "cpsat"), ("cpsat", "highs")])
def test_both_solvers_share_a_process_in_either_order(order):
    solves = f"[f.solve(f.load('lunch-hour'), solver=s).status.value for s in {order}]"
    assert python(f"import fastopt as f; print(*{solves})") == "optimal optimal"


@pytest.mark.slow
def test_kernels_run_where_no_cache_folder_is_writable():
    code = "import fastopt as f; print(len(f.run(f.load('lunch-hour'), rounds=2).rounds))"
    # This locator accepts only notebook cells, so Numba finds no place for its cache.
    assert python(code, NUMBA_CACHE_LOCATOR_CLASSES="IPythonCacheLocator") == "2"


@pytest.mark.parametrize("size", [1e-9, 1e-7, 1])
def test_tiny_objectives_have_the_right_optimum(solver, size):
    value = np.random.default_rng(0).uniform(0.5, 1, 40) * size
    answer = backend_named(solver).solve(one_service(solver, value, 7), Deadline(60))
    assert set(np.flatnonzero(answer.grants > 0.5)) == set(np.argsort(-value)[:7])
    assert answer.bound == approx(np.sort(value)[-7:].sum(), rel=1e-6, abs=0)


def test_an_invalid_cpsat_model_is_an_error_with_the_reason():
    model = one_service("cpsat", [1.0, 1.0], 1)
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
    answer = RawResult(
        "pyomo", fastopt.Status.OPTIMAL, "", grants, 0.1 if lie == "low bound" else 9.0
    )
    monkeypatch.setattr(HighsBackend, "solve", lambda *_: answer)
    monkeypatch.setattr(FairIlpAttempt, "estimates", lambda *_: ())
    with pytest.warns(RefutedClaimWarning) if lie == "low bound" else nullcontext():
        solution = fastopt.solve(diners, "fair-ilp", form="subsets")
    assert (solution.status, "a fault" in solution.note) == ("feasible", lie == "low bound")
    assert solution.objective - 1e-6 <= 1.473197 <= solution.bound


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("solver", ["highs", "cpsat", "scip", "gurobi"])
def test_ctrl_c_stops_a_solve_and_leaves_everything_usable(lunch, solver):
    need_solver(solver)
    backend, model = backend_named(solver), market_split(solver)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        for _ in range(2):
            deadline = Deadline(30)
            # From another process, since SCIP lets no thread of this one run.
            sender = subprocess.Popen(["sh", "-c", f"sleep 0.5; kill -INT {os.getpid()}"])
            with pytest.raises(KeyboardInterrupt):
                backend.solve(model, deadline)
            assert (sender.wait(), deadline.remaining > 0) == (0, True)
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


def test_a_passing_thread_dismisses_the_workers_of_highs(lunch, monkeypatch):
    threads, reset = [], highspy.Highs.resetGlobalScheduler

    def noted(is_blocking):
        threads.append(threading.current_thread().name)
        reset(is_blocking)

    monkeypatch.setattr(highspy.Highs, "resetGlobalScheduler", staticmethod(noted))
    fastopt.solve(lunch, "ceiling", floor="lottery")
    assert [name.startswith("fastopt-solver") for name in threads] == [True, True]
