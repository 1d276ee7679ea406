"""The lowest Top-N Fairness of any user."""

import pyomo.environ as pyo

from fastopt_models.data import Fairness, Market, positions_by
from fastopt_models.pyomo.grants import LinearSum, Relation, weighted_sum


def add_to(model: pyo.ConcreteModel, market: Market, fairness: Fairness) -> LinearSum:
    """Add a floor under every user's fairness, and return it.

        variables   worst free
        floor[i]    base[i] + sum_j step[ij] * grant[ij] - worst >= 0
        returns     worst

    In the long run, a pair's `step` is 1 / p_j, and `base` is minus the number of the user's
    services with p_j > 0.
    """
    pairs_of = positions_by(market.user)
    base = fairness.base.tolist()
    step = fairness.step.tolist()
    model.worst = pyo.Var()

    def floor(model: pyo.ConcreteModel, user: int) -> Relation:
        return base[user] + weighted_sum(model, step, pairs_of.get(user, [])) - model.worst >= 0

    model.floor = pyo.Constraint(model.users, rule=floor)
    return model.worst
