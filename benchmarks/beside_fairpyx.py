"""`whole-list` by score beside `utilitarian_matching` of fairpyx, which needs a venv of its own.

Usage: python benchmarks/beside_fairpyx.py INSTANCE FAIRPYX_PYTHON
"""

import json
import subprocess
import sys
from functools import partial

from timing import print_ratio, seconds_of

import fastopt

_THEIRS = """
import json, sys, time
import fairpyx
from fairpyx.algorithms.utilitarian_matching import utilitarian_matching

scores, capacities, top_n = json.load(sys.stdin)
instance = fairpyx.Instance(valuations=scores, agent_capacities=top_n, item_capacities=capacities)
start = time.perf_counter()
bundles = fairpyx.divide(utilitarian_matching, instance=instance)
seconds = time.perf_counter() - start
print(json.dumps([sum(scores[u][s] for u in bundles for s in bundles[u]), seconds]))
"""


def main(source: str, python: str) -> None:
    instance = fastopt.load(source)
    matrix = instance.ratings.pivot_table("rating", "user", "service", fill_value=0)
    capacities = dict(zip(instance.service_ids, instance.capacity.tolist(), strict=True))
    # Its flow solver is exact only on whole numbers.
    scores = matrix.reindex(columns=list(capacities), fill_value=0).astype(int).to_dict("index")
    problem = json.dumps([scores, capacities, instance.top_n])
    answer = subprocess.check_output([python, "-c", _THEIRS], input=problem, text=True)
    optimum, theirs = json.loads(answer)
    solve = partial(fastopt.solve, instance, "whole-list", value="score")
    print(f"optimum: fastopt {solve().objective}, fairpyx {optimum}")
    ours = min(seconds_of(lambda: solve().lists) for _ in range(3))
    print_ratio("whole-list / fairpyx", ours, theirs, at_most=1 / 50)


if __name__ == "__main__":
    main(*sys.argv[1:])
