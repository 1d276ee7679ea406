"""Each method's worst cases, with the same effort for each, and searches against the proven bounds.

Usage: python benchmarks/worst_cases.py repeated|attendance|timelines|bounds [METHOD]...
"""

import sys
from typing import cast

import numpy as np
import pandas as pd

import fastopt
from fastopt.simulation.method_table import METHODS as ALL_METHODS
from fastopt.simulation.method_table import MethodName

METHODS = [
    name for name, method in ALL_METHODS.items() if method.name != "ilp" and not method.is_online
]
STEPS = 2000  # a third of the default, as each step of fair-ilp takes 20 solves
STEPS_ON_TIMELINES = 1000  # There, planned and assured make a plan for every round.
MEASURES = {"avoidable_loss": ".1%", "variance": ".2g", "worst_lottery_ratio": ".2f"}


def worst_cases(kind: str, methods: list[MethodName]) -> None:
    print(f"method | {' | '.join(MEASURES)}")
    for method in methods:
        cells: list[str] = [method]
        for measure, spec in MEASURES.items():
            found = fastopt.worst_case(
                method,
                measure,
                attendance=0.6 if kind == "attendance" else None,
                vary=kind == "timelines",
                steps=STEPS_ON_TIMELINES if kind == "timelines" else STEPS,
            )
            cells.append(format(found.value, spec))
        print(" | ".join(cells), flush=True)


def plan_of(pairs: fastopt.Pairs, quota: np.ndarray) -> pd.DataFrame:
    """Uneven shares for any instance: a mix of a lottery and three rules that go by value."""
    scores = pairs.value, -pairs.value, np.sin(100 * pairs.value)
    by_rule = np.array([pairs.best_per_service(score, quota) for score in scores])
    share = 0.1 * pairs.even_share(quota) + np.array([0.47, 0.29, 0.14]) @ by_rule
    ids = {"user": pairs.user_ids[pairs.user], "service": pairs.service_ids[pairs.service]}
    return pd.DataFrame({**ids, "share": share.clip(0, 1)})


class Pfair:
    """Follows `plan_of` its first round."""

    def __call__(self, round: fastopt.Round) -> fastopt.Allocation:
        if round.number == 1:
            self._follow = fastopt.follow(plan_of(round.pairs, round.quota), rule="pfair")
        return self._follow(round)


def widest_stray(run: fastopt.Run) -> float:
    pairs = run.instance.top_pairs()
    share = plan_of(pairs, np.minimum(run.instance.capacity, pairs.demand))["share"]
    return float(abs(len(run.rounds) * share - run.pairs["granted"]).max())


def bounds() -> None:
    """The highest share of each proven bound that a search reaches, after 3 rounds and after 19."""
    for method, vary in (("f-fast", False), ("carpool", False), ("virtual-queue", True)):
        found = [
            fastopt.worst_case(
                cast(MethodName, method), "bound_ratio", rounds=rounds, vary=vary, steps=STEPS
            )
            for rounds in (3, 19)
        ]
        print(method, *(f"{each.value:.3f}" for each in found), sep=" | ", flush=True)
    found = [fastopt.worst_case(Pfair, widest_stray, rounds=t, steps=STEPS) for t in (3, 19)]
    print("pfair", *(f"{each.value:.3f}" for each in found), sep=" | ")


if __name__ == "__main__":
    if sys.argv[1] == "bounds":
        bounds()
    else:
        worst_cases(sys.argv[1], cast(list[MethodName], sys.argv[2:] or METHODS))
