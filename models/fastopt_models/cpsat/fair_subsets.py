"""The fairness-weighted round, with one binary for each subset that a user can end up with."""

import numpy as np
from ortools.sat.python.cp_model import IntVar, LinearExpr

from fastopt_models.cpsat.grants import GrantModel, hand_out_quotas
from fastopt_models.data import Ints, Market, Subsets, positions_by


def build(market: Market, subsets: Subsets) -> GrantModel:
    """The round of highest quality, less the penalty of the subset that each user ends up with.

        variables       grant[ij] in {0, 1},  choose[s] in {0, 1}
        quota[j]        sum_i grant[ij] = quota[j]
        one_subset[i]   sum_s choose[s] = 1,  over the subsets s of user i
        chosen[ij]      grant[ij] = sum_s choose[s],  over the subsets s that hold ij
        maximise        sum_ij value[ij] * grant[ij] - sum_s cost[s] * choose[s]

    Only the `decided` pairs, those of contested services, have a row of `chosen`. The quotas settle
    the others.
    """
    model = GrantModel(market, largest_objective=market.value.sum() + abs(subsets.cost).sum())
    hand_out_quotas(model, market)
    choose = choose_subsets(model, subsets, np.ones_like(subsets.member_pair))
    model.maximize(model.gain(market.value, model.grant) + model.gain(-subsets.cost, choose))
    return model


def choose_subsets(model: GrantModel, subsets: Subsets, member_count: Ints) -> list[IntVar]:
    """Add `choose`, `one_subset` and `chosen`, and return the variables `choose`."""
    choose = [model.new_bool_var(f"choose[{subset}]") for subset in range(len(subsets.user))]
    choose_one_subset_each(model, subsets, choose)
    grant_what_was_chosen(model, subsets, member_count, choose)
    return choose


def choose_one_subset_each(model: GrantModel, subsets: Subsets, choose: list[IntVar]) -> None:
    for user, own in positions_by(subsets.user).items():
        model.add_exactly_one(choose[subset] for subset in own).with_name(f"one_subset[{user}]")


def grant_what_was_chosen(
    model: GrantModel, subsets: Subsets, member_count: Ints, choose: list[IntVar]
) -> None:
    memberships_of = positions_by(subsets.member_pair)
    for pair in subsets.decided.tolist():
        members = memberships_of.get(pair, [])
        holders = [choose[subset] for subset in subsets.member_subset[members].tolist()]
        held = LinearExpr.weighted_sum(holders, member_count[members].tolist())
        model.add(model.grant[pair] == held).with_name(f"chosen[{pair}]")
