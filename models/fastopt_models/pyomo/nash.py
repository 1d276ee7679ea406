"""Nash welfare: the geometric mean of the users' quality, under tangents to the logarithm."""

import pyomo.environ as pyo

from fastopt_models.data import Cuts, Ints, each_cut
from fastopt_models.pyomo.grants import LinearSum, Relation


def add_to(model: pyo.ConcreteModel, users: Ints, cuts: Cuts) -> None:
    """Turn the shares of `long_run` into those of the highest geometric mean over these users.

        variables    received[i] free,  logarithm[i] free
        adds_up[i]   received[i] = user_quality[i]
        cuts         logarithm[i] <= intercept + slope * received[i]
        maximise     sum_i logarithm[i] / users

    The tangent at the quality r has the intercept `log(r) - 1` and the slope `1 / r`. Tangents lie
    above the logarithm, so e to the power of the optimum is a bound on the geometric mean.
    """
    model.served = pyo.Set(initialize=users.tolist())
    model.received = pyo.Var(model.served)  # so that a user's sum stands once, and not in each cut
    model.logarithm = pyo.Var(model.served)

    def adds_up(model: pyo.ConcreteModel, user: int) -> Relation:
        return model.received[user] == model.user_quality[user]

    model.adds_up = pyo.Constraint(model.served, rule=adds_up)
    model.cuts = pyo.ConstraintList()
    add_cuts(model, cuts)
    model.objective.expr = pyo.quicksum(model.logarithm.values()) / len(users)


def add_cuts(model: pyo.ConcreteModel, cuts: Cuts) -> None:
    for _, user, intercept, slope in each_cut(cuts):
        model.cuts.add(model.logarithm[user] <= intercept + slope * model.received[user])


def add_poorest(model: pyo.ConcreteModel) -> LinearSum:
    """Add and return `poorest <= received[i]`. Where it cannot pass 0, neither can the mean."""
    model.poorest = pyo.Var()
    model.at_least_poorest = pyo.Constraint(
        model.served, rule=lambda model, user: model.received[user] >= model.poorest
    )
    return model.poorest
