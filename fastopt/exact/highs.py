"""Pyomo models, solved by HiGHS."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.repn import generate_standard_repn

from fastopt.exact.backend import Answer, Deadline
from fastopt.interrupts import run_interruptibly
from fastopt.proof import Status

# HiGHS takes costs near 1e-7 for zero, so the largest is lifted far above that.
LARGEST_COST = 1e6

# Pyomo captures the output of the whole process while it solves, and two captures deadlock.
_ONE_AT_A_TIME = threading.Lock()

_INFEASIBLE = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)


class HighsBackend:
    dialect = "pyomo"

    def solve(self, model: Any, deadline: Deadline) -> Answer:
        with _ONE_AT_A_TIME, scaled_objective(model) as scale:
            solver = Highs()
            solver.set_instance(model)
            # Only the native call leaves this thread, so Ctrl-C also ends Pyomo's output capture.
            native = solver._solver_model
            native.run = partial(run_interruptibly, native.run, cancel=native.cancelSolve)
            results = solver.solve(
                model,
                rel_gap=0,
                abs_gap=0,
                time_limit=deadline.remaining,
                solver_options={"output_flag": False, "mip_feasibility_tolerance": 1e-9},
                load_solutions=False,
                raise_exception_on_nonoptimal_result=False,
                auto_updates=dict.fromkeys(solver.config.auto_updates, False),
            )
            return _answer(model, results, scale)


@contextmanager
def scaled_objective(model: Any) -> Iterator[float]:
    """Multiply the objective by a power of two, which loses no digits, and yield that factor."""
    true_objective = model.objective.expr
    costs = generate_standard_repn(true_objective).linear_coefs
    headroom = LARGEST_COST / max(map(abs, costs), default=1)
    # Never shrink: beside a heavy penalty, that would push the values down to the tolerance.
    scale = 2.0 ** max(math.floor(math.log2(headroom)), 4)
    model.objective.expr = scale * true_objective
    try:
        yield scale
    finally:
        model.objective.expr = true_objective


def _answer(model: Any, results: Any, scale: float) -> Answer:
    condition = results.termination_condition
    if condition in _INFEASIBLE:
        return Answer(Status.INFEASIBLE, condition.name)
    claimed = results.objective_bound
    bound = claimed / scale if claimed is not None and math.isfinite(claimed) else None
    if results.solution_status not in (SolutionStatus.optimal, SolutionStatus.feasible):
        return Answer(Status.UNKNOWN, condition.name, bound=bound)
    results.solution_loader.load_vars()
    grants = np.array([pyo.value(grant) for grant in model.grant.values()])
    proven = condition == TerminationCondition.convergenceCriteriaSatisfied
    return Answer(Status.OPTIMAL if proven else Status.FEASIBLE, condition.name, grants, bound)
