"""The fairness-weighted round, with one binary for each subset that a user can end up with."""

import numpy as np
import pyomo.environ as pyo

from fastopt_models.data import Ints, Market, Subsets, positions_by
from fastopt_models.pyomo.grants import LinearSum, Relation, grant_model, hand_out_quotas


def build(market: Market, subsets: Subsets) -> pyo.ConcreteModel:
    """The round of highest quality, less the penalty of the subset that each user ends up with.

        variables       grant[ij] in {0, 1},  choose[s] in {0, 1}
        quota[j]        sum_i grant[ij] = quota[j]
        one_subset[i]   sum_s choose[s] = 1,  over the subsets s of user i
        chosen[ij]      grant[ij] = sum_s choose[s],  over the subsets s that hold ij
        maximise        sum_ij value[ij] * grant[ij] - sum_s cost[s] * choose[s]

    Only the `decided` pairs, those of contested services, have a row of `chosen`. The quotas settle
    the others.
    """
    model = grant_model("fair-ilp", market)
    hand_out_quotas(model, market)
    penalty = choose_subsets(model, subsets, np.ones_like(subsets.member_pair))
    model.objective = pyo.Objective(expr=model.quality - penalty, sense=pyo.maximize)
    return model


def choose_subsets(model: pyo.ConcreteModel, subsets: Subsets, member_count: Ints) -> LinearSum:
    """Add `choose`, `one_subset` and `chosen`, and return the cost of the chosen subsets."""
    model.subsets = pyo.Set(initialize=range(len(subsets.user)))
    model.choose = pyo.Var(model.subsets, domain=pyo.Binary)
    choose_one_subset_each(model, subsets)
    grant_what_was_chosen(model, subsets, member_count)
    cost = subsets.cost.tolist()
    return pyo.quicksum(cost[subset] * model.choose[subset] for subset in model.subsets)


def choose_one_subset_each(model: pyo.ConcreteModel, subsets: Subsets) -> None:
    subsets_of = positions_by(subsets.user)
    model.users = pyo.Set(initialize=sorted(subsets_of))

    def one_subset(model: pyo.ConcreteModel, user: int) -> Relation:
        return pyo.quicksum(model.choose[subset] for subset in subsets_of[user]) == 1

    model.one_subset = pyo.Constraint(model.users, rule=one_subset)


def grant_what_was_chosen(model: pyo.ConcreteModel, subsets: Subsets, member_count: Ints) -> None:
    memberships_of = positions_by(subsets.member_pair)
    subset = subsets.member_subset.tolist()
    count = member_count.tolist()
    model.decided = pyo.Set(initialize=subsets.decided.tolist())

    def chosen(model: pyo.ConcreteModel, pair: int) -> Relation:
        members = memberships_of.get(pair, [])
        held = pyo.quicksum(count[member] * model.choose[subset[member]] for member in members)
        return model.grant[pair] == held

    model.chosen = pyo.Constraint(model.decided, rule=chosen)
