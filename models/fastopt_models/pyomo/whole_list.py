"""The best lists from all of each user's candidates, where every place uses capacity."""

import pyomo.environ as pyo

from fastopt_models.data import Market, positions_by
from fastopt_models.pyomo.grants import Relation, count, grant_model


def build(market: Market, list_length: int) -> pyo.ConcreteModel:
    """The lists of highest value. Here a service's quota is its capacity: a limit, not a target.

    variables     grant[ij] in {0, 1}
    length[i]     sum_j grant[ij] <= list_length
    capacity[j]   sum_i grant[ij] <= quota[j]
    maximise      sum_ij value[ij] * grant[ij]
    """
    model = grant_model("whole-list", market)
    pairs_of_user = positions_by(market.user)
    pairs_of_service = positions_by(market.service)
    model.users = pyo.Set(initialize=sorted(pairs_of_user))
    model.services = pyo.Set(initialize=sorted(pairs_of_service))

    def length(model: pyo.ConcreteModel, user: int) -> Relation:
        return count(model, pairs_of_user[user]) <= list_length

    def capacity(model: pyo.ConcreteModel, service: int) -> Relation:
        return count(model, pairs_of_service[service]) <= int(market.quota[service])

    model.length = pyo.Constraint(model.users, rule=length)
    model.capacity = pyo.Constraint(model.services, rule=capacity)
    model.objective = pyo.Objective(expr=model.quality, sense=pyo.maximize)
    return model
