"""Transportation problems, solved as min-cost flows by OR-Tools."""

from dataclasses import dataclass

import numpy as np

from fastopt.arrays import Bools, Floats, Ints
from fastopt.errors import SolveError
from fastopt.jit import kernel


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

    @classmethod
    def of_gains(
        cls, tail: Ints, head: Ints, capacity: Ints, gain: Floats, supply: Ints
    ) -> "Network":
        """Gains are rounded up, so that the optimum in whole units bounds the true one."""
        units = min(2.0**38, 2.0**59 / (len(supply) + 1))  # the solver multiplies by the nodes
        scale = float(2.0 ** np.floor(np.log2(units / (gain.max(initial=0) or 1))))
        return cls(tail, head, capacity, np.floor(gain * -scale).astype(np.int64), supply, scale)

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

    def potentials(self, best_flow: Ints) -> Ints:
        """Per node, a dual price. An arc is full if it costs less than the rise along it."""
        can_rise, can_fall = best_flow < self.capacity, best_flow > 0
        return _distances(self.tail, self.head, self.cost, can_rise, can_fall, self.supply)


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
