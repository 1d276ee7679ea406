"""The highest long-run quality, with one measure of fairness held at a level.

This is a linear program: `grant[pair]` is the share of rounds in which the pair is granted.
"""

import pyomo.environ as pyo

from fastopt_models.data import Floats, Market, positions_by
from fastopt_models.pyomo.grants import LinearSum, grant_model, hand_out_quotas, weighted_sum


def build(market: Market, users: int, scale: Floats | None = None) -> pyo.ConcreteModel:
    """The shares of highest quality, with no measure so far.

        variables         0 <= grant[ij] <= 1
        quota[j]          sum_i grant[ij] = quota[j]
        user_quality[i]   stands for scale[i] * sum_j value[ij] * grant[ij]
        total_quality     stands for sum_i user_quality[i]
        maximise          sum_ij value[ij] * grant[ij]

    On a fixed user set every scale is 1. Where the rounds differ, each has pairs and services of
    its own, and a user's scale is the number of all rounds over the number of theirs. A user of
    scale 0 never attends, and is left out.

    A module of `measures` then adds a measure, and `hold` keeps it at a level.
    """
    model = grant_model("long_run", market, pyo.Reals)
    hand_out_quotas(model, market)
    pairs_of = positions_by(market.user)
    value = (market.value if scale is None else market.value * scale[market.user]).tolist()
    model.users = pyo.Set(initialize=range(users) if scale is None else scale.nonzero()[0].tolist())

    def user_quality(model: pyo.ConcreteModel, user: int) -> LinearSum:
        return weighted_sum(model, value, pairs_of.get(user, []))

    model.user_quality = pyo.Expression(model.users, rule=user_quality)
    total = model.quality if scale is None else pyo.quicksum(model.user_quality.values())
    model.total_quality = pyo.Expression(expr=total)
    model.objective = pyo.Objective(expr=model.quality, sense=pyo.maximize)
    return model


def hold(model: pyo.ConcreteModel, measure: LinearSum, at_least: LinearSum) -> None:
    """Add the constraint `at_level`: `measure >= at_least`. A measure is higher when fairer."""
    model.at_level = pyo.Constraint(expr=measure - at_least >= 0)
