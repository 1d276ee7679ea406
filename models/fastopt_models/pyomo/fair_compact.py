"""The fairness-weighted round, in a form whose size grows only linearly with N."""

import pyomo.environ as pyo

from fastopt_models.data import Cuts, Fairness, Market
from fastopt_models.pyomo.grants import grant_model, hand_out_quotas
from fastopt_models.pyomo.penalty import add_penalty


def build(market: Market, fairness: Fairness, cuts: Cuts) -> pyo.ConcreteModel:
    model = grant_model("fair-ilp", market)
    hand_out_quotas(model, market)
    add_penalty(model, market, fairness, cuts)
    model.objective = pyo.Objective(expr=model.quality - model.total_penalty, sense=pyo.maximize)
    return model
