"""The ceiling where attendance varies: first the least debt, then the highest quality."""

import math
from functools import cached_property

import numpy as np

from fastopt.algorithms.min_cost_flow import Network
from fastopt.algorithms.transport import Transport
from fastopt.core.timeline import Timeline
from fastopt.support.arrays import Floats, Ints, renumbered, sum_by
from fastopt.support.deadline import Deadline
from fastopt.support.errors import OutOfTimeError

# In quality per unit of debt. It grows until no debt can be avoided.
_FIRST_COST_OF_DEBT = 32.0
_NOISE = 1e-8


class HindsightShares:
    """With `z = share / p`, each user sends their due to the slots, and each slot takes its quota.

    What a user cannot send, or must send beyond their due, goes through a hub at a high cost.
    """

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        slots = timeline.slots
        self.even_share = slots.even_share(timeline.quota)
        self._contested = (self.even_share > 0) & (self.even_share < 1)
        # As fine a grid as keeps the total flow within 64 bits.
        self._units = 2.0 ** min(40, 60 - math.ceil(math.log2(len(slots) + 2) + 1))
        self._solved: Transport | None = None

    def network(self, cost_of_debt: float = _FIRST_COST_OF_DEBT) -> Network:
        """The nodes are the users, the contested slots and the hub."""
        timeline = self._timeline
        slots = self._timeline.slots
        contested = self._contested
        users = slots.n_users
        is_open = (timeline.quota > 0) & (timeline.quota < slots.demand)
        per_grant = np.rint(timeline.inverse_share * self._units).astype(np.int64)
        owed = -timeline.attended * timeline.fairness((self.even_share == 1).astype(np.float64))
        supply = np.concatenate(
            [np.rint(owed * self._units).astype(np.int64), -(per_grant * timeline.quota)[is_open]]
        )
        slot = slots.service[contested]
        each = np.arange(users)
        hub = np.full(users, len(supply))
        reach = sum_by(slots.user[contested], per_grant[slot], users) + abs(supply[:users])
        ample = np.minimum(reach * 1.001 + 1, float(abs(supply).sum()) + 1).astype(np.int64)
        return Network.of_gains(
            tail=np.concatenate([slots.user[contested], each, hub]),
            head=np.concatenate([users + renumbered(is_open)[slot], hub, each]),
            capacity=np.concatenate([per_grant[slot], np.maximum(supply[:users], 0) + 1, ample]),
            gain=np.concatenate(
                [
                    slots.value[contested] / timeline.inverse_share[slot],
                    np.full(2 * users, -cost_of_debt),
                ]
            ),
            supply=np.append(supply, -supply.sum()),
        )

    def solve_within(self, deadline: Deadline) -> Transport:
        """The first call decides. If its time runs out, the plan is to share evenly."""
        if self._solved is None:
            try:
                self._solved = self._solve(deadline)
            except OutOfTimeError:
                self._solved = Transport(None, math.inf, np.zeros(self._timeline.slots.n_users))
        return self._solved

    @cached_property
    def shares(self) -> Floats:
        """Per entry: how much of a grant it gets."""
        shares = self.even_share.copy()
        flow = self.solve_within(Deadline(math.inf)).flow
        if flow is not None:
            slot = self._timeline.slots.service[self._contested]
            per_grant = np.rint(self._timeline.inverse_share[slot] * self._units)
            shares[self._contested] = flow[: len(slot)] / per_grant
        return shares

    @property
    def debt(self) -> float | None:
        """The least debt that any shares can have. None where time ran out."""
        if self.solve_within(Deadline(math.inf)).flow is None:
            return None
        debt = self._timeline.debt(self.shares)
        return debt if debt > _NOISE * self._timeline.slots.n_users else 0.0

    @cached_property
    def bound(self) -> float:
        timeline = self._timeline
        unpriced = timeline.priced_quality(np.zeros(timeline.slots.n_users))
        return min(timeline.priced_ceiling(self.prices, timeline.debt(self.shares)), unpriced)

    @property
    def prices(self) -> Floats:
        """Per user: the quality that one unit more of fairness for them would add."""
        return self.solve_within(Deadline(math.inf)).price

    def _solve(self, deadline: Deadline) -> Transport:
        timeline = self._timeline
        cost_of_debt = _FIRST_COST_OF_DEBT
        while True:
            network = self.network(cost_of_debt)
            flow = network.best_flow(deadline)
            if not _can_repay(network, flow, timeline.slots.n_users):
                break
            cost_of_debt *= 32
        per_unit = network.potentials(flow)[: timeline.slots.n_users] / network.scale
        return Transport(flow, math.inf, per_unit * timeline.attended / timeline.rounds)


def _can_repay(network: Network, flow: Ints, users: int) -> bool:
    """Whether some grant could pass, through other users, from one above their due to one below."""
    arcs = len(flow) - 2 * users
    hub = len(network.supply) - 1
    below, above = (np.flatnonzero(part) for part in flow[arcs:].reshape(2, users))
    none = np.zeros(len(below), dtype=np.int64)
    residual = Network(
        tail=np.concatenate([network.tail[:arcs], none + hub]),
        head=np.concatenate([network.head[:arcs], below]),
        capacity=np.concatenate([network.capacity[:arcs], none + 1]),
        cost=np.concatenate([np.zeros(arcs, dtype=np.int64), none - 1]),
        supply=network.supply,
    )
    return bool(residual.potentials(np.concatenate([flow[:arcs], none]))[above].any())
