"""A maximum flow that is best by one cost, then among those by another, and so on."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from fastopt.algorithms.min_cost_flow import Network
from fastopt.support.arrays import Ints, offsets_of, positions_within, sum_by
from fastopt.support.deadline import Deadline


class LexicographicFlow:
    """In every optimum, an arc with a reduced cost carries the same. So a later cost gets the rest.

    A node sends its supply in *steps* of one unit, which a cost may also be on.
    """

    def __init__(self, network: Network, steps: Callable[[], Ints]) -> None:
        """`network` is partial. `steps` gives each node's number of steps, if they are needed."""
        self._network = network
        self._steps = steps
        self._flow: Ints | None = None
        self._last: tuple[Ints, Ints | slice] = network.cost, slice(None)
        """The last cost, and the arcs that it could change."""

    @property
    def flow(self) -> Ints:
        """Per arc of the network."""
        assert self._flow is not None
        return self._flow[: len(self._network.cost)]

    def minimise(self, cost: Ints, deadline: Deadline, tie: int = 0) -> None:
        """`cost` is per arc, and may go on per step. A solver in need makes it coarser, in place.

        `tie` is the reduced cost, by the last cost, up to which an arc counts as having none.
        """
        network = self._network
        if self._flow is None:
            is_on_arcs = len(cost) == len(network.cost)
            first = cost if is_on_arcs else np.zeros(len(network.cost), np.int64)
            self._flow = replace(network, cost=first).best_flow(deadline)
            self._last = first, slice(None)
            if is_on_arcs:
                return
        if len(self._flow) == len(network.cost):
            self._flow = self._with_ends(self._flow)
        last = self._part(*self._last)
        flow = self._flow
        potential = last.potentials(flow[self._last[1]])
        is_tied = abs(last.cost + potential[last.tail] - potential[last.head]) <= tie
        free = np.arange(len(flow))[self._last[1]][is_tied & (last.capacity > 0)]
        rest = self._part(cost, free)
        if rest.cost.any():
            flow[free] = rest.best_flow(deadline)
            cost[free[free < len(cost)]] = rest.cost[free < len(cost)]
        self._last = cost, free

    @cached_property
    def _whole(self) -> Network:
        """With a source and a sink of its own, and so with arcs for the steps and the demands."""
        network = self._network
        nodes = len(self._network.supply)
        steps = self._steps()
        senders = np.repeat(np.arange(len(steps)), steps)
        takers = np.flatnonzero(network.supply < 0)
        return Network(
            tail=np.concatenate([network.tail, np.full(len(senders), nodes), takers]),
            head=np.concatenate([network.head, senders, np.full(len(takers), nodes + 1)]),
            capacity=np.concatenate([network.capacity, 1 + 0 * senders, -network.supply[takers]]),
            cost=network.cost,
            supply=np.zeros(nodes + 2, np.int64),
        )

    def _with_ends(self, flow: Ints) -> Ints:
        network = self._network
        steps = self._steps()
        sent = _net_outflow(network.tail, network.head, flow, len(network.supply))
        is_taken = positions_within(offsets_of(steps)) < np.repeat(sent[: len(steps)], steps)
        return np.concatenate([flow, is_taken, -sent[network.supply < 0]])

    def _part(self, cost: Ints, arcs: Ints | slice) -> Network:
        """These arcs alone, between nodes that send and take along them what they do now."""
        whole = self._whole
        assert self._flow is not None
        tail = whole.tail[arcs]
        head = whole.head[arcs]
        supply = _net_outflow(tail, head, self._flow[arcs], len(whole.supply))
        cost = np.pad(cost, (0, len(whole.tail) - len(cost)))[arcs]
        return Network(tail, head, whole.capacity[arcs], cost, supply)


def _net_outflow(tail: Ints, head: Ints, flow: Ints, nodes: int) -> Ints:
    return (sum_by(tail, flow, nodes) - sum_by(head, flow, nodes)).astype(np.int64)
