"""The highest long-run quality, with one measure of fairness held at a level.

This is a linear program: `grant[pair]` is the share of rounds in which the pair is granted.
"""

from typing import Any

import pyomo.environ as pyo

from fastopt_models.data import Market, positions_by
from fastopt_models.pyomo.grants import grant_model, hand_out_quotas


def build(market: Market, users: int) -> pyo.ConcreteModel:
    """Without a measure so far. Each module of `measures` adds one."""
    model = grant_model("long_run", market, pyo.Reals)
    hand_out_quotas(model, market)
    pairs_of, value = positions_by(market.user), market.value.tolist()
    model.users = pyo.Set(initialize=range(users))

    def user_quality(model: pyo.ConcreteModel, user: int) -> Any:
        return pyo.quicksum(value[pair] * model.grant[pair] for pair in pairs_of.get(user, []))

    model.user_quality = pyo.Expression(model.users, rule=user_quality)
    model.objective = pyo.Objective(expr=model.quality, sense=pyo.maximize)
    return model


def hold(model: pyo.ConcreteModel, measure: Any, at_least: Any) -> None:
    """`measure` is a linear expression that is higher when fairer."""
    model.at_level = pyo.Constraint(expr=measure - at_least >= 0)
