"""The round of highest quality."""

import pyomo.environ as pyo

from fastopt_models.data import Market
from fastopt_models.pyomo.grants import grant_model, hand_out_quotas


def build(market: Market) -> pyo.ConcreteModel:
    model = grant_model("ilp", market)
    hand_out_quotas(model, market)
    model.objective = pyo.Objective(expr=model.quality, sense=pyo.maximize)
    return model
