"""A maximum flow that is best by one cost, then among those by another, and so on."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from fastopt.algorithms.min_cost_flow import Network
from fastopt.support.arrays import Ints, offsets_of, positions_within, sum_by
from fastopt.support.deadline import Deadline


class LexicographicFlow:
    """A flow that is minimised by one cost after another, and stays optimal by the earlier ones.

    An arc with a reduced cost carries the same in every optimum. So it is fixed, and a later cost
    gets the other arcs. A node sends its supply in *steps* of one unit, which may have costs too.
    """

    def __init__(self, network: Network, steps: Callable[[], Ints]) -> None:
        """`network` is partial. `steps` gives each node's number of steps, if they are needed."""
        self._network = network
        self._steps = steps
        self._flow: Ints | None = None
        self._last_cost = network.cost
        self._last_arcs: Ints | slice = slice(None)  # which the last cost was free to change

    @property
    def flow(self) -> Ints:
        """Per arc of the network."""
        assert self._flow is not None
        return self._flow[: len(self._network.cost)]

    def minimise(self, cost: Ints, deadline: Deadline, tie: int = 0) -> None:
        """Minimise a cost among the flows that are best by all earlier costs.

        Args:
            cost: Per arc, and then perhaps per step. If the solver needs coarser units, it is
                rounded in place.
            tie: The reduced cost, by the last cost, up to which an arc counts as having none.
        """
        arcs = len(self._network.cost)
        if self._flow is None:
            # The network itself has no arcs for steps. A cost on those starts from any full flow.
            is_on_steps = len(cost) != arcs
            self._last_cost = np.zeros(arcs, np.int64) if is_on_steps else cost
            self._flow = replace(self._network, cost=self._last_cost).best_flow(deadline)
            if not is_on_steps:
                return
        if len(self._flow) == arcs:
            self._flow = self._extended(self._flow)

        free = self._free_arcs(self._flow, tie)
        rest = self._part(self._flow, cost, free)
        if rest.cost.any():
            self._flow[free] = rest.best_flow(deadline)
            has_cost = free < len(cost)
            cost[free[has_cost]] = rest.cost[has_cost]
        self._last_cost = cost
        self._last_arcs = free

    def _free_arcs(self, flow: Ints, tie: int) -> Ints:
        """The arcs that can still change: those with no reduced cost by the last cost."""
        last = self._part(flow, self._last_cost, self._last_arcs)
        potential = last.potentials(flow[self._last_arcs])
        reduced_cost = last.cost + potential[last.tail] - potential[last.head]
        is_free = (abs(reduced_cost) <= tie) & (last.capacity > 0)
        return np.arange(len(flow))[self._last_arcs][is_free]

    @cached_property
    def _whole(self) -> Network:
        """The network with a source and a sink, and with arcs for the steps and the demands."""
        network = self._network
        source = len(network.supply)
        sink = source + 1
        steps = self._steps()
        senders = np.repeat(np.arange(len(steps)), steps)
        takers = np.flatnonzero(network.supply < 0)
        return Network(
            tail=np.concatenate([network.tail, np.full(len(senders), source), takers]),
            head=np.concatenate([network.head, senders, np.full(len(takers), sink)]),
            capacity=np.concatenate(
                [network.capacity, np.ones_like(senders), -network.supply[takers]]
            ),
            cost=network.cost,
            supply=np.zeros(sink + 1, np.int64),
        )

    def _extended(self, flow: Ints) -> Ints:
        """A flow on the network's arcs, followed by its flow on the steps and the demands."""
        network = self._network
        steps = self._steps()
        sent = _net_outflow(network.tail, network.head, flow, len(network.supply))
        is_taken = positions_within(offsets_of(steps)) < np.repeat(sent[: len(steps)], steps)
        return np.concatenate([flow, is_taken, -sent[network.supply < 0]])

    def _part(self, flow: Ints, cost: Ints, arcs: Ints | slice) -> Network:
        """The network of these arcs alone, whose nodes send and take what they do in `flow`."""
        whole = self._whole
        tail = whole.tail[arcs]
        head = whole.head[arcs]
        supply = _net_outflow(tail, head, flow[arcs], len(whole.supply))
        cost = np.pad(cost, (0, len(whole.tail) - len(cost)))[arcs]
        return Network(tail, head, whole.capacity[arcs], cost, supply)


def _net_outflow(tail: Ints, head: Ints, flow: Ints, nodes: int) -> Ints:
    return (sum_by(tail, flow, nodes) - sum_by(head, flow, nodes)).astype(np.int64)
