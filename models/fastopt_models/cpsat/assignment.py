"""Real places: of all the ways to fill so many under the rules, the one of highest value."""

from collections.abc import Sequence

import numpy as np
from ortools.sat.python.cp_model import LinearExpr

from fastopt_models.cpsat.grants import GrantModel, require
from fastopt_models.data import Aim, Market, Placing, positions_by


def build(
    market: Market, placing: Placing, filled: int, aims: Sequence[tuple[Aim, int]] = ()
) -> GrantModel:
    """Here a service's quota is its capacity. `filled` is the most places that the rules allow.

    Each further aim comes with the most that it can be, within those before it.
    """
    model = GrantModel(market, largest_objective=market.value.sum())
    model.add(model.count(range(len(model.grant))) >= filled).with_name("filled")
    for aim, reached in aims:
        model.add(total_of(model, market, aim) >= reached).with_name(aim.name)
    limit_places(model, market, placing)
    fill_or_close_services(model, market, placing)
    avoid_clashes(model, placing)
    share_pools(model, market, placing)
    keep_fixed_pairs(model, placing)
    model.maximize(model.gain(market.value, model.grant))
    return model


def set_filled(model: GrantModel, filled: int) -> None:
    model.proto.constraints[0].linear.domain[0] = filled


def set_reached(model: GrantModel, aim: Aim, reached: int) -> None:
    next(row for row in model.proto.constraints if row.name == aim.name).linear.domain[0] = reached


def total_of(model: GrantModel, market: Market, aim: Aim) -> LinearExpr:
    step = [model.new_bool_var(f"step[{k}]") for k in range(len(aim.step_user))]
    pairs_of = positions_by(market.user)
    for user, own in positions_by(aim.step_user).items():
        taken = LinearExpr.sum([step[k] for k in own])
        model.add(model.count(pairs_of[user]) == taken).with_name(f"takes_steps[{user}]")
    gained = model.count(aim.gain.nonzero()[0].tolist())
    return gained - LinearExpr.weighted_sum(step, aim.step_cost.tolist())


def hold_value(model: GrantModel, market: Market, at_least: float) -> None:
    """For choosing among the answers that are as good as a known one."""
    require(model, np.arange(len(market.value)), market.value, at_least)


def limit_places(model: GrantModel, market: Market, placing: Placing) -> None:
    for user, pairs in positions_by(market.user).items():
        model.add(model.count(pairs) <= int(placing.places[user])).with_name(f"places[{user}]")


def fill_or_close_services(model: GrantModel, market: Market, placing: Placing) -> None:
    """A service that has a minimum is open with at least that many users, or closed."""
    for service, pairs in positions_by(market.service).items():
        seats = min(int(market.quota[service]), len(pairs))
        least = min(int(placing.minimum[service]), len(pairs) + 1)
        is_open = model.new_bool_var(f"open[{service}]") if least > 1 else 1
        model.add(model.count(pairs) <= seats * is_open).with_name(f"capacity[{service}]")
        if least > 1:
            model.add(model.count(pairs) >= least * is_open).with_name(f"minimum[{service}]")


def avoid_clashes(model: GrantModel, placing: Placing) -> None:
    for group, members in positions_by(placing.clash_group).items():
        pairs = placing.clash_pair[members].tolist()
        model.add(model.count(pairs) <= 1).with_name(f"clash[{group}]")


def share_pools(model: GrantModel, market: Market, placing: Placing) -> None:
    for pool, pairs in positions_by(placing.pool[market.service]).items():
        if pool >= 0:
            seats = int(placing.pool_capacity[pool])
            model.add(model.count(pairs) <= seats).with_name(f"pool[{pool}]")


def keep_fixed_pairs(model: GrantModel, placing: Placing) -> None:
    for pair in placing.fixed.tolist():
        model.add(model.grant[pair] == 1).with_name(f"fixed[{pair}]")
