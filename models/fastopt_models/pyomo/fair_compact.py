"""The fairness-weighted round, in a form whose size grows only linearly with N."""

import pyomo.environ as pyo

from fastopt_models.data import Cuts, Fairness, Market, each_cut, positions_by
from fastopt_models.pyomo.grants import Relation, grant_model, hand_out_quotas, weighted_sum
from fastopt_models.pyomo.penalty import add_penalty_variables


def build(market: Market, fairness: Fairness, cuts: Cuts) -> pyo.ConcreteModel:
    """The round of highest quality, less a penalty on the users' fairness after it.

        variables     grant[ij] in {0, 1},  fairness[i] free,  penalty[a] >= 0
        quota[j]      sum_i grant[ij] = quota[j]
        measured[i]   fairness[i] = base[i] + sum_j step[ij] * grant[ij]
        cuts          penalty[a] >= intercept + slope * fairness[i]
        maximise      sum_ij value[ij] * grant[ij] - sum_a penalty[a]

    `base` is a user's fairness with no grant, and `step` is what one grant adds to it.
    Each cut is a line under the weighted penalty of one user i, and charges one account a.
    Every user has an account of their own, except under the penalty `worst`, where all share one.
    """
    model = grant_model("fair-ilp", market)
    add_penalty_variables(model, cuts)
    hand_out_quotas(model, market)

    pairs_of = positions_by(market.user)
    base = fairness.base.tolist()
    step = fairness.step.tolist()

    def measured(model: pyo.ConcreteModel, user: int) -> Relation:
        raised = weighted_sum(model, step, pairs_of.get(user, []))
        return model.fairness[user] == base[user] + raised

    model.measured = pyo.Constraint(model.users, rule=measured)

    model.cuts = pyo.ConstraintList()
    for account, user, intercept, slope in each_cut(cuts):
        model.cuts.add(model.penalty[account] >= intercept + slope * model.fairness[user])

    model.objective = pyo.Objective(expr=model.quality - model.total_penalty, sense=pyo.maximize)
    return model
