"""Real places: of all the ways to fill so many under the rules, the one of highest value."""

from collections.abc import Sequence

import pyomo.environ as pyo

from fastopt_models.data import Aim, Market, Placing, positions_by
from fastopt_models.pyomo.grants import LinearSum, Relation, count, grant_model


def build(
    market: Market, placing: Placing, filled: int, aims: Sequence[tuple[Aim, int]] = ()
) -> pyo.ConcreteModel:
    """The assignment of highest value, among those that keep the rules and reach every aim.

        variables        grant[ij] in {0, 1},  open[j] in {0, 1},  0 <= step[k] <= 1
        places[i]        sum_j grant[ij] <= places[i]
        capacity[j]      sum_i grant[ij] <= quota[j] * open[j]
        minimum[j]       sum_i grant[ij] >= minimum[j] * open[j]
        clash[g]         sum_ij grant[ij] <= 1,  over the pairs of clash group g
        pool[p]          sum_ij grant[ij] <= pool_capacity[p],  over the services of pool p
        fixed[ij]        grant[ij] = 1,  for the fixed pairs
        filled           sum_ij grant[ij] >= filled
        takes_steps[i]   sum_j grant[ij] = sum_k step[k],  over the steps k of user i
        each aim         sum_ij gain[ij] * grant[ij] - sum_k step_cost[k] * step[k] >= reached
        maximise         sum_ij value[ij] * grant[ij]

    Here a service's quota is its capacity. Only a service with a minimum above 1 has a row of
    `minimum` and a variable `open`. The others are always open.

    `filled` is the most places that the rules allow. Each further aim comes with the most that it
    has `reached` within those before it, and its row bears its name. Steps exist only if an aim
    has them.
    """
    model = grant_model("assign", market)
    limit_places(model, market, placing)
    fill_or_close_services(model, market, placing)
    avoid_clashes(model, placing)
    share_pools(model, market, placing)
    keep_fixed_pairs(model, placing)
    reach_aims(model, market, filled, aims)
    model.objective = pyo.Objective(expr=model.quality, sense=pyo.maximize)
    return model


def limit_places(model: pyo.ConcreteModel, market: Market, placing: Placing) -> None:
    pairs_of = positions_by(market.user)
    model.users = pyo.Set(initialize=sorted(pairs_of))

    def places(model: pyo.ConcreteModel, user: int) -> Relation:
        return count(model, pairs_of[user]) <= int(placing.places[user])

    model.places = pyo.Constraint(model.users, rule=places)


def fill_or_close_services(model: pyo.ConcreteModel, market: Market, placing: Placing) -> None:
    """A service that has a minimum is open with at least that many users, or closed.

    Both limits are cut down to about the service's number of pairs. That allows the same answers,
    with smaller coefficients.
    """
    pairs_of = positions_by(market.service)
    model.services = pyo.Set(initialize=sorted(pairs_of))
    model.closable = pyo.Set(initialize=[j for j in model.services if placing.minimum[j] > 1])
    model.open = pyo.Var(model.closable, domain=pyo.Binary)

    def capacity(model: pyo.ConcreteModel, service: int) -> Relation:
        seats = min(int(market.quota[service]), len(pairs_of[service]))
        is_open = model.open[service] if service in model.closable else 1
        return count(model, pairs_of[service]) <= seats * is_open

    def minimum(model: pyo.ConcreteModel, service: int) -> Relation:
        least = min(int(placing.minimum[service]), len(pairs_of[service]) + 1)
        return count(model, pairs_of[service]) >= least * model.open[service]

    model.capacity = pyo.Constraint(model.services, rule=capacity)
    model.minimum = pyo.Constraint(model.closable, rule=minimum)


def avoid_clashes(model: pyo.ConcreteModel, placing: Placing) -> None:
    members_of = positions_by(placing.clash_group)
    model.groups = pyo.Set(initialize=list(members_of))

    def clash(model: pyo.ConcreteModel, group: int) -> Relation:
        return count(model, placing.clash_pair[members_of[group]].tolist()) <= 1

    model.clash = pyo.Constraint(model.groups, rule=clash)


def share_pools(model: pyo.ConcreteModel, market: Market, placing: Placing) -> None:
    pairs_of = positions_by(placing.pool[market.service])
    model.pools = pyo.Set(initialize=[pool for pool in pairs_of if pool >= 0])

    def pool(model: pyo.ConcreteModel, pool: int) -> Relation:
        return count(model, pairs_of[pool]) <= int(placing.pool_capacity[pool])

    model.pool = pyo.Constraint(model.pools, rule=pool)


def keep_fixed_pairs(model: pyo.ConcreteModel, placing: Placing) -> None:
    model.settled = pyo.Set(initialize=placing.fixed.tolist())
    model.fixed = pyo.Constraint(model.settled, rule=lambda model, pair: model.grant[pair] == 1)


def reach_aims(
    model: pyo.ConcreteModel, market: Market, filled: int, aims: Sequence[tuple[Aim, int]]
) -> None:
    """Each floor is a parameter, so that it can be moved between solves."""
    model.least_filled = pyo.Param(initialize=filled, mutable=True)
    model.filled = pyo.Constraint(expr=count(model, model.pairs) >= model.least_filled)
    for aim, reached in aims:
        least = pyo.Param(initialize=reached, mutable=True)
        model.add_component(f"least_{aim.name}", least)
        model.add_component(aim.name, pyo.Constraint(expr=total_of(model, market, aim) >= least))


def total_of(model: pyo.ConcreteModel, market: Market, aim: Aim) -> LinearSum:
    """An aim's gain, less the cost of its steps. The steps are added if the model lacks them."""
    gained = count(model, aim.gain.nonzero()[0].tolist())
    if not len(aim.step_user):
        return gained
    if not hasattr(model, "step"):
        take_a_step_for_each_place(model, market, aim)
    paid = pyo.quicksum(cost * model.step[k] for k, cost in enumerate(aim.step_cost.tolist()))
    return gained - paid


def take_a_step_for_each_place(model: pyo.ConcreteModel, market: Market, aim: Aim) -> None:
    pairs_of = positions_by(market.user)
    steps_of = positions_by(aim.step_user)
    model.step = pyo.Var(range(len(aim.step_user)), bounds=(0, 1))

    def takes_steps(model: pyo.ConcreteModel, user: int) -> Relation:
        return count(model, pairs_of[user]) == pyo.quicksum(model.step[k] for k in steps_of[user])

    model.takes_steps = pyo.Constraint(list(steps_of), rule=takes_steps)


def set_filled(model: pyo.ConcreteModel, filled: int) -> None:
    """Move the floor under the number of places."""
    model.least_filled.set_value(filled)


def set_reached(model: pyo.ConcreteModel, aim: Aim, reached: int) -> None:
    """Move the floor under a further aim."""
    model.component(f"least_{aim.name}").set_value(reached)


def hold_value(model: pyo.ConcreteModel, market: Market, at_least: float) -> None:
    """Put a floor under the value, to choose among the answers as good as a known one."""
    model.as_good = pyo.Constraint(expr=model.quality >= at_least)
