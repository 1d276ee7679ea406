"""The round of highest quality."""

import pyomo.environ as pyo

from fastopt_models.data import Market
from fastopt_models.pyomo.grants import grant_model, hand_out_quotas


def build(market: Market) -> pyo.ConcreteModel:
    """The round in which each service hands out its quota, to the users who value it most.

    variables   grant[ij] in {0, 1}
    quota[j]    sum_i grant[ij] = quota[j]
    maximise    sum_ij value[ij] * grant[ij]
    """
    model = grant_model("ilp", market)
    hand_out_quotas(model, market)
    model.objective = pyo.Objective(expr=model.quality, sense=pyo.maximize)
    return model
