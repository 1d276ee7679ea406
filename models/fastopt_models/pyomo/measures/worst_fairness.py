"""The lowest Top-N Fairness of any user."""

from typing import Any

import pyomo.environ as pyo

from fastopt_models.data import Fairness, Market, positions_by


def add_to(model: pyo.ConcreteModel, market: Market, fairness: Fairness) -> Any:
    pairs_of, base, step = positions_by(market.user), fairness.base.tolist(), fairness.step.tolist()
    model.worst = pyo.Var()

    def floor(model: pyo.ConcreteModel, user: int) -> Any:
        raised = pyo.quicksum(step[pair] * model.grant[pair] for pair in pairs_of.get(user, []))
        return base[user] + raised >= model.worst

    model.floor = pyo.Constraint(model.users, rule=floor)
    return model.worst
