"""The highest long-run quality at which everybody's fairness is 0.

This is a linear program: `grant[pair]` is the share of rounds in which the pair is granted.
"""

import pyomo.environ as pyo

from fastopt_models.data import Floats, Market, positions_by
from fastopt_models.pyomo.grants import Relation, grant_model, hand_out_quotas


def build(market: Market, even_share: Floats, is_floored: bool = False) -> pyo.ConcreteModel:
    """The shares of highest quality that leave every user's fairness at 0, on a fixed user set.

        variables   0 <= grant[ij] <= 1
        quota[j]    sum_i grant[ij] = quota[j]
        fair[i]     sum_j grant[ij] / even_share[ij] = sum_j 1,  both over even_share[ij] > 0
        floor[i]    sum_j value[ij] * (grant[ij] - even_share[ij]) >= 0,  only if `is_floored`
        maximise    sum_ij value[ij] * grant[ij]

    A pair's `even_share` is its service's quota divided by its demand, which is p_j. A lottery
    gives those shares, so `floor` says that nobody would do better by drawing lots.
    """
    model = grant_model("ceiling", market, pyo.Reals)
    hand_out_quotas(model, market)
    treat_everybody_fairly(model, market, even_share.tolist())
    if is_floored:
        beat_the_lottery(model, market, even_share.tolist())
    model.objective = pyo.Objective(expr=model.quality, sense=pyo.maximize)
    return model


def treat_everybody_fairly(
    model: pyo.ConcreteModel, market: Market, even_share: list[float]
) -> None:
    pairs_of = positions_by(market.user)
    model.users = pyo.Set(initialize=sorted(pairs_of))

    def fair(model: pyo.ConcreteModel, user: int) -> Relation:
        served = [pair for pair in pairs_of[user] if even_share[pair] > 0]
        if not served:
            return pyo.Constraint.Skip
        return pyo.quicksum(model.grant[pair] / even_share[pair] for pair in served) == len(served)

    model.fair = pyo.Constraint(model.users, rule=fair)


def beat_the_lottery(model: pyo.ConcreteModel, market: Market, even_share: list[float]) -> None:
    pairs_of = positions_by(market.user)
    value = market.value.tolist()

    def floor(model: pyo.ConcreteModel, user: int) -> Relation:
        gains = (value[pair] * (model.grant[pair] - even_share[pair]) for pair in pairs_of[user])
        return pyo.quicksum(gains) >= 0

    model.floor = pyo.Constraint(model.users, rule=floor)
