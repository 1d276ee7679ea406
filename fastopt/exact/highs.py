"""Pyomo models, solved by HiGHS."""

import math
from functools import partial
from typing import Any

from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from fastopt.exact.backend import Answer, Deadline
from fastopt.exact.pyomo_backend import ONE_AT_A_TIME, PyomoBackend, grants_of, scaled_objective
from fastopt.interrupts import run_interruptibly
from fastopt.proof import Status

_INFEASIBLE = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)


class HighsBackend(PyomoBackend):
    def solve(self, model: Any, deadline: Deadline) -> Answer:
        with ONE_AT_A_TIME, scaled_objective(model) as scale:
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


def _answer(model: Any, results: Any, scale: float) -> Answer:
    condition = results.termination_condition
    if condition in _INFEASIBLE:
        return Answer(Status.INFEASIBLE, condition.name)
    claimed = results.objective_bound
    bound = claimed / scale if claimed is not None and math.isfinite(claimed) else None
    if results.solution_status not in (SolutionStatus.optimal, SolutionStatus.feasible):
        return Answer(Status.UNKNOWN, condition.name, bound=bound)
    results.solution_loader.load_vars()
    grants = grants_of(model)
    proven = condition == TerminationCondition.convergenceCriteriaSatisfied
    return Answer(Status.OPTIMAL if proven else Status.FEASIBLE, condition.name, grants, bound)
