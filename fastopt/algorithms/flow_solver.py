"""The call to OR-Tools' min-cost flow.

It has no time limit and holds the interpreter, so a long one runs this file as a process of its
own, which can be killed. That process must start quickly: import nothing from fastopt here.
"""

import pickle
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray


def solve(*network: Any) -> NDArray[np.int64] | str:
    """From the fields of a `Network`, without its scale, to each arc's flow, or else the status."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    solver = SimpleMinCostFlow()
    *arrays, supply, is_partial = network
    arcs = solver.add_arcs_with_capacity_and_unit_cost(*arrays)
    solver.set_nodes_supplies(np.arange(len(supply), dtype=np.int32), supply)
    status = solver.solve_max_flow_with_min_cost() if is_partial else solver.solve()
    return np.asarray(solver.flows(arcs)) if status == solver.OPTIMAL else str(status.name)


if __name__ == "__main__":
    while True:  # until its input ends
        pickle.dump(solve(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
        sys.stdout.buffer.flush()
