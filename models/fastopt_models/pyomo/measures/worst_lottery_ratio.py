"""The lowest ratio of a user's quality to what a lottery would give them."""

import pyomo.environ as pyo

from fastopt_models.data import Floats
from fastopt_models.pyomo.grants import LinearSum, Relation


def add_to(model: pyo.ConcreteModel, lottery_value: Floats) -> LinearSum:
    """Add a floor under every user's lottery ratio, and return it.

    variables   worst free
    floor[i]    user_quality[i] / lottery_value[i] - worst >= 0,  where lottery_value[i] > 0
    returns     worst
    """
    model.worst = pyo.Var()

    def floor(model: pyo.ConcreteModel, user: int) -> Relation:
        if lottery_value[user] == 0:
            return pyo.Constraint.Skip
        return model.user_quality[user] / float(lottery_value[user]) - model.worst >= 0

    model.floor = pyo.Constraint(model.users, rule=floor)
    return model.worst
