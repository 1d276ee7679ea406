"""The highest mean quality of a group, less the lowest."""

import pyomo.environ as pyo

from fastopt_models.data import Ints, positions_by
from fastopt_models.pyomo.grants import LinearSum, Relation


def add_to(model: pyo.ConcreteModel, group: Ints) -> LinearSum:
    """Add bounds on the groups' mean quality, and return minus the gap between them.

        variables          lowest free,  highest free
        mean[g]            stands for the mean of user_quality[i] over the members i of group g
        above_lowest[g]    mean[g] >= lowest
        below_highest[g]   mean[g] <= highest
        returns            lowest - highest

    `group` has the number of each user's group, or -1 for a user without one.
    """
    members_of = positions_by(group)
    model.groups = pyo.Set(initialize=sorted(members_of.keys() - {-1}))
    model.lowest = pyo.Var()
    model.highest = pyo.Var()

    def mean(number: int) -> LinearSum:
        members = members_of[number]
        return pyo.quicksum(model.user_quality[user] for user in members) / len(members)

    def above_lowest(model: pyo.ConcreteModel, number: int) -> Relation:
        return mean(number) >= model.lowest

    def below_highest(model: pyo.ConcreteModel, number: int) -> Relation:
        return mean(number) <= model.highest

    model.above_lowest = pyo.Constraint(model.groups, rule=above_lowest)
    model.below_highest = pyo.Constraint(model.groups, rule=below_highest)
    return model.lowest - model.highest
