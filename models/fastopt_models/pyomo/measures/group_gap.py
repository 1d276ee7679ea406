"""The highest mean quality of a group, less the lowest."""

from typing import Any

import pyomo.environ as pyo

from fastopt_models.data import Ints, positions_by


def add_to(model: pyo.ConcreteModel, group: Ints) -> Any:
    """`group` is per user, and -1 for none. This returns minus the gap."""
    members = positions_by(group)
    model.groups = pyo.Set(initialize=sorted(members.keys() - {-1}))
    model.lowest, model.highest = pyo.Var(), pyo.Var()

    def mean(k: int) -> Any:
        return pyo.quicksum(model.user_quality[user] for user in members[k]) / len(members[k])

    model.above_lowest = pyo.Constraint(model.groups, rule=lambda _, k: mean(k) >= model.lowest)
    model.below_highest = pyo.Constraint(model.groups, rule=lambda _, k: mean(k) <= model.highest)
    return model.lowest - model.highest
