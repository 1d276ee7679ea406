"""The round of highest quality."""

from fastopt_models.cpsat.grants import GrantModel, hand_out_quotas
from fastopt_models.data import Market


def build(market: Market) -> GrantModel:
    """The round in which each service hands out its quota, to the users who value it most.

    variables   grant[ij] in {0, 1}
    quota[j]    sum_i grant[ij] = quota[j]
    maximise    sum_ij value[ij] * grant[ij]
    """
    model = GrantModel(market, largest_objective=market.value.sum())
    hand_out_quotas(model, market)
    model.maximize(model.gain(market.value, model.grant))
    return model
