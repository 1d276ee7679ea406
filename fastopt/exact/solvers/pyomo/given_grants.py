"""A Pyomo model around given grants: with them fixed, and with constraints that may be missed."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

import pyomo.environ as pyo
from pyomo.core.expr.visitor import identify_variables
from pyomo.repn import generate_standard_repn

from fastopt.core.tolerances import SLACK
from fastopt.exact.solvers.pyomo.aliases import Constraint, Expression, Model, Variable
from fastopt.exact.solvers.pyomo.checks import excess
from fastopt.exact.violations import Violation


@contextmanager
def deactivated(rows: Iterable[Constraint]) -> Iterator[None]:
    active = [row for row in rows if row.active]
    for row in active:
        row.deactivate()
    try:
        yield
    finally:
        for row in active:
            row.activate()


@contextmanager
def pinned(variables: Iterable[Variable], values: Iterable[float]) -> Iterator[list[Violation]]:
    """For a while, each variable has only its value. It yields the bounds that those break.

    Bounds do this, since a row of fixed variables would reach the solver as a bare constant.
    """
    broken = []
    with ExitStack() as undo:
        for variable, value in zip(variables, values, strict=True):
            bounds = (variable.value, variable.value) if variable.fixed else variable.bounds
            if (missed := excess(value, *bounds)) >= SLACK:
                broken.append(Violation(f"the bounds of {variable.name}", missed))
            undo.callback(setattr, variable, "bounds", (variable.lower, variable.upper))
            undo.callback(setattr, variable, "fixed", variable.fixed)
            variable.fixed = False
            variable.bounds = value, value
        yield broken


def is_on_grants_alone(row: Constraint, model: Model) -> bool:
    return all(each.parent_component() is model.grant for each in identify_variables(row.body))


def add_slack(model: Model, rows: Sequence[Constraint]) -> Expression:
    """Add a copy of each row that may be missed, and return minus the sum of the misses."""
    block = model.fastopt_loosened = pyo.Block()
    block.missed = pyo.Var(range(len(rows)), domain=pyo.NonNegativeReals)
    block.rows = pyo.ConstraintList()
    for row, missed in zip(rows, block.missed.values(), strict=True):
        lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
        if lower is not None:
            block.rows.add(body + missed >= lower)
        if upper is not None:
            block.rows.add(body - missed <= upper)
    return -pyo.quicksum(block.missed.values())


def total_of(row: Constraint) -> float:
    """The sum of a row at the loaded point. A variable has no value where its factor is 0."""
    total = pyo.value(row.body, exception=False)
    if total is None:
        total = pyo.value(generate_standard_repn(row.body).to_expression())
    return float(total)


def missed_by(row: Constraint) -> float:
    return max(excess(total_of(row), row.lb, row.ub), 0)
