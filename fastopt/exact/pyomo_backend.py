"""Pyomo models, solved by any installed solver that Pyomo knows by name."""

import math
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from fastopt.arrays import Floats
from fastopt.errors import InputError
from fastopt.exact.backend import Answer, Deadline
from fastopt.proof import Status

# Solvers take costs near 1e-7 for zero, so the largest is lifted far above that.
LARGEST_COST = 1e6

# Pyomo captures the output of the whole process while it solves, and two captures deadlock.
ONE_AT_A_TIME = threading.Lock()


class PyomoBackend:
    dialect = "pyomo"

    def objective_of(self, model: Any) -> object:
        active = model.component_data_objects(pyo.Objective, active=True)
        return [(objective.name, objective.sense, id(objective.expr)) for objective in active]


class NamedBackend(PyomoBackend):
    """Runs with the solver's own tolerances, so a loose one ends as feasible, not optimal."""

    def __init__(self, name: str) -> None:
        known = isinstance(name, str) and name in pyo.SolverFactory
        if not (known and pyo.SolverFactory(name).available(exception_flag=False)):
            raise InputError(
                f"The solver {name!r} is {'not installed' if known else 'unknown'}. Choose auto, "
                "highs, cpsat, flow, pricing, or an installed Pyomo solver such as glpk or gurobi."
            )
        self._name = name

    def solve(self, model: Any, deadline: Deadline) -> Answer:
        seconds = deadline.remaining
        limit = {"timelimit": max(math.ceil(seconds), 1)} if math.isfinite(seconds) else {}
        with ONE_AT_A_TIME, scaled_objective(model) as scale:
            try:
                results = pyo.SolverFactory(self._name).solve(model, load_solutions=False, **limit)
            except subprocess.TimeoutExpired:
                return Answer(Status.UNKNOWN, "stopped at the time limit")
        condition = results.solver.termination_condition
        if condition == pyo.TerminationCondition.infeasible:
            return Answer(Status.INFEASIBLE, str(condition))
        if len(results.solution) == 0:
            return Answer(Status.UNKNOWN, str(condition))
        model.solutions.load_from(results)
        if condition != pyo.TerminationCondition.optimal:
            # Solvers disagree on what their bound means after an early stop.
            return Answer(Status.FEASIBLE, str(condition), grants_of(model))
        bound = results.problem.upper_bound
        bound = bound / scale if isinstance(bound, float | int) else None
        return Answer(Status.OPTIMAL, str(condition), grants_of(model), bound)


def grants_of(model: Any) -> Floats:
    return np.array([grant.value or 0.0 for grant in model.grant.values()])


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
