"""The models that are min-cost flows.

Usage: python benchmarks/flows.py [FOLDER_OF_PUBLIC_DATA]
"""

from functools import partial

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from timing import PHOENIX, print_ratio, public_data, seconds_of, side_by_side, skewed

import fastopt
from fastopt.algorithms.ceilings.fixed import FairShares
from fastopt.algorithms.ceilings.hindsight import HindsightShares
from fastopt.algorithms.min_cost_flow import Network
from fastopt.analysis.model_table import ModelName
from fastopt.analysis.specification import Specification
from fastopt.core.attendance import Attendance
from fastopt.core.option_records import Timing
from fastopt.core.timeline import Timeline
from fastopt.exact.problems.whole_list import WholeList


def bare_call(network: Network) -> None:
    solver = SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(
        network.tail, network.head, network.capacity, network.cost
    )
    solver.set_nodes_supplies(np.arange(len(network.supply), dtype=np.int32), network.supply)
    assert solver.solve() == solver.OPTIMAL
    solver.flows(arcs)


def beside_bare_call(
    instance: fastopt.Instance, model: ModelName, network: Network, turns: int
) -> None:
    ours = partial(fastopt.solve, instance, model)
    theirs = partial(bare_call, network)
    name = f"{model} / bare flow, {instance.n_users:,} x {instance.n_services:,}"
    print_ratio(name, *side_by_side(ours, theirs, turns), at_most=1.5)


def in_hindsight(instance: fastopt.Instance) -> None:
    attendance = Attendance.of(instance, Timing(rounds=50, attendance=0.6))
    network = HindsightShares(Timeline(attendance)).network()
    solve = partial(fastopt.solve, instance, "ceiling", rounds=50, attendance=0.6, time_limit=None)
    ours = seconds_of(solve)
    name = f"ceiling in hindsight / bare flow, {instance.name}"
    print_ratio(name, ours, seconds_of(partial(bare_call, network)), at_most=1.5)


def main() -> None:
    for instance in (skewed(700, 96), skewed(*PHOENIX)):
        network = WholeList.stated(Specification(instance, "whole-list", {})).network
        beside_bare_call(instance, "whole-list", network, turns=9)
    instance = skewed(100_000)
    network = FairShares(instance.top_pairs(), instance.capacity).network
    beside_bare_call(instance, "ceiling", network, turns=1)
    fastopt.solve("four-diners-dynamic", "ceiling")
    for instance in (*public_data(), skewed(1126, 57), skewed(*PHOENIX)):
        in_hindsight(instance)


if __name__ == "__main__":
    main()
