"""The mean quality of the worst-off tenth of the users: a conditional value at risk."""

from typing import Any

import pyomo.environ as pyo


def add_to(model: pyo.ConcreteModel) -> Any:
    model.threshold = pyo.Var()
    model.shortfall = pyo.Var(model.users, domain=pyo.NonNegativeReals)

    def falls_short(model: pyo.ConcreteModel, user: int) -> Any:
        return model.shortfall[user] >= model.threshold - model.user_quality[user]

    model.falls_short = pyo.Constraint(model.users, rule=falls_short)
    return model.threshold - pyo.quicksum(model.shortfall.values()) / (0.1 * len(model.users))
