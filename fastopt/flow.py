"""Transportation problems, solved as min-cost flows by OR-Tools."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastopt.arrays import Bools, Floats, Ints
from fastopt.errors import SolveError
from fastopt.jit import kernel


@dataclass(frozen=True, eq=False)
class Network:
    """Arcs with a capacity and a gain per unit of flow, between nodes with a supply."""

    tail: Ints
    head: Ints
    capacity: Ints
    gain: Floats
    supply: Ints

    @cached_property
    def scale(self) -> float:
        """Integer cost units per unit of gain. The solver multiplies costs by the node count."""
        units = min(2.0**38, 2.0**59 / (len(self.supply) + 1))
        return float(2.0 ** np.floor(np.log2(units / (self.gain.max(initial=0) or 1))))

    @cached_property
    def cost(self) -> Ints:
        """Gains rounded up, so that the optimum in these units bounds the true one."""
        return np.asarray(np.floor(self.gain * -self.scale), dtype=np.int64)

    def best_flow(self) -> Ints:
        """Per arc, the flow of highest total gain that meets every supply."""
        from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

        solver = SimpleMinCostFlow()
        arcs = solver.add_arcs_with_capacity_and_unit_cost(
            self.tail, self.head, self.capacity, self.cost
        )
        solver.set_nodes_supplies(np.arange(len(self.supply), dtype=np.int32), self.supply)
        status = solver.solve()
        if status != solver.OPTIMAL:
            raise SolveError(f"The min-cost flow ended as {status.name}. Try --solver highs.")
        return np.asarray(solver.flows(arcs))

    def bound(self, best_flow: Ints) -> float:
        """The gain that no flow exceeds."""
        return float(self.cost @ best_flow.astype(np.float64)) / -self.scale

    def prices(self, best_flow: Ints) -> Floats:
        """Per node, a dual price. An arc is full if its gain exceeds tail price less head price."""
        distance = _distances(
            self.tail, self.head, self.cost, best_flow < self.capacity, best_flow > 0, self.supply
        )
        return distance / self.scale


@kernel
def _distances(
    tail: Ints, head: Ints, cost: Ints, can_rise: Bools, can_fall: Bools, supply: Ints
) -> Ints:
    """Bellman-Ford on the residual graph, which has no negative cycle at an optimum."""
    distance = np.zeros(len(supply), dtype=np.int64)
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
