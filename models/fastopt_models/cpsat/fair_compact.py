"""The fairness-weighted round, in a form whose size grows only linearly with N."""

from fastopt_models.cpsat.grants import hand_out_quotas
from fastopt_models.cpsat.penalty import PenaltyModel
from fastopt_models.data import Cuts, Fairness, Market


def build(market: Market, fairness: Fairness, cuts: Cuts) -> PenaltyModel:
    model = PenaltyModel(market, fairness, cuts, most_grants=1)
    hand_out_quotas(model, market)
    model.maximize(model.gain(market.value, model.grant) - model.total_penalty)
    return model
