"""`whole-list` and `assign` beside fairpyx, which needs a venv of its own.

Make one with: python -m venv fairpyx && fairpyx/bin/pip install fairpyx
The instance must have whole ratings. A service's course is its id up to a hyphen.
Usage: python benchmarks/beside_fairpyx.py INSTANCE FAIRPYX_PYTHON
"""

import json
import math
import subprocess
import sys
from collections.abc import Callable
from functools import partial

import pandas as pd
from timing import print_ratio, seconds_of

import fastopt

_SECONDS_FOR_THEM = 300
_THEIRS = """
import json, pkgutil, sys, time
import fairpyx

name, scores, capacities, places, conflicts = json.load(sys.stdin)
algorithm = pkgutil.resolve_name(f"fairpyx.algorithms.{name}")
instance = fairpyx.Instance(
    valuations=scores, agent_capacities=places, item_capacities=capacities, item_conflicts=conflicts
)
start = time.perf_counter()
bundles = fairpyx.divide(algorithm, instance=instance)
seconds = time.perf_counter() - start
print(json.dumps([sum(scores[u][s] for u in bundles for s in bundles[u]), seconds]))
"""
_MATCHING = "utilitarian_matching:utilitarian_matching"
_WITH_CONFLICTS = (
    "iterated_maximum_matching:iterated_maximum_matching",
    "Optimization_based_Mechanisms.OC:OC_function",
)


def theirs(python: str, *problem: object) -> tuple[float, float] | None:
    """fairpyx's total score and seconds, or None if it takes too long."""
    try:
        answer = subprocess.check_output(
            [python, "-c", _THEIRS], input=json.dumps(problem), text=True, timeout=_SECONDS_FOR_THEM
        )
    except subprocess.TimeoutExpired:
        return None
    total, seconds = json.loads(answer.splitlines()[-1])
    return total, seconds


def main(source: str, python: str) -> None:
    instance = fastopt.load(source)
    places = instance.top_n
    capacities = instance.capacities.set_index("service")["capacity"]
    matrix = instance.ratings.pivot_table("rating", "user", "service", fill_value=0)
    matrix = matrix.reindex(columns=capacities.index, fill_value=0).astype(int)

    def compare(
        what: str,
        ours: Callable[[], fastopt.Solution],
        algorithm: str,
        scores: pd.DataFrame,
        unit: int = 1,
        conflicts: object = None,
    ) -> None:
        seconds = min(seconds_of(lambda: ours().lists) for _ in range(3))
        result = theirs(
            python, algorithm, scores.to_dict("index"), capacities.to_dict(), places, conflicts
        )
        _, _, function = algorithm.partition(":")
        print(f"{what}: fastopt {ours().objective:.6f} in {seconds:.2f} s; {function}")
        if result is None:
            print(f"  no answer in {_SECONDS_FOR_THEM} s")
            return
        total, their_seconds = result
        print_ratio(f"  {total / unit:.6f}; fastopt / fairpyx", seconds, their_seconds, at_most=1)

    whole_list = partial(fastopt.solve, instance, "whole-list", value="score")
    compare("whole-list", whole_list, _MATCHING, matrix)

    # fairpyx's flow is exact only on whole numbers, so satisfaction is counted in a common unit.
    ideal = [int(row.nlargest(places).sum()) for _, row in matrix.iterrows()]
    unit = math.lcm(*ideal)
    worth = matrix.mul([unit // own for own in ideal], axis="index")
    assign = partial(fastopt.solve, instance, "assign", places=places)
    compare("assign", assign, _MATCHING, worth, unit)

    course = capacities.index.to_series().str.partition("-")[0]
    conflicts = {
        service: list(course.index[course == own].drop(service)) for service, own in course.items()
    }
    sheet = instance.capacities.assign(clash=course.to_numpy())
    ruled = fastopt.load(ratings=instance.ratings.drop(columns="rank"), capacities=sheet)
    for algorithm in _WITH_CONFLICTS:
        ours = partial(fastopt.solve, ruled, "assign", places=places)
        compare("assign with clashes", ours, algorithm, worth, unit, conflicts)


if __name__ == "__main__":
    main(*sys.argv[1:])
