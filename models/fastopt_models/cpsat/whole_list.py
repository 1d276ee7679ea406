"""The best lists from all of each user's candidates, where every place uses capacity."""

from fastopt_models.cpsat.grants import GrantModel
from fastopt_models.data import Market, positions_by


def build(market: Market, list_length: int) -> GrantModel:
    """The lists of highest value. Here a service's quota is its capacity: a limit, not a target.

    variables     grant[ij] in {0, 1}
    length[i]     sum_j grant[ij] <= list_length
    capacity[j]   sum_i grant[ij] <= quota[j]
    maximise      sum_ij value[ij] * grant[ij]
    """
    model = GrantModel(market, largest_objective=market.value.sum())
    for user, pairs in positions_by(market.user).items():
        model.add(model.count(pairs) <= list_length).with_name(f"length[{user}]")
    for service, pairs in positions_by(market.service).items():
        capacity = int(market.quota[service])
        model.add(model.count(pairs) <= capacity).with_name(f"capacity[{service}]")
    model.maximize(model.gain(market.value, model.grant))
    return model
