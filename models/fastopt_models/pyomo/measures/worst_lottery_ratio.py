"""The lowest ratio of a user's quality to what a lottery would give them."""

from typing import Any

import pyomo.environ as pyo

from fastopt_models.data import Floats


def add_to(model: pyo.ConcreteModel, lottery_value: Floats) -> Any:
    model.worst = pyo.Var()

    def floor(model: pyo.ConcreteModel, user: int) -> Any:
        if lottery_value[user] == 0:
            return pyo.Constraint.Skip
        return model.user_quality[user] / float(lottery_value[user]) >= model.worst

    model.floor = pyo.Constraint(model.users, rule=floor)
    return model.worst
