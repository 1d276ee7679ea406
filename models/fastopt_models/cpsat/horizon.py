"""The best outcome of several rounds. `grant[pair]` counts the rounds in which it is granted."""

import math

from fastopt_models.cpsat.grants import hand_out_quotas
from fastopt_models.cpsat.penalty import PenaltyModel
from fastopt_models.data import Cuts, Fairness, Market, each_cut

# A budget above this holds nothing back, and could overflow CP-SAT's 64-bit sums.
_LARGEST_BUDGET = 2**61


def build(
    market: Market,
    fairness: Fairness,
    cuts: Cuts,
    rounds: int,
    budget: float | None,
    is_centred: bool = False,
) -> PenaltyModel:
    """The counts of highest mean quality, less a penalty on fairness or within a budget for it.

        variables     grant[ij] in {0, ..., rounds},  centre,  penalty[i] >= 0
        fairness[i]   stands for base[i] + sum_j step[ij] * grant[ij] - centre
        cuts          penalty[i] >= intercept + slope * fairness[i]
        quota[j]      sum_i grant[ij] = quota[j]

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

    Values and penalties count in whole units of `1 / model.scale`. Values and the budget are
    rounded up and cuts down, so a bound on this model holds for the true one.
    """
    model = PenaltyModel(market, fairness, cuts, most_grants=rounds, is_centred=is_centred)
    for account, user, intercept, slope in each_cut(cuts):
        line = model.line_in_fairness(intercept, slope, user)
        model.add(model.penalty[account] >= line).with_name("cuts")
    hand_out_quotas(model, market)
    quality = model.gain(market.value, model.grant)
    if budget is None:
        model.maximize(quality - model.total_penalty)
    else:
        whole_budget = min(math.ceil(budget * model.scale), _LARGEST_BUDGET)
        model.add(model.total_penalty <= whole_budget).with_name("budget")
        model.maximize(quality)
    return model
