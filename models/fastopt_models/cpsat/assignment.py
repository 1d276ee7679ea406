"""Real places: of all the ways to fill so many under the rules, the one of highest value."""

from collections.abc import Sequence

import numpy as np
from ortools.sat.python.cp_model import Constraint, LinearExpr

from fastopt_models.cpsat.grants import GrantModel, require
from fastopt_models.data import Aim, Market, Placing, positions_by


class AssignmentModel(GrantModel):
    """A model that keeps the rows of its aims, so that their floors can be moved between solves."""

    def __init__(self, market: Market) -> None:
        super().__init__(market, largest_objective=market.value.sum())
        self.aim_rows: dict[str, Constraint] = {}

    def add_floor(self, name: str, total: LinearExpr, at_least: int) -> None:
        self.aim_rows[name] = self.add(total >= at_least).with_name(name)

    def move_floor(self, name: str, at_least: int) -> None:
        # A linear row's domain is its lower limit, and then its upper one.
        self.aim_rows[name].proto.linear.domain[0] = at_least


def build(
    market: Market, placing: Placing, filled: int, aims: Sequence[tuple[Aim, int]] = ()
) -> AssignmentModel:
    """The assignment of highest value, among those that keep the rules and reach every aim.

        variables        grant[ij] in {0, 1},  open[j] in {0, 1},  step[k] in {0, 1}
        filled           sum_ij grant[ij] >= filled
        takes_steps[i]   sum_j grant[ij] = sum_k step[k],  over the steps k of user i
        each aim         sum_ij gain[ij] * grant[ij] - sum_k step_cost[k] * step[k] >= reached
        places[i]        sum_j grant[ij] <= places[i]
        capacity[j]      sum_i grant[ij] <= quota[j] * open[j]
        minimum[j]       sum_i grant[ij] >= minimum[j] * open[j]
        clash[g]         sum_ij grant[ij] <= 1,  over the pairs of clash group g
        pool[p]          sum_ij grant[ij] <= pool_capacity[p],  over the services of pool p
        fixed[ij]        grant[ij] = 1,  for the fixed pairs
        maximise         sum_ij value[ij] * grant[ij]

    Here a service's quota is its capacity. Only a service with a minimum above 1 has a row of
    `minimum` and a variable `open`. The others are always open.

    `filled` is the most places that the rules allow. Each further aim comes with the most that it
    has `reached` within those before it, and its row bears its name. Steps exist only if an aim
    has them.
    """
    model = AssignmentModel(market)
    reach_aims(model, market, filled, aims)
    limit_places(model, market, placing)
    fill_or_close_services(model, market, placing)
    avoid_clashes(model, placing)
    share_pools(model, market, placing)
    keep_fixed_pairs(model, placing)
    model.maximize(model.gain(market.value, model.grant))
    return model


def reach_aims(
    model: AssignmentModel, market: Market, filled: int, aims: Sequence[tuple[Aim, int]]
) -> None:
    model.add_floor("filled", model.count(range(len(model.grant))), filled)
    for aim, reached in aims:
        model.add_floor(aim.name, total_of(model, market, aim), reached)


def total_of(model: GrantModel, market: Market, aim: Aim) -> LinearExpr:
    """An aim's gain, less the cost of its steps. This adds the steps, and `takes_steps`."""
    step = [model.new_bool_var(f"step[{k}]") for k in range(len(aim.step_user))]
    pairs_of = positions_by(market.user)
    for user, own in positions_by(aim.step_user).items():
        taken = LinearExpr.sum([step[k] for k in own])
        model.add(model.count(pairs_of[user]) == taken).with_name(f"takes_steps[{user}]")
    gained = model.count(aim.gain.nonzero()[0].tolist())
    return gained - LinearExpr.weighted_sum(step, aim.step_cost.tolist())


def limit_places(model: GrantModel, market: Market, placing: Placing) -> None:
    for user, pairs in positions_by(market.user).items():
        model.add(model.count(pairs) <= int(placing.places[user])).with_name(f"places[{user}]")


def fill_or_close_services(model: GrantModel, market: Market, placing: Placing) -> None:
    """A service that has a minimum is open with at least that many users, or closed.

    Both limits are cut down to about the service's number of pairs. That allows the same answers,
    with smaller coefficients.
    """
    for service, pairs in positions_by(market.service).items():
        seats = min(int(market.quota[service]), len(pairs))
        least = min(int(placing.minimum[service]), len(pairs) + 1)
        booked = model.count(pairs)
        if least > 1:
            is_open = model.new_bool_var(f"open[{service}]")
            model.add(booked <= seats * is_open).with_name(f"capacity[{service}]")
            model.add(booked >= least * is_open).with_name(f"minimum[{service}]")
        else:
            model.add(booked <= seats).with_name(f"capacity[{service}]")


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


def set_filled(model: AssignmentModel, filled: int) -> None:
    """Move the floor under the number of places."""
    model.move_floor("filled", filled)


def set_reached(model: AssignmentModel, aim: Aim, reached: int) -> None:
    """Move the floor under a further aim."""
    model.move_floor(aim.name, reached)


def hold_value(model: GrantModel, market: Market, at_least: float) -> None:
    """Put a floor under the value, to choose among the answers as good as a known one."""
    require(model, np.arange(len(market.value)), market.value, at_least)
