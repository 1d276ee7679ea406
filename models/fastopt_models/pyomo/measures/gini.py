"""The Gini coefficient of the users' quality, from the area under their Lorenz curve.

The curve is read at one point in each of several equal strips. With a strip for each user the area
is exact. With fewer, the trapezoid rule understates the Gini, and the midpoint rule overstates it.
"""

from typing import Any

import pyomo.environ as pyo


def add_to(model: pyo.ConcreteModel, strips: int) -> Any:
    """This returns minus the Gini times `model.quality`, since the Gini itself is not linear."""
    model.strips = pyo.RangeSet(strips)
    model.by_midpoints = pyo.Param(initialize=0, within=pyo.Binary, mutable=True)
    model.received = pyo.Var(model.users)  # so that a user's sum stands once, and not once a strip
    model.threshold = pyo.Var(model.strips)
    model.shortfall = pyo.Var(model.strips, model.users, domain=pyo.NonNegativeReals)

    def adds_up(model: pyo.ConcreteModel, user: int) -> Any:
        return model.received[user] == model.user_quality[user]

    def falls_short(model: pyo.ConcreteModel, strip: int, user: int) -> Any:
        return model.shortfall[strip, user] >= model.threshold[strip] - model.received[user]

    def quality_of_the_poorest(strip: int) -> Any:
        poorest = (strip - model.by_midpoints / 2) * len(model.users) / strips
        return poorest * model.threshold[strip] - pyo.quicksum(model.shortfall[strip, :])

    model.adds_up = pyo.Constraint(model.users, rule=adds_up)
    model.falls_short = pyo.Constraint(model.strips, model.users, rule=falls_short)
    heights = pyo.quicksum(quality_of_the_poorest(strip) for strip in model.strips)
    area = (heights - (1 - model.by_midpoints) * model.quality / 2) / strips
    return 2 * area - model.quality
