"""Transportation problems, solved as min-cost flows by OR-Tools."""

from dataclasses import dataclass

import numpy as np

from fastopt.algorithms import flow_solver
from fastopt.algorithms.flow_process import solve_apart
from fastopt.support.arrays import Bools, Floats, Ints
from fastopt.support.deadline import Deadline
from fastopt.support.errors import SolveError
from fastopt.support.jit import kernel

_FAR = 2**61
_SECONDS_PER_ARC_AND_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class Network:
    """Arcs with a capacity and a cost per unit of flow, between nodes with a supply."""

    tail: Ints
    head: Ints
    capacity: Ints
    cost: Ints
    supply: Ints
    scale: float = 1
    """Units of cost per unit of gain."""
    is_partial: bool = False
    """Whether supplies are only limits, within which as much must flow as can."""

    @classmethod
    def of_gains(
        cls,
        tail: Ints,
        head: Ints,
        capacity: Ints,
        gain: Floats,
        supply: Ints,
        is_partial: bool = False,
    ) -> "Network":
        """Gains are rounded up, so that the optimum in whole units bounds the true one."""
        # The solver multiplies each cost by the number of nodes.
        largest_cost = min(2.0**38, 2.0**59 / (len(supply) + 1))
        largest_gain = abs(gain).max(initial=0) or 1
        scale = float(2.0 ** np.floor(np.log2(largest_cost / largest_gain)))
        cost = np.floor(gain * -scale).astype(np.int64)
        return cls(tail, head, capacity, cost, supply, scale, is_partial)

    @property
    def usual_seconds(self) -> float:
        """Several times what a flow of this size takes, unless its paths are long."""
        return float(0.5 * (len(self.cost) / 1e5) ** 1.5)

    def best_flow(self, deadline: Deadline | None = None) -> Ints:
        """Per arc, the flow of highest total gain that meets every supply.

        Along a long chain of users the solver's prices can overflow. Then `cost` is rounded down
        to coarser units, for good, so that `bound` and `potentials` still fit the flow.
        """
        flow = self._solve(self.cost, deadline)
        if isinstance(flow, str) and flow == "BAD_COST_RANGE":
            highest_price = int(abs(self.cost).max()) * len(self.supply) ** 2
            shift = max(highest_price.bit_length() - 62, 1)
            coarse_cost = self.cost >> shift
            self.cost[:] = coarse_cost << shift
            flow = self._solve(coarse_cost, deadline)
        if isinstance(flow, str):
            raise SolveError(f"The min-cost flow ended as {flow}. Try `solver='highs'`.")
        return flow

    def _solve(self, cost: Ints, deadline: Deadline | None) -> Ints | str:
        arguments = self.tail, self.head, self.capacity, cost, self.supply, self.is_partial
        if deadline is None or self._is_sure_to_end_in(deadline.remaining):
            return flow_solver.solve(*arguments)
        return solve_apart(arguments, deadline)

    def _is_sure_to_end_in(self, seconds: float) -> bool:
        """Whether the solver ends in time at worst, which goes with the arcs times a path."""
        longest_path = max(seconds, 1) / (_SECONDS_PER_ARC_AND_STEP * max(len(self.cost), 1))
        # A path passes each node once, and so each head and each tail.
        is_short = (
            len(self.supply) < longest_path
            or _count_distinct(self.head) < longest_path
            or _count_distinct(self.tail) < longest_path
        )
        return is_short and self.usual_seconds < max(seconds, 0.1)

    def bound(self, best_flow: Ints) -> float:
        """The gain that no flow exceeds."""
        return float(np.sum(self.cost * best_flow.astype(np.float64))) / -self.scale

    def potentials(self, best_flow: Ints) -> Ints:
        """Per node, a dual price. An arc is full if it costs less than the rise along it."""
        return self._residual_distances(np.zeros(len(self.supply), np.int64), best_flow)

    def costs_from(self, node: int, best_flow: Ints) -> Ints:
        """Per node, the least cost of one more unit sent to it from `node`, and 0 at the most."""
        distance = np.full(len(self.supply), _FAR)
        distance[node] = 0
        return np.minimum(self._residual_distances(distance, best_flow), 0)

    def _residual_distances(self, distance: Ints, best_flow: Ints) -> Ints:
        can_rise = best_flow < self.capacity
        can_fall = best_flow > 0
        return _distances(self.tail, self.head, self.cost, can_rise, can_fall, distance)


def _count_distinct(nodes: Ints) -> int:
    return int(np.count_nonzero(np.bincount(nodes)))


@kernel
def _distances(
    tail: Ints, head: Ints, cost: Ints, can_rise: Bools, can_fall: Bools, distance: Ints
) -> Ints:
    """Bellman-Ford on the residual graph, which has no negative cycle at an optimum."""
    changed = True
    while changed:
        changed = False
        for arc in range(len(tail)):
            slack = distance[tail[arc]] + cost[arc] - distance[head[arc]]
            if slack < 0 and can_rise[arc]:
                distance[head[arc]] += slack
                changed = True
            elif slack > 0 and can_fall[arc]:
                distance[tail[arc]] -= slack
                changed = True
    return distance
