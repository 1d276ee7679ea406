"""Answering one request at a time. Usage: python benchmarks/online.py [speed] [price] [tune]"""

import logging
import sys
from itertools import product

import pandas as pd
from heuristics import ROUNDS, next_round_of
from timing import print_ratio, side_by_side, skewed

import fastopt
from fastopt.heuristics.online.dual_descent import DualDescent

REPEATED = ("glasgow-2007", "glasgow-2013", "wpi-2017", "wpi-2018", "wpi-2019", "enchantments-2020")
TIMELINES = ("satnet-2018", "foursquare-nyc", "movietweetings")
METHODS = "first-come,dual-descent,bid-price,bid-price(queue_weight=0),virtual-queue"
STEPS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1)


def speed() -> None:
    instance = skewed(100_000)
    for method, at_most in (("first-come", 5), ("dual-descent", 5), ("bid-price", 50)):
        ours = next_round_of(instance, method, rounds=10 + ROUNDS)
        for _ in range(10):  # bid-price is slowest once its memory is full
            ours()
        times = side_by_side(ours, next_round_of(instance, "f-fast"), ROUNDS)
        print_ratio(f"{method} / f-fast, 100,000 users", *times, at_most=at_most)


def price() -> None:
    """Each method's quality gap and worst lottery ratio, and the best gap at that ratio."""
    for name in (*REPEATED, *TIMELINES):
        attendance = 0.6 if name in REPEATED else None
        cells = []
        for run in fastopt.compare(
            name, METHODS, attendance=attendance, ceiling=False
        ).runs.values():
            ratio = run.summary()["worst_lottery_ratio"]
            best = best_gap(run, ratio, attendance)
            cells.append(f"{run.quality_gap:.1%}, {ratio:.2f}, {best} [{run.unused:.1%} unused]")
        print(name, *cells, sep=" | ", flush=True)


def best_gap(run: fastopt.Run, ratio: float, attendance: float | None) -> str:
    if ratio == 0:  # Then the floor holds nothing back.
        return "0.0%"
    best = fastopt.solve(
        run.instance,
        "long-run",
        measure="worst_lottery_ratio",
        level=ratio,
        attendance=attendance,
        time_limit=None,
    )
    assert best.status == "optimal"
    assert best.quality is not None
    return f"{1 - best.quality / run.ilp_quality:z.1%}"


def tune() -> None:
    """The step of dual-descent is the one of lowest mean quality gap, at the default weight."""
    rows = []
    for users, noise, seed in product((60, 300, 1500, 7500), (None, 0.3), (0, 1)):
        instance = skewed(users, seed=seed)
        for step in STEPS:
            method = DualDescent, {"queue_weight": 1, "step": step}
            run = fastopt.run(instance, method, rounds=30, attendance=0.8, noise=noise, fill="none")
            rows.append({"users": users, "step": step, **run.summary()})
    table = pd.DataFrame(rows)
    print(table.pivot_table("quality_gap", "step", "users", margins=True).round(4))
    print(table.groupby("step")[["worst_lottery_ratio", "unused"]].mean().round(3))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    parts = {"speed": speed, "price": price, "tune": tune}
    for part in sys.argv[1:] or parts:
        parts[part]()
