"""The best lists from all of each user's candidates, where every place uses capacity."""

from ortools.sat.python.cp_model import LinearExpr

from fastopt_models.cpsat.grants import GrantModel
from fastopt_models.data import Market, positions_by


def build(market: Market, list_length: int) -> GrantModel:
    """Here a service's quota is its capacity: a limit, not a target."""
    model = GrantModel(market, largest_objective=market.value.sum())
    for pairs in positions_by(market.user).values():
        model.add(LinearExpr.sum([model.grant[p] for p in pairs]) <= list_length)
    for service, pairs in positions_by(market.service).items():
        model.add(LinearExpr.sum([model.grant[p] for p in pairs]) <= int(market.quota[service]))
    model.maximize(model.gain(market.value, model.grant))
    return model
