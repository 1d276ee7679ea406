"""The mean quality of the worst-off tenth of the users: a conditional value at risk."""

import pyomo.environ as pyo

from fastopt_models.pyomo.grants import LinearSum, Relation


def add_to(model: pyo.ConcreteModel) -> LinearSum:
    """Add each user's shortfall below a threshold, and return the worst-off tenth's mean quality.

        variables        threshold free,  shortfall[i] >= 0
        falls_short[i]   shortfall[i] >= threshold - user_quality[i]
        returns          threshold - sum_i shortfall[i] / (0.1 * users)

    The expression is highest, and equals that mean, at a threshold that cuts off the tenth.
    """
    model.threshold = pyo.Var()
    model.shortfall = pyo.Var(model.users, domain=pyo.NonNegativeReals)

    def falls_short(model: pyo.ConcreteModel, user: int) -> Relation:
        return model.shortfall[user] >= model.threshold - model.user_quality[user]

    model.falls_short = pyo.Constraint(model.users, rule=falls_short)
    return model.threshold - pyo.quicksum(model.shortfall.values()) / (0.1 * len(model.users))
