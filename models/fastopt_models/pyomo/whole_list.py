"""The best lists from all of each user's candidates, where every place uses capacity."""

from typing import Any

import pyomo.environ as pyo

from fastopt_models.data import Market, positions_by
from fastopt_models.pyomo.grants import grant_model


def build(market: Market, list_length: int) -> pyo.ConcreteModel:
    """Here a service's quota is its capacity: a limit, not a target."""
    model = grant_model("whole-list", market)
    pairs_of_user, pairs_of_service = positions_by(market.user), positions_by(market.service)
    model.users = pyo.Set(initialize=sorted(pairs_of_user))
    model.services = pyo.Set(initialize=sorted(pairs_of_service))

    def length(model: pyo.ConcreteModel, user: int) -> Any:
        return pyo.quicksum(model.grant[pair] for pair in pairs_of_user[user]) <= list_length

    def capacity(model: pyo.ConcreteModel, service: int) -> Any:
        booked = pyo.quicksum(model.grant[pair] for pair in pairs_of_service[service])
        return booked <= int(market.quota[service])

    model.length = pyo.Constraint(model.users, rule=length)
    model.capacity = pyo.Constraint(model.services, rule=capacity)
    model.objective = pyo.Objective(expr=model.quality, sense=pyo.maximize)
    return model
