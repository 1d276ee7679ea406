"""The variables, sums and constraints that the Pyomo models share."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import pyomo.environ as pyo

from fastopt_models.data import Floats, Ints, Market, positions_by

# Pyomo has no type hints, so these names only tell the reader what a thing is.
LinearSum: TypeAlias = Any
"""A linear expression in a model's variables. It may be a single variable, or a number."""
Relation: TypeAlias = Any
"""What a constraint's rule returns: two sums compared, or `pyo.Constraint.Skip`."""


def grant_model(
    name: str, market: Market, domain: pyo.Set = pyo.Binary, most_grants: int = 1
) -> pyo.ConcreteModel:
    """A model with `grant[pair]`, and the `quality` that the grants add up to."""
    model = pyo.ConcreteModel(name)
    model.pairs = pyo.Set(initialize=range(len(market.value)))
    model.grant = pyo.Var(model.pairs, domain=domain, bounds=(0, most_grants))
    model.quality = pyo.Expression(expr=weighted_sum(model, market.value.tolist(), model.pairs))
    return model


def count(model: pyo.ConcreteModel, pairs: Iterable[int]) -> LinearSum:
    """The sum of `grant[pair]` over these pairs."""
    return pyo.quicksum(model.grant[pair] for pair in pairs)


def weighted_sum(
    model: pyo.ConcreteModel, amount: Sequence[float], pairs: Iterable[int]
) -> LinearSum:
    """The sum of `amount[pair] * grant[pair]` over these pairs."""
    return pyo.quicksum(amount[pair] * model.grant[pair] for pair in pairs)


def hand_out_quotas(model: pyo.ConcreteModel, market: Market) -> None:
    """Add the constraint `quota`: each service is granted exactly its quota."""
    pairs_of = positions_by(market.service)
    model.services = pyo.Set(initialize=sorted(pairs_of))

    def quota(model: pyo.ConcreteModel, service: int) -> Relation:
        return count(model, pairs_of[service]) == int(market.quota[service])

    model.quota = pyo.Constraint(model.services, rule=quota)


def require(
    model: pyo.ConcreteModel, pairs: Ints, amounts: Floats, at_least: float
) -> pyo.Constraint:
    """Add a side constraint: the amounts of the granted pairs add up to at least `at_least`."""
    if not hasattr(model, "required"):
        model.required = pyo.ConstraintList()
    terms = zip(amounts.tolist(), pairs.tolist(), strict=True)
    total = pyo.quicksum(amount * model.grant[pair] for amount, pair in terms)
    return model.required.add(total >= at_least)
