"""Frontiers by each measure on wpi-2019, and how closely a run follows their points.

Usage: python benchmarks/frontiers.py FILE_OF_MAJORS
"""

import sys
import time
from functools import partial
from typing import Any
from unittest.mock import patch

import highspy
import numpy as np
import pandas as pd
from timing import print_ratio, seconds_of

import fastopt
from fastopt.support.measure_table import MeasureName

MEASURES: tuple[MeasureName, ...] = (
    "worst_fairness",
    "worst_lottery_ratio",
    "worst_tenth",
    "group_gap",
    "gini",
)
ROUNDS = 200


def traced(instance: fastopt.Instance, measure: MeasureName) -> fastopt.Frontier:
    in_solver: list[float] = []
    run = highspy.Highs.run

    def timed(highs: Any) -> None:
        in_solver.append(seconds_of(partial(run, highs)))

    start = time.perf_counter()
    with patch.object(highspy.Highs, "run", timed):
        frontier = fastopt.frontier(instance, measure=measure, groups=sys.argv[1])
    seconds = time.perf_counter() - start
    points = frontier.points
    gaps = points.get("line_gap", 1 - points["quality"] / points["quality_bound"])
    print(
        f"{measure}: {len(points)} points, within {gaps.max():.3%}, in {seconds:.1f} s. That is "
        f"{seconds / sum(in_solver):.1f} times its {len(in_solver)} LPs"
    )
    cost = 1 - points["quality"].iloc[0] / points["quality"].iloc[-1]
    print(f"  The fairest level, {points['level'].iloc[0]:z.3f}, costs {cost:.2%}")
    if measure != "gini":
        print_ratio("  against the target", seconds, 15, at_most=1)
    return frontier


def furthest_stray(instance: fastopt.Instance, shares: pd.DataFrame) -> float:
    """The most grants by which any pair is ever ahead of its plan, or behind it."""
    follow = fastopt.follow(shares)
    furthest = 0.0

    def watched(round: fastopt.Round) -> fastopt.Allocation:
        nonlocal furthest
        allocation = follow(round)
        listed, granted = round.pair_counts()
        strays = abs(listed * shares["share"].to_numpy() - granted - allocation.granted)
        furthest = max(furthest, strays.max())
        return allocation

    fastopt.run(instance, watched, rounds=ROUNDS, fill="none", keep_lists=False)
    return furthest


def random_plan(seed: int) -> tuple[fastopt.Instance, pd.DataFrame]:
    """A mixture of five lotteries, in uneven parts."""
    instance = fastopt.generate("skewed", users=10 + seed % 50, services=8, top_n=3, seed=seed)
    draws = [fastopt.run(instance, "random", rounds=1, seed=5 * seed + k).pairs for k in range(5)]
    parts = np.random.default_rng(seed).dirichlet(np.ones(5))
    share = (parts @ [each["granted"] for each in draws]).clip(0, 1)
    return instance, draws[0][["user", "service"]].assign(share=share)


def report_strays(what: str, plans: list[tuple[fastopt.Instance, pd.DataFrame]]) -> None:
    strays = np.array([furthest_stray(instance, shares) for instance, shares in plans])
    print(
        f"Following {len(plans)} {what} for {ROUNDS} rounds, a pair strays by at most "
        f"{strays.max():.3f} grants. In {(strays > 1 - 1e-6).sum()} of them by a whole one, "
        f"and in {(strays > 1 + 1e-6).sum()} by more"
    )


def main() -> None:
    fastopt.frontier("lunch-hour", measure="worst_tenth")  # to warm up
    instance = fastopt.load("wpi-2019")
    frontiers = [traced(instance, measure) for measure in MEASURES]
    plans = [(instance, each.shares(k)) for each in frontiers for k in each.points.index]
    report_strays("points of these", plans)
    report_strays("random plans", [random_plan(seed) for seed in range(300)])


if __name__ == "__main__":
    main()
