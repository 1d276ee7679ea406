"""One step of leximin: the lowest quality among the users who are not yet settled."""

import pyomo.environ as pyo

from fastopt_models.data import Ints
from fastopt_models.pyomo.grants import Relation


def add_to(model: pyo.ConcreteModel, users: Ints) -> None:
    """Turn the shares of `long_run` into those that raise the lowest quality of these users.

        variables   lowest free
        floor[i]    user_quality[i] - is_open[i] * lowest >= level[i]
        maximise    lowest

    At first every user has `is_open` 1 and `level` 0. After a solve, a user whose `floor` has a
    price cannot get more in any optimum. `settle` them, and solve again, until nobody is open.
    """
    model.served = pyo.Set(initialize=users.tolist())
    model.is_open = pyo.Param(model.served, initialize=1, mutable=True)
    model.level = pyo.Param(model.served, initialize=0.0, mutable=True)
    model.lowest = pyo.Var()

    def floor(model: pyo.ConcreteModel, user: int) -> Relation:
        return model.user_quality[user] - model.is_open[user] * model.lowest >= model.level[user]

    model.floor = pyo.Constraint(model.served, rule=floor)
    model.objective.expr = model.lowest


def settle(model: pyo.ConcreteModel, user: int, level: float) -> None:
    model.is_open[user] = 0
    model.level[user] = level


def reopen(model: pyo.ConcreteModel) -> None:
    """Go back to the first step."""
    model.is_open.store_values(1)
    model.level.store_values(0.0)
