"""Checks of a whole Pyomo model: whether a solver can read it, and whether a point meets it."""

import math
from collections.abc import Sequence

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from fastopt.core.tolerances import SLACK
from fastopt.exact.solvers.pyomo.aliases import (
    Constraint,
    Expression,
    Model,
    Objective,
)
from fastopt.support.errors import InputError

# Solvers accept values this near a whole number as whole.
_NEARLY_WHOLE = 1e-5

_ONLY_LINEAR = ("highs", "cbc", "glpk")
_ONLY_UP_TO_SQUARES = ("cplex", "gurobi")
_WITHOUT_SOS = ("highs", "glpk")
MAKE_IT_LINEAR = "State it with linear rows and variables of your own, or use `solver='scip'`."


def is_convex(model: Model) -> bool:
    """Whether it has neither whole variables nor special ordered sets."""
    has_whole = any(each.is_integer() for each in model.component_data_objects(pyo.Var))
    return not (has_whole or any(model.component_objects(pyo.SOSConstraint, active=True)))


def fault_in(model: Model, added: Sequence[Constraint] = ()) -> str | None:
    """Round the integer variables, and say what the loaded point then breaks, if anything."""
    for variable in model.component_data_objects(pyo.Var):
        value = variable.value
        if value is None:
            continue
        if variable.is_integer():
            if abs(value - round(value)) > _NEARLY_WHOLE:
                return f"has a fraction for {variable.name}"
            value = round(value)
            variable.set_value(value, skip_validation=True)
        if excess(value, *variable.bounds) > SLACK * max(abs(value), 1):
            return f"breaks the bounds of {variable.name}"
    for family in model.component_objects(pyo.Constraint, active=True):
        # Our own cuts only estimate an objective, which is worked out anew.
        if family.name == "cuts" and all(row.parent_component() is not family for row in added):
            continue
        for constraint in family.values():
            if constraint.active and not holds(constraint):
                return f"breaks the constraint {constraint.name}"
    for ordered_set in model.component_data_objects(pyo.SOSConstraint, active=True):
        if not _ordered_set_holds(ordered_set):
            return f"breaks the constraint {ordered_set.name}"
    return None


def _ordered_set_holds(ordered_set: Constraint) -> bool:
    """Whether, in the order of their weights, all nonzero variables lie within `level` places."""
    members = sorted(ordered_set.get_items(), key=lambda item: item[1])
    used = [k for k, (variable, _) in enumerate(members) if abs(variable.value or 0) > SLACK]
    return not used or used[-1] - used[0] < ordered_set.level


def holds(constraint: Constraint, precision: float = 4e-14) -> bool:
    """Whether the loaded point meets the constraint, to within the digits that a solver keeps.

    `precision` is the share of its limit by which a large sum may miss it.
    """
    lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
    total = pyo.value(body, exception=False)
    if total is not None and excess(total, lower, upper) <= SLACK:
        return True
    terms = generate_standard_repn(body, quadratic=False)
    pairs = list(zip(terms.linear_coefs, terms.linear_vars, strict=True))
    # A variable has no value where all of its coefficients are 0, and then it is not among these.
    if any(variable.value is None for _, variable in pairs):
        return False
    curved = 0 if terms.nonlinear_expr is None else pyo.value(terms.nonlinear_expr)
    total = terms.constant + curved + sum(factor * variable.value for factor, variable in pairs)
    # Whole values are exact. Others have only the digits that the solver kept or printed.
    size = abs(curved) + sum(
        abs(factor) * max(abs(variable.value), 1) * (1e-6 if variable.is_integer() else 1)
        for factor, variable in pairs
    )
    noise = precision * max(abs(total), abs(terms.constant))
    return excess(total, lower, upper) <= max(SLACK * max(size, 1), noise)


def excess(value: float, lower: float | None, upper: float | None) -> float:
    """How far the value lies outside its limits. Within them, it is 0 or less."""
    too_low = 0 if lower is None else lower - value
    too_high = 0 if upper is None else value - upper
    return max(too_low, too_high)


def check_features(solver: str, objective: Objective, added: Sequence[Constraint]) -> None:
    """Refuse what this solver cannot read.

    HiGHS takes some quadratic objectives and not others, so those are let through.
    """
    takes_squares = solver not in _ONLY_LINEAR
    _check_expression(solver, objective.expr, "the objective", takes_squares or solver == "highs")
    for constraint in added:
        what = f"the constraint {constraint.name}"
        if constraint.ctype is not pyo.SOSConstraint:
            _check_expression(solver, constraint.body, what, takes_squares)
        elif solver in _WITHOUT_SOS:
            raise InputError(
                f"{solver} cannot solve {what}, which is a special ordered set, as Piecewise "
                "makes by default. Give Piecewise pw_repn='INC', which is linear, or use "
                "`solver='scip'` or `solver='cbc'`."
            )


def _check_expression(solver: str, expression: Expression, what: str, takes_squares: bool) -> None:
    try:
        terms = generate_standard_repn(expression)
    except ValueError as error:  # as for the functions of pyomo.contrib.piecewise
        raise InputError(
            f"No solver can read {what} as it stands: {error}. Make it linear with "
            "pyo.TransformationFactory, or use pyo.Piecewise with pw_repn='INC'."
        ) from error
    if not all(map(math.isfinite, [terms.constant, *terms.linear_coefs])):
        raise InputError(f"A coefficient in {what} is not finite. Correct it.")
    takes_any = solver not in (*_ONLY_LINEAR, *_ONLY_UP_TO_SQUARES)
    if terms.is_linear() or takes_any or (terms.is_quadratic() and takes_squares):
        return
    kind = "linear" if solver in _ONLY_LINEAR else "linear or quadratic"
    raise InputError(f"{solver} needs a {kind} model, and {what} is not. {MAKE_IT_LINEAR}")
