"""The fairness-weighted round, in a form whose size grows only linearly with N."""

from fastopt_models.cpsat.grants import hand_out_quotas
from fastopt_models.cpsat.penalty import PenaltyModel
from fastopt_models.data import Cuts, Fairness, Market, each_cut


def build(market: Market, fairness: Fairness, cuts: Cuts) -> PenaltyModel:
    """The round of highest quality, less a penalty on the users' fairness after it.

        variables     grant[ij] in {0, 1},  penalty[a] >= 0
        fairness[i]   stands for base[i] + sum_j step[ij] * grant[ij]
        cuts          penalty[a] >= intercept + slope * fairness[i]
        quota[j]      sum_i grant[ij] = quota[j]
        maximise      sum_ij value[ij] * grant[ij] - sum_a penalty[a]

    `base` is a user's fairness with no grant, and `step` is what one grant adds to it.
    Each cut is a line under the weighted penalty of one user i, and charges one account a.
    Every user has an account of their own, except under the penalty `worst`, where all share one.

    Values and penalties count in whole units of `1 / model.scale`. Values are rounded up and cuts
    down, so a bound on this model holds for the true one.
    """
    model = PenaltyModel(market, fairness, cuts, most_grants=1)
    for account, user, intercept, slope in each_cut(cuts):
        line = model.line_in_fairness(intercept, slope, user)
        model.add(model.penalty[account] >= line).with_name("cuts")
    hand_out_quotas(model, market)
    model.maximize(model.gain(market.value, model.grant) - model.total_penalty)
    return model
