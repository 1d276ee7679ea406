"""Sums with fractions in them, which CP-SAT takes only in whole units, and sums as text."""

import math
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model
from ortools.sat.python.cp_model_helper import ConstraintProto, LinearConstraintProto

from fastopt.support.arrays import Floats, Ints
from fastopt.support.errors import InputError
from fastopt_models.cpsat.grants import INTEGER_RANGE

_SPARE_RANGE = 32
_NO_LIMIT = 2**63 - 1


class WholeSum(NamedTuple):
    """A `FloatSum` without its constant, with its factors rounded to whole units."""

    expression: cp_model.LinearExpr
    scale: float  # units per 1
    error: float  # the most that the rounding changes the sum, in units


class FloatSum(NamedTuple):
    """The factors times the variables, plus a constant."""

    model: cp_model.CpModel
    variables: Ints  # their indices in the model
    factors: Floats
    constant: float

    @classmethod
    def of(cls, model: cp_model.CpModel, expression: object) -> "FloatSum":
        if isinstance(expression, int | float):
            return cls(model, np.zeros(0, np.int64), np.zeros(0), float(expression))
        if not isinstance(expression, cp_model.LinearExpr):
            raise InputError(
                f"A {type(expression).__name__} is no CP-SAT expression. Make one from "
                "model.quality(), model.fairness(user) or model.grant(user, service)."
            )
        flat = cp_model.FlatFloatExpr(expression)
        if any(variable.model_proto is not model.proto for variable in flat.vars):
            raise InputError("The expression has variables of another model. Use this model's own.")
        variables = np.array([variable.index for variable in flat.vars], np.int64)
        return cls(model, variables, np.array(flat.coeffs, np.float64), flat.offset)

    def expression(self) -> cp_model.LinearExpr:
        return self._weighted(self.factors) + self.constant

    def in_whole_units(self) -> WholeSum:
        if not np.isfinite([*self.factors, self.constant]).all():
            raise InputError("The expression has a coefficient that is not finite. Correct it.")
        domains = (self.model.proto.variables[k].domain for k in self.variables.tolist())
        reach = np.array([max(map(abs, domain)) for domain in domains], np.float64)
        largest = float(abs(self.factors) @ np.maximum(reach, 1))
        if not largest:
            return WholeSum(self._weighted(np.zeros_like(self.variables)), scale=1.0, error=0.0)
        # Rounding hurts most on the variable of widest range, so its factor comes out whole.
        widest = np.argmax(np.where(self.factors != 0, reach, 0))
        its_factor = abs(float(self.factors[widest]))
        scale = INTEGER_RANGE / largest
        if scale * its_factor * _SPARE_RANGE >= 1:
            its_units = 2.0 ** max(math.floor(math.log2(scale * its_factor)), 0)
            scale = its_units / its_factor
        units = np.rint(self.factors * scale)
        error = float(abs(units - self.factors * scale) @ reach) + 2**-51 * scale * largest
        return WholeSum(self._weighted(units.astype(np.int64)), scale, error)

    def _weighted(self, factors: Floats | Ints) -> cp_model.LinearExpr:
        variables = [self.model.get_int_var_from_proto_index(k) for k in self.variables.tolist()]
        return cp_model.LinearExpr.weighted_sum(variables, factors.tolist())


def text_of(constraint: ConstraintProto, names: list[str]) -> str:
    """A constraint as an inequality or an equation, or else in CP-SAT's own words."""

    def literal(index: int) -> str:
        return names[index] if index >= 0 else f"not {names[~index]}"

    if constraint.has_exactly_one():
        text = f"{' + '.join(map(literal, constraint.exactly_one.literals))} == 1"
    elif constraint.has_linear() and len(constraint.linear.domain) == 2:
        text = _linear_text(constraint.linear, names)
    else:
        return " ".join(str(constraint).split())
    conditions = " and ".join(map(literal, constraint.enforcement_literal))
    return f"{text} if {conditions}" if conditions else text


def _linear_text(linear: LinearConstraintProto, names: list[str]) -> str:
    terms = (
        f"{factor}*{names[index]}".removeprefix("1*")
        for factor, index in zip(linear.coeffs, linear.vars, strict=True)
    )
    text = " + ".join(terms).replace("+ -1*", "- ") or "0"
    low, high = linear.domain
    if low == high:
        return f"{text} == {low}"
    if low > -_NO_LIMIT:
        text = f"{low} <= {text}"
    if high < _NO_LIMIT:
        text = f"{text} <= {high}"
    return text
