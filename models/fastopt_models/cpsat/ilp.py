"""The round of highest quality."""

from fastopt_models.cpsat.grants import GrantModel, hand_out_quotas
from fastopt_models.data import Market


def build(market: Market) -> GrantModel:
    model = GrantModel(market, largest_objective=market.value.sum())
    hand_out_quotas(model, market)
    model.maximize(model.gain(market.value, model.grant))
    return model
