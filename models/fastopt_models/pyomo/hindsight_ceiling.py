"""The highest quality within a limit on debt, where the rounds differ.

This is a linear program. A "pair" is a user and a service in one round that the user attends, and a
"service" of the market is a service in one round.
"""

import pyomo.environ as pyo

from fastopt_models.data import Fairness, Floats, Ints, Market, positions_by
from fastopt_models.pyomo.ceiling import beat_the_lottery
from fastopt_models.pyomo.grants import (
    LinearSum,
    Relation,
    grant_model,
    hand_out_quotas,
    weighted_sum,
)


def build(
    market: Market,
    fairness: Fairness,
    attended: Ints,
    debt: float,
    even_share: Floats | None = None,
) -> pyo.ConcreteModel:
    """The shares of highest quality whose debt, `sum_i attended[i] * |F_i|`, is at most `debt`.

        variables     0 <= grant[ij] <= 1,  above[i] >= 0,  below[i] >= 0
        quota[j]      sum_i grant[ij] = quota[j]
        measured[i]   above[i] - below[i] = attended[i] * (base[i] + sum_j step[ij] * grant[ij])
        floor[i]      sum_j value[ij] * (grant[ij] - even_share[ij]) >= 0,  if that is given
        debt          sum_i (above[i] + below[i]) <= debt
        maximise      sum_ij value[ij] * grant[ij]

    The bracket in `measured` is the user's final fairness F_i. `attended` counts their rounds.
    A pair's `even_share` is its chance in a lottery.
    """
    model = grant_model("ceiling", market, pyo.Reals)
    hand_out_quotas(model, market)
    total_debt = measure_debt(model, market, fairness, attended)
    if even_share is not None:
        beat_the_lottery(model, market, even_share.tolist())
    model.debt = pyo.Constraint(expr=total_debt <= debt)
    model.objective = pyo.Objective(expr=model.quality, sense=pyo.maximize)
    return model


def build_least_debt(
    market: Market, fairness: Fairness, attended: Ints, even_share: Floats | None = None
) -> pyo.ConcreteModel:
    """The shares of least debt. The optimum is the lowest `debt` that `build` can be given.

    It has the variables of `build`, its rows `quota`, `measured` and `floor`, and then:

        minimise      sum_i (above[i] + below[i])
    """
    model = grant_model("ceiling", market, pyo.Reals)
    hand_out_quotas(model, market)
    total_debt = measure_debt(model, market, fairness, attended)
    if even_share is not None:
        beat_the_lottery(model, market, even_share.tolist())
    model.objective = pyo.Objective(expr=total_debt, sense=pyo.minimize)
    return model


def measure_debt(
    model: pyo.ConcreteModel, market: Market, fairness: Fairness, attended: Ints
) -> LinearSum:
    """Add `above`, `below` and `measured`, and return the debt of all users together."""
    pairs_of = positions_by(market.user)
    model.users = pyo.Set(initialize=sorted(pairs_of))
    model.above = pyo.Var(model.users, domain=pyo.NonNegativeReals)
    model.below = pyo.Var(model.users, domain=pyo.NonNegativeReals)
    base = fairness.base.tolist()
    step = fairness.step.tolist()

    def measured(model: pyo.ConcreteModel, user: int) -> Relation:
        reached = base[user] + weighted_sum(model, step, pairs_of[user])
        return model.above[user] - model.below[user] == attended[user].item() * reached

    model.measured = pyo.Constraint(model.users, rule=measured)
    return pyo.quicksum(model.above[user] + model.below[user] for user in model.users)
