"""OR-Tools' LP solver, GLOP. It gives the second opinion where CP-SAT cannot, on fractions."""

import math

import pyomo.environ as pyo
from ortools.linear_solver.python.model_builder_helper import (
    ModelBuilderHelper,
    ModelSolverHelper,
    SolveStatus,
)
from pyomo.common.collections import ComponentMap
from pyomo.repn import generate_standard_repn

from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.exact.solvers.interface import Controls
from fastopt.exact.solvers.pyomo.aliases import (
    Constraint,
    Model,
    Variable,
)
from fastopt.exact.solvers.pyomo.backend import PyomoBackend, ended, objective_of
from fastopt.exact.solvers.pyomo.checks import is_convex
from fastopt.support.deadline import Deadline
from fastopt.support.errors import OutOfTimeError
from fastopt.support.interrupts import run_interruptibly


def is_linear_program(model: Model) -> bool:
    if not is_convex(model):
        return False
    rows = model.component_data_objects(pyo.Constraint, active=True)
    sums = [objective_of(model).expr, *(row.body for row in rows)]
    return all(generate_standard_repn(each).is_linear() for each in sums)


class GlopBackend(PyomoBackend):
    """GLOP, which takes only models of which `is_linear_program` holds."""

    family = "glop"

    def _run(self, model: Model, deadline: Deadline, controls: Controls) -> RawResult:
        program = _Program(model)
        solver = ModelSolverHelper("glop")
        solver.set_solver_specific_parameters(
            f"use_preprocessing: {str(controls.presolves).lower()}"
        )
        if math.isfinite(deadline.remaining):
            solver.set_time_limit_in_seconds(deadline.remaining)
        try:
            run_interruptibly(
                lambda: solver.solve(program.native), solver.interrupt_solve, deadline.remaining
            )
        except OutOfTimeError:
            return ended(Status.UNKNOWN, "stopped at the time limit")
        status = solver.status()
        if status == SolveStatus.INFEASIBLE:
            return ended(Status.INFEASIBLE, status.name)
        if status != SolveStatus.OPTIMAL:
            return ended(Status.UNKNOWN, status.name)
        for variable, column in program.column_of.items():
            variable.set_value(solver.variable_value(column), skip_validation=True)
        return ended(Status.OPTIMAL, status.name, solver.objective_value())


class _Program:
    """A Pyomo model that maximises, copied into the form that GLOP reads."""

    def __init__(self, model: Model) -> None:
        self.native = ModelBuilderHelper()
        self.column_of = ComponentMap()
        for row in model.component_data_objects(pyo.Constraint, active=True):
            self._add_row(row)
        objective = generate_standard_repn(objective_of(model).expr)
        for gain, variable in zip(objective.linear_coefs, objective.linear_vars, strict=True):
            self.native.set_var_objective_coefficient(self._column(variable), gain)
        self.native.set_objective_offset(objective.constant)
        self.native.set_maximize(True)

    def _add_row(self, row: Constraint) -> None:
        lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
        lower, upper = _range(lower, upper)
        terms = generate_standard_repn(body)
        index = self.native.add_linear_constraint()
        self.native.set_constraint_lower_bound(index, lower - terms.constant)
        self.native.set_constraint_upper_bound(index, upper - terms.constant)
        for amount, variable in zip(terms.linear_coefs, terms.linear_vars, strict=True):
            self.native.add_term_to_constraint(index, self._column(variable), amount)

    def _column(self, variable: Variable) -> int:
        if variable not in self.column_of:
            column = self.native.add_var()
            lower, upper = _range(*variable.bounds)
            self.native.set_var_lower_bound(column, lower)
            self.native.set_var_upper_bound(column, upper)
            self.column_of[variable] = column
        return int(self.column_of[variable])


def _range(lower: float | None, upper: float | None) -> tuple[float, float]:
    """The two limits, with infinity in place of none."""
    return (-math.inf if lower is None else lower, math.inf if upper is None else upper)
