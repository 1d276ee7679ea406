"""The call to OR-Tools' min-cost flow.

It has no time limit and holds the interpreter, so a long one runs this file as a process of its
own, which can be killed. That process must start quickly: import nothing from fastopt here.
"""

from __future__ import annotations

import pickle
import sys
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from fastopt.support.arrays import Ints


def solve(
    tail: Ints, head: Ints, capacity: Ints, cost: Ints, supply: Ints, is_partial: bool
) -> Ints | str:
    """Each arc's flow, or the solver's status if it fails. The arguments are a `Network`'s."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    solver = SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(tail, head, capacity, cost)
    solver.set_nodes_supplies(np.arange(len(supply), dtype=np.int32), supply)
    status = solver.solve_max_flow_with_min_cost() if is_partial else solver.solve()
    return np.asarray(solver.flows(arcs)) if status == solver.OPTIMAL else str(status.name)


if __name__ == "__main__":
    while True:  # until its input ends
        arguments = pickle.load(sys.stdin.buffer)
        pickle.dump(solve(*arguments), sys.stdout.buffer)
        sys.stdout.buffer.flush()
