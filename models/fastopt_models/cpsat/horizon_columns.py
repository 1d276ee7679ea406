"""The best outcome of several rounds, with a binary for each set of counts that a user can get."""

import math

import numpy as np
from ortools.sat.python.cp_model import IntVar, LinearExpr

from fastopt_models.cpsat.fair_subsets import choose_subsets
from fastopt_models.cpsat.grants import INTEGER_RANGE, GrantModel, hand_out_quotas
from fastopt_models.data import CountColumns, Floats, Market


def build(market: Market, columns: CountColumns, rounds: int, budget: float | None) -> GrantModel:
    """The counts of highest mean quality, less a penalty on fairness or within a budget for it.

    A column s gives one user a count for each of their contested pairs, and has a known cost.

        variables       grant[ij] in {0, ..., rounds},  choose[s] in {0, 1}
        quota[j]        sum_i grant[ij] = quota[j]
        one_subset[i]   sum_s choose[s] = 1,  over the columns s of user i
        chosen[ij]      grant[ij] = sum_s count[s, ij] * choose[s],  for the `decided` pairs

    and then, without a budget:

        maximise        sum_ij value[ij] * grant[ij] - sum_s cost[s] * choose[s]

    or with one:

        budget          sum_s cost[s] * choose[s] <= budget
        maximise        sum_ij value[ij] * grant[ij]

    The market covers all the rounds, as in `horizon`. The rows of `one_subset` and `chosen` are
    those of `fair_subsets`, where every count is 0 or 1.
    """
    cost = columns.subsets.cost
    largest_objective = rounds * market.value.sum()
    if budget is None:
        largest_objective += cost.sum()
    model = GrantModel(market, largest_objective, most_grants=rounds)
    hand_out_quotas(model, market)
    choose = choose_subsets(model, columns.subsets, columns.member_count)
    quality = model.gain(market.value, model.grant)
    if budget is None:
        model.maximize(quality + model.gain(-cost, choose))
    else:
        keep_within_budget(model, cost, choose, budget)
        model.maximize(quality)
    return model


def keep_within_budget(
    model: GrantModel, cost: Floats, choose: list[IntVar], budget: float
) -> None:
    """The costs are rounded down to whole units, so that no solution is cut off."""
    # Any cost beyond the budget rules its column out, so capping it loses nothing.
    capped = np.minimum(cost, 2 * budget)
    scale = INTEGER_RANGE / (2 * budget * len(cost))
    whole_cost = np.floor(capped * scale).astype(np.int64)
    total_cost = LinearExpr.weighted_sum(choose, whole_cost.tolist())
    model.add(total_cost <= math.ceil(budget * scale)).with_name("budget")
