"""Transportation problems from users to services. Large ones are a series of small flows.

At given service prices each user simply fills their cheapest arcs. If no price moves by more than
its radius, only arcs near a user's margin can change, so a flow over those alone finds the best
move. Any imbalance that is left goes through a hub, at the cost of the radius. Once nothing does,
the flow is optimal for the whole network.
"""

from itertools import count
from typing import NamedTuple

import numpy as np

from fastopt.algorithms.min_cost_flow import Network
from fastopt.algorithms.subgradient import descend
from fastopt.support.arrays import Floats, Ints, offsets_of, sum_by
from fastopt.support.deadline import Deadline
from fastopt.support.errors import OutOfTimeError
from fastopt.support.jit import kernel

_MOST_ARCS_AT_ONCE = 20_000
# As a share of each service's mean gain.
_FIRST_RADIUS = 1e-4
# For so many moves, a radius grows only where the hub was used.
_NARROW_MOVES = 10


class Transport(NamedTuple):
    flow: Ints | None  # per arc; None where time ran out, which leaves the bound true
    bound: float
    price: Floats  # per user


def best_transport(network: Network, users: int, unit: int, deadline: Deadline) -> Transport:
    """Solve a network whose nodes are the users and then the services, with arcs sorted by user."""
    if len(network.cost) > _MOST_ARCS_AT_ONCE:
        return _BoxStepTransport(network, users, unit).solve(deadline)
    try:
        flow = network.best_flow(deadline)
    except OutOfTimeError:  # any prices still give a bound
        return _BoxStepTransport(network, users, unit).solve(deadline)
    return Transport(flow, network.bound(flow), network.potentials(flow)[:users] / network.scale)


class _DualPoint(NamedTuple):
    price: Floats  # per service, in units of cost
    flow: Ints  # per arc
    margin: Ints  # per user: the priced cost of the last arc that they use
    surplus: Ints  # per service: inflow less demand
    excess_demand: Floats  # the same in whole units


class _BoxStep(NamedTuple):
    flow: Ints  # per arc
    change: Ints  # per service: of its price
    through_hub: Ints  # per service: the imbalance that is left


class _BoxStepTransport:
    def __init__(self, network: Network, users: int, unit: int) -> None:
        self._network = network
        self._users = users
        self._unit = unit
        self._offsets = offsets_of(np.bincount(network.tail, minlength=users))
        self._service = network.head - users
        self._services = len(network.supply) - users

    def solve(self, deadline: Deadline) -> Transport:
        cost = self._network.cost
        arcs = np.maximum(np.bincount(self._service, minlength=self._services), 1)
        mean_gain = -sum_by(self._service, cost, self._services) / arcs
        price = self._descend(mean_gain, deadline)
        # Services that compete only with each other can have bid each other far out of range.
        largest = 1 - int(cost.min())
        dual = self._dual_function(price.clip(-largest, largest))
        radius = (_FIRST_RADIUS * mean_gain).astype(np.int64) + 1
        for moves in count():
            if not deadline.remaining:
                break
            try:
                step = self._box_step(dual, radius, deadline)
            except OutOfTimeError:
                break
            dual = self._dual_function(np.rint(dual.price) + step.change)
            if not step.through_hub.any():
                return self._outcome(step.flow, dual)
            # Linked prices move only as far as the least of their radii, so in the end all grow.
            least_growth = 1 if moves < _NARROW_MOVES else 2
            growth = np.where(step.through_hub, 3, least_growth)
            # A radius is a cost too, and must stay in the range that the solver can take.
            radius = np.minimum(growth * radius, largest)
        return self._outcome(None, dual)

    def _descend(self, price: Floats, deadline: Deadline) -> Floats:
        """The prices at the end of a subgradient descent from these."""
        stride = 0.1 * price
        for dual in descend(self._dual_function, self._dual_function(price), stride):
            price = dual.price
            if not deadline.remaining:
                break
        return price

    def _outcome(self, flow: Ints | None, dual: _DualPoint) -> Transport:
        """The bound comes from the prices alone, so it is a check on the flow."""
        network = self._network
        price = np.rint(dual.price)
        bound = network.bound(dual.flow) - price @ dual.surplus / network.scale
        return Transport(flow, float(bound), dual.margin / -network.scale)

    def _dual_function(self, price: Floats) -> _DualPoint:
        network = self._network
        whole_price = np.rint(price).astype(np.int64)
        flow, margin, surplus = _fill_cheapest(
            self._offsets,
            self._service,
            network.cost,
            network.capacity,
            network.supply,
            whole_price,
        )
        return _DualPoint(price, flow, margin, surplus, surplus / self._unit)

    def _box_step(self, dual: _DualPoint, radius: Ints, deadline: Deadline) -> _BoxStep:
        """The best change of prices within their radii, by a flow over the arcs near a margin."""
        network = self._network
        service = self._service
        services = self._services
        price = np.rint(dual.price).astype(np.int64)
        reduced_cost = network.cost + price[service] - dual.margin[network.tail]
        margin_radius = np.zeros(self._users, dtype=np.int64)
        np.maximum.at(margin_radius, network.tail, radius[service])
        is_near = abs(reduced_cost) <= radius[service] + margin_radius[network.tail]
        has_choice = np.bincount(network.tail[is_near], minlength=self._users) > 1
        free = np.flatnonzero(is_near & has_choice[network.tail])

        # Nodes: the services, the hub, and the users who have a choice.
        hub = services
        user_node = hub + np.cumsum(has_choice)[network.tail[free]]
        supply = np.concatenate([dual.surplus, np.zeros(1 + has_choice.sum(), np.int64)])
        np.add.at(supply, user_node, dual.flow[free])
        np.subtract.at(supply, service[free], dual.flow[free])

        # Arcs: the free ones, then from each service to the hub, then back.
        each_service = np.arange(services)
        hubs = np.full(services, hub)
        capacity = network.capacity[free]
        ample = abs(dual.surplus) + 1
        np.add.at(ample, service[free], capacity)
        small = Network(
            tail=np.concatenate([user_node, each_service, hubs]),
            head=np.concatenate([service[free], hubs, each_service]),
            capacity=np.concatenate([capacity, ample, ample]),
            cost=np.concatenate([reduced_cost[free], radius, radius]),
            supply=supply,
        )
        best = small.best_flow(deadline)
        on_free_arcs, to_hub, from_hub = np.split(best, [len(free), len(free) + services])
        flow = dual.flow.copy()
        flow[free] = on_free_arcs
        potential = small.potentials(best)
        return _BoxStep(flow, potential[hub] - potential[:services], to_hub + from_hub)


@kernel
def _fill_cheapest(
    offsets: Ints, service: Ints, cost: Ints, capacity: Ints, supply: Ints, price: Ints
) -> tuple[Ints, Ints, Ints]:
    """Each user fills their cheapest arcs. Return the flow, the margins and the surpluses."""
    users = len(offsets) - 1
    flow = np.zeros(len(cost), np.int64)
    margin = np.zeros(users, np.int64)
    surplus = supply[users:].copy()
    for user in range(users):
        left = supply[user]
        while left > 0:
            cheapest = -1
            lowest = 2**62
            for arc in range(offsets[user], offsets[user + 1]):
                priced = cost[arc] + price[service[arc]]
                if flow[arc] == 0 and priced < lowest:
                    cheapest = arc
                    lowest = priced
            flow[cheapest] = min(left, capacity[cheapest])
            margin[user] = lowest
            left -= flow[cheapest]
            surplus[service[cheapest]] += flow[cheapest]
    return flow, margin, surplus
