"""The best outcome of several rounds, with a binary for each set of counts that a user can get."""

import pyomo.environ as pyo

from fastopt_models.data import CountColumns, Market
from fastopt_models.pyomo.fair_subsets import choose_subsets
from fastopt_models.pyomo.grants import grant_model, hand_out_quotas


def build(
    market: Market, columns: CountColumns, rounds: int, budget: float | None
) -> pyo.ConcreteModel:
    """The counts of highest mean quality, less a penalty on fairness or within a budget for it.

    A column s gives one user a count for each of their contested pairs, and has a known cost.

        variables       grant[ij] in {0, ..., rounds},  choose[s] in {0, 1}
        quota[j]        sum_i grant[ij] = quota[j]
        one_subset[i]   sum_s choose[s] = 1,  over the columns s of user i
        chosen[ij]      grant[ij] = sum_s count[s, ij] * choose[s],  for the `decided` pairs

    and then, without a budget:

        maximise        sum_ij value[ij] * grant[ij] - sum_s cost[s] * choose[s]

    or with one:

        budget          penalty = sum_s cost[s] * choose[s],  0 <= penalty <= budget
        maximise        sum_ij value[ij] * grant[ij]

    The market covers all the rounds, as in `horizon`. The rows of `one_subset` and `chosen` are
    those of `fair_subsets`, where every count is 0 or 1.
    """
    model = grant_model("horizon", market, pyo.Integers, most_grants=rounds)
    hand_out_quotas(model, market)
    total_cost = choose_subsets(model, columns.subsets, columns.member_count)
    if budget is None:
        objective = model.quality - total_cost
    else:
        model.penalty = pyo.Var(bounds=(0, budget))
        model.budget = pyo.Constraint(expr=model.penalty == total_cost)
        objective = model.quality
    model.objective = pyo.Objective(expr=objective, sense=pyo.maximize)
    return model
