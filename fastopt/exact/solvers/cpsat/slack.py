"""A linear constraint of CP-SAT that may be missed, at a cost."""

from collections.abc import Sequence

from ortools.sat.python import cp_model

# A miss is charged in these parts of 1. The charge only steers: the miss is then measured exactly.
_PARTS = 1000


class Slack:
    def __init__(self, model: cp_model.CpModel, position: int, scale: float) -> None:
        """Loosen the model's constraint at this position, which counts `scale` units to 1."""
        row = model.proto.constraints[position].linear
        self._scale = scale
        self._domain = list(row.domain)
        self._terms = list(zip(row.coeffs, row.vars, strict=True))
        domains = model.proto.variables
        ends = [[factor * end for end in domains[index].domain] for factor, index in self._terms]
        lowest, highest = sum(map(min, ends)), sum(map(max, ends))
        step = max(round(scale / _PARTS), 1)
        self._variables = []
        for sign, most in ((1, self._domain[0] - lowest), (-1, highest - self._domain[1])):
            if most > 0:
                variable = model.new_int_var(0, most // step + 1, "")
                row.vars.append(variable.index)
                row.coeffs.append(sign * step)
                self._variables.append(variable)
        charge = max(round(_PARTS * step / scale), 1)
        self.cost = charge * cp_model.LinearExpr.sum(self._variables)

    def missed_at(self, point: Sequence[int]) -> float:
        """A constraint that holds only under a condition, which is false, uses no slack."""
        if not any(point[each.index] for each in self._variables):
            return 0.0
        total = sum(factor * point[index] for factor, index in self._terms)
        return distance_to(self._domain, total) / self._scale


def distance_to(domain: Sequence[int], value: int) -> int:
    """From a value to the nearest of the intervals whose ends a domain lists."""
    intervals = zip(domain[::2], domain[1::2], strict=True)
    return min(max(low - value, value - high, 0) for low, high in intervals)
