"""The variables, constraints and integer objective that the CP-SAT models share."""

import math
from collections.abc import Sequence

import numpy as np
from ortools.sat.python.cp_model import Constraint, CpModel, IntVar, LinearExpr

from fastopt_models.data import Floats, Ints, Market, positions_by

# Sums are scaled up to about this size: a fine grid, with room to spare in CP-SAT's 64 bits.
INTEGER_RANGE = 2.0**56


class GrantModel(CpModel):
    """A model with `grant[pair]`, whose objective counts in units of `1 / scale`.

    No solution's true objective exceeds `(integer objective) / scale`: gains are rounded up and
    costs down. A bound on this model therefore holds for the true one.
    """

    def __init__(self, market: Market, largest_objective: float, most_grants: int = 1) -> None:
        super().__init__()
        self.scale = INTEGER_RANGE / max(float(largest_objective), 1.0)
        self.most_grants = most_grants
        self.grant = [
            self.new_int_var(0, most_grants, f"grant[{pair}]") for pair in range(len(market.value))
        ]

    def count(self, pairs: Sequence[int]) -> LinearExpr:
        """How many grants these pairs get."""
        return LinearExpr.sum([self.grant[pair] for pair in pairs])

    def gain(self, amounts: Floats, variables: Sequence[IntVar]) -> LinearExpr:
        """A sum over non-negative variables in the objective's units, rounded up."""
        units = np.ceil(amounts * self.scale).astype(np.int64)
        return LinearExpr.weighted_sum(variables, units.tolist())


def hand_out_quotas(model: GrantModel, market: Market) -> None:
    """Add the constraints `quota`: each service is granted exactly its quota."""
    for service, pairs in positions_by(market.service).items():
        model.add(model.count(pairs) == int(market.quota[service])).with_name(f"quota[{service}]")


def require(model: GrantModel, pairs: Ints, amounts: Floats, at_least: float) -> Constraint:
    """Add a side constraint: the amounts of the granted pairs add up to at least `at_least`."""
    grants = [model.grant[pair] for pair in pairs]
    are_whole = not (amounts % 1).any()
    if are_whole:
        total = LinearExpr.weighted_sum(grants, amounts.astype(np.int64).tolist())
        return model.add(total >= math.ceil(at_least))
    largest = abs(amounts).sum() * model.most_grants + abs(at_least)
    scale = 2.0 ** min(math.floor(math.log2(INTEGER_RANGE / largest)), 36)
    # Rounding in the constraint's favour cuts off no solution.
    total = LinearExpr.weighted_sum(grants, np.ceil(amounts * scale).astype(np.int64).tolist())
    return model.add(total >= math.floor(at_least * scale))
