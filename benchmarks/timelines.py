"""Rounds that differ: the speed of replaying a log, and what the methods lose on one.

`python benchmarks/timelines.py [speed] [scale] [losses]` runs some parts, and by default all.
The real timelines are downloaded on first use.
"""

import logging
import sys
import tempfile
from functools import partial
from pathlib import Path

import highspy
import numpy as np
import pandas as pd
from scipy import sparse
from timing import in_own_process, peak_gigabytes, print_ratio, seconds_of, side_by_side

import fastopt
from fastopt.core.attendance import Attendance
from fastopt.core.timeline import Timeline

REAL = ("satnet-2018", "foursquare-nyc", "movietweetings")
DAYS = 365
ROWS_PER_USER = 50
SERVICES = 20_000
NOISES = (0, 0.1, 0.3, 1)
METHODS = "f-fast,planned,assured,fair-ilp,virtual-queue"


def ceiling_in_highspy(timeline: Timeline) -> float:
    """The two linear programs of the ceiling: the least debt, and then the quality at that debt."""
    slots = timeline.slots
    entries = np.arange(len(slots))
    one_each = sparse.identity(slots.n_users)
    of_quotas = sparse.csr_array((np.ones(len(slots)), (slots.service, entries)))
    steps = timeline.inverse_share[slots.service]
    of_users = sparse.csr_array((steps, (slots.user, entries)), (slots.n_users, len(slots)))
    matrix = sparse.block_array([[of_quotas, None, None], [of_users, -one_each, one_each]]).tocsr()
    sides = np.concatenate([timeline.quota, -timeline.base * timeline.attended])
    columns = np.arange(matrix.shape[1], dtype=np.int32)
    is_debt = columns >= len(slots)

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.addVars(len(columns), np.zeros(len(columns)), np.where(is_debt, np.inf, 1))
    highs.addRows(len(sides), sides, sides, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    highs.changeColsCost(len(columns), columns, is_debt.astype(float))
    highs.run()
    debts = columns[is_debt]
    highs.addRow(0, highs.getObjectiveValue() + 1e-7, len(debts), debts, np.ones(len(debts)))
    gains = np.concatenate([slots.value / timeline.rounds, np.zeros(len(debts))])
    highs.changeColsCost(len(columns), columns, -gains)
    highs.run()
    return -float(highs.getObjectiveValue())


def ledger_loop(instance: fastopt.Instance, rounds: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        ledger = fastopt.Ledger(Path(folder, "log.db"))
        for number in range(1, rounds + 1):
            ledger.next(instance.at(number), number)


def speed() -> None:
    for name in REAL:
        instance = fastopt.load(name)
        timeline = Timeline(Attendance.of(instance))
        ours = partial(fastopt.solve, instance, "ceiling", time_limit=None)
        theirs = partial(ceiling_in_highspy, timeline)
        print(f"{name}: the ceiling is {ours().objective:.6f}, and in highspy {theirs():.6f}")
        print_ratio(f"ceiling / plain highspy, {name}", *side_by_side(ours, theirs, 1), at_most=1)
        loop = partial(ledger_loop, instance, timeline.rounds)
        seconds = side_by_side(partial(fastopt.run, instance), loop, 1)
        print_ratio(f"F-FAST / ledger loop, {name}", *seconds, at_most=0.2)


def write_log(path: Path, rows: int) -> None:
    """A year of visits. A user comes on ten days, and visits five services on each."""
    rng = np.random.default_rng(0)
    visits = rows // 5
    user = rng.integers(rows // ROWS_PER_USER, size=visits).repeat(5)
    midnight = 1_704_067_200 + 86_400 * rng.integers(DAYS, size=visits).repeat(5)
    weights = 1 / (np.arange(SERVICES) + 10)
    service = rng.choice(SERVICES, size=rows, p=weights / weights.sum())
    time = midnight + rng.integers(86_400, size=rows)
    pd.DataFrame({"user": user, "item": service, "timestamp": time}).to_csv(path, index=False)


def load_and_run(path: Path, warm_up: Path) -> tuple[float, float]:
    """The seconds and the peak memory of loading a log and running F-FAST over it."""

    def replay(log: Path) -> None:
        fastopt.run(fastopt.load(ratings=log, capacity=2, period="day"))

    replay(warm_up)
    return seconds_of(partial(replay, path)), peak_gigabytes()


def scale() -> None:
    with tempfile.TemporaryDirectory() as folder:
        small = Path(folder, "small.csv")
        large = Path(folder, "large.csv")
        for path, rows in ((small, 10**6), (large, 10**7)):
            in_own_process(write_log, path, rows)
        small_seconds, _ = in_own_process(load_and_run, small, small)
        large_seconds, gigabytes = in_own_process(load_and_run, large, small)
    print_ratio("10 million rows / a tenth of the users", large_seconds, small_seconds, at_most=13)
    print_ratio("peak memory at 10 million rows / 3 GB", gigabytes, 3, at_most=1, unit="GB")


def losses() -> None:
    columns = ["method", "avoidable_loss", "variance", "matched_gap", "matched_gap_bound"]
    table = fastopt.compare("satnet-2018", METHODS, matched_gap=True, time_limit=10).table
    print(table[[*columns, "matched_status"]].to_string(index=False), flush=True)
    for noise in NOISES:
        table = fastopt.compare("wpi-2019", METHODS, noise=noise).table
        print(f"wpi-2019, noise {noise}: price of fairness {table['price_of_fairness'][0]:.2%}")
        print(table[columns[:3]].to_string(index=False), flush=True)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    parts = {"speed": speed, "scale": scale, "losses": losses}
    for part in sys.argv[1:] or parts:
        parts[part]()
