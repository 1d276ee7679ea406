"""The Gini coefficient of the users' quality, from the area under their Lorenz curve.

The curve is read at one point in each of several equal strips. With a strip for each user the area
is exact. With fewer, the trapezoid rule understates the Gini, and the midpoint rule overstates it.
"""

import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from fastopt_models.pyomo.grants import LinearSum, Relation


def add_to(model: pyo.ConcreteModel, strips: int) -> LinearSum:
    """Add the Lorenz curve, and return minus the Gini times the total quality, which is linear.

        variables           received[i] free,  0 <= threshold[s] <= most,  shortfall[s, i] >= 0
        adds_up[i]          received[i] = user_quality[i]
        falls_short[s, i]   shortfall[s, i] >= threshold[s] - received[i]
        poorest[s]          stands for (s - by_midpoints / 2) * users / strips
        height[s]           stands for poorest[s] * threshold[s] - sum_i shortfall[s, i]
        area                stands for (sum_s height[s] - (1 - by_midpoints) * total / 2) / strips
        returns             2 * area - total,  where that is total_quality

    The strips s count from 1, and no user's quality can pass `most`. At its highest, `height[s]` is
    the quality that the `poorest[s]` worst-off users have together. The parameter `by_midpoints`
    starts at 0, for the trapezoid rule. Set it to 1 for the midpoint rule.
    """
    model.strips = pyo.RangeSet(strips)
    model.by_midpoints = pyo.Param(initialize=0, within=pyo.Binary, mutable=True)
    model.received = pyo.Var(model.users)  # so that a user's sum stands once, and not once a strip
    # With free thresholds, HiGHS can end as "unbounded" near a Gini of 0.
    most = max(compute_bounds_on_expr(quality)[1] for quality in model.user_quality.values())
    model.threshold = pyo.Var(model.strips, bounds=(0, most))
    model.shortfall = pyo.Var(model.strips, model.users, domain=pyo.NonNegativeReals)

    def adds_up(model: pyo.ConcreteModel, user: int) -> Relation:
        return model.received[user] == model.user_quality[user]

    def falls_short(model: pyo.ConcreteModel, strip: int, user: int) -> Relation:
        return model.shortfall[strip, user] >= model.threshold[strip] - model.received[user]

    model.adds_up = pyo.Constraint(model.users, rule=adds_up)
    model.falls_short = pyo.Constraint(model.strips, model.users, rule=falls_short)

    def height(strip: int) -> LinearSum:
        poorest = (strip - model.by_midpoints / 2) * len(model.users) / strips
        return poorest * model.threshold[strip] - pyo.quicksum(model.shortfall[strip, :])

    heights = pyo.quicksum(height(strip) for strip in model.strips)
    area = (heights - (1 - model.by_midpoints) * model.total_quality / 2) / strips
    return 2 * area - model.total_quality
