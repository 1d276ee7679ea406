"""The best outcome of several rounds. `grant[pair]` counts the rounds in which it is granted."""

import pyomo.environ as pyo

from fastopt_models.data import Cuts, Fairness, Market, each_cut, positions_by
from fastopt_models.pyomo.grants import Relation, grant_model, hand_out_quotas, weighted_sum
from fastopt_models.pyomo.penalty import add_penalty_variables


def build(
    market: Market,
    fairness: Fairness,
    cuts: Cuts,
    rounds: int,
    budget: float | None,
    is_centred: bool = False,
) -> pyo.ConcreteModel:
    """The counts of highest mean quality, less a penalty on fairness or within a budget for it.

        variables     grant[ij] in {0, ..., rounds},  fairness[i] free,  penalty[i] >= 0,  centre
        quota[j]      sum_i grant[ij] = quota[j]
        measured[i]   fairness[i] = base[i] + sum_j step[ij] * grant[ij] - centre
        cuts          penalty[i] >= intercept + slope * fairness[i]

    and then, without a budget:

        maximise      sum_ij value[ij] * grant[ij] - sum_i penalty[i]

    or with one:

        budget        sum_i penalty[i] <= budget
        maximise      sum_ij value[ij] * grant[ij]

    The market covers all the rounds: `quota` is a service's total, and `value` is what one grant
    adds to the mean quality. `base` is a user's final fairness with no grant, and `step` is what
    one grant adds to it. Each cut is a tangent to the weighted square of one user's fairness.

    The centre is 0 unless `is_centred`. Then the solver chooses it. The mean fairness is its best
    choice, and makes the penalties a multiple of the variance.

    Where attendance varies, each round has pairs and services of its own, and `rounds` is 1.
    """
    model = grant_model("horizon", market, pyo.Integers, most_grants=rounds)
    add_penalty_variables(model, cuts)
    if is_centred:
        model.centre = pyo.Var()
    hand_out_quotas(model, market)

    pairs_of = positions_by(market.user)
    base = fairness.base.tolist()
    step = fairness.step.tolist()
    centre = model.centre if is_centred else 0

    def measured(model: pyo.ConcreteModel, user: int) -> Relation:
        raised = weighted_sum(model, step, pairs_of.get(user, []))
        return model.fairness[user] == base[user] + raised - centre

    model.measured = pyo.Constraint(model.users, rule=measured)

    model.cuts = pyo.ConstraintList()
    for account, user, intercept, slope in each_cut(cuts):
        model.cuts.add(model.penalty[account] >= intercept + slope * model.fairness[user])

    if budget is None:
        objective = model.quality - model.total_penalty
    else:
        model.budget = pyo.Constraint(expr=model.total_penalty <= budget)
        objective = model.quality
    model.objective = pyo.Objective(expr=objective, sense=pyo.maximize)
    return model
