"""Sums with fractions in them, which CP-SAT takes only in whole units, and sums as text."""

import math
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from fastopt.support.arrays import Floats, Ints
from fastopt.support.errors import InputError
from fastopt_models.cpsat.grants import INTEGER_RANGE

_SPARE_RANGE = 32
_NO_LIMIT = 2**63 - 1


class FloatSum(NamedTuple):
    model: cp_model.CpModel
    variables: Ints
    factors: Floats
    constant: float

    @classmethod
    def of(cls, model: cp_model.CpModel, expression: Any) -> "FloatSum":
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

    def expression(self) -> Any:
        return self._weighted(self.factors) + self.constant

    def in_whole_units(self) -> tuple[Any, float, float]:
        """The sum without its constant, its units per 1, and the most that it is off, in units."""
        if not np.isfinite([*self.factors, self.constant]).all():
            raise InputError("The expression has a coefficient that is not finite. Correct it.")
        domains = (self.model.proto.variables[k].domain for k in self.variables.tolist())
        reach = np.array([max(map(abs, domain)) for domain in domains], np.float64)
        largest = float(abs(self.factors) @ np.maximum(reach, 1))
        if not largest:
            return self._weighted(0 * self.variables), 1.0, 0.0
        # Rounding hurts most on the variable of widest range, so its factor comes out whole.
        widest = abs(float(self.factors[np.argmax(reach * (self.factors != 0))]))
        scale = INTEGER_RANGE / largest
        if scale * widest * _SPARE_RANGE >= 1:
            scale = 2.0 ** max(math.floor(math.log2(scale * widest)), 0) / widest
        units = np.rint(self.factors * scale)
        error = float(abs(units - self.factors * scale) @ reach) + 2**-51 * scale * largest
        return self._weighted(units.astype(np.int64)), scale, error

    def _weighted(self, factors: Floats | Ints) -> Any:
        variables = [self.model.get_int_var_from_proto_index(k) for k in self.variables.tolist()]
        return cp_model.LinearExpr.weighted_sum(variables, factors.tolist())


def text_of(constraint: Any, names: list[str]) -> str:
    def literal(index: int) -> str:
        return names[index] if index >= 0 else f"not {names[~index]}"

    if constraint.has_exactly_one():
        text = f"{' + '.join(map(literal, constraint.exactly_one.literals))} == 1"
    elif constraint.has_linear() and len(constraint.linear.domain) == 2:
        linear = constraint.linear
        terms = (
            f"{c}*{names[k]}".removeprefix("1*")
            for c, k in zip(linear.coeffs, linear.vars, strict=True)
        )
        text = " + ".join(terms).replace("+ -1*", "- ") or "0"
        low, high = linear.domain
        if low == high:
            text = f"{text} == {low}"
        else:
            text = f"{low} <= " * (low > -_NO_LIMIT) + text + f" <= {high}" * (high < _NO_LIMIT)
    else:
        return " ".join(str(constraint).split())
    conditions = " and ".join(map(literal, constraint.enforcement_literal))
    return f"{text} if {conditions}" if conditions else text
