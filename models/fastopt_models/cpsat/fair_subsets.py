"""The fairness-weighted round, with one binary for each subset that a user can end up with."""

from ortools.sat.python.cp_model import IntVar, LinearExpr

from fastopt_models.cpsat.grants import GrantModel, hand_out_quotas
from fastopt_models.data import Market, Subsets, positions_by


def build(market: Market, subsets: Subsets) -> GrantModel:
    model = GrantModel(market, largest_objective=market.value.sum() + abs(subsets.cost).sum())
    choose = [model.new_bool_var(f"choose[{subset}]") for subset in range(len(subsets.user))]
    hand_out_quotas(model, market)
    choose_one_subset_each(model, subsets, choose)
    grant_what_was_chosen(model, subsets, choose)
    model.maximize(model.gain(market.value, model.grant) + model.gain(-subsets.cost, choose))
    return model


def choose_one_subset_each(model: GrantModel, subsets: Subsets, choose: list[IntVar]) -> None:
    for own_subsets in positions_by(subsets.user).values():
        model.add_exactly_one(choose[subset] for subset in own_subsets)


def grant_what_was_chosen(model: GrantModel, subsets: Subsets, choose: list[IntVar]) -> None:
    memberships_of = positions_by(subsets.member_pair)
    subset = subsets.member_subset.tolist()
    for pair in subsets.decided.tolist():
        holders = [choose[subset[member]] for member in memberships_of.get(pair, [])]
        model.add(model.grant[pair] == LinearExpr.sum(holders))
