"""Whole runs with their lists written to disk, and a long ledger. Needs Linux and 2 GB of disk.

Usage: python benchmarks/scale.py
"""

import statistics
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

from timing import PAPER, in_own_process, peak_gigabytes, print_ratio, seconds_of, skewed

import fastopt


class Cost(NamedTuple):
    """The seconds of a run, and the peak memory of its whole process."""

    seconds: float
    gigabytes: float


def run_to_disk(users: int, rounds: int) -> Cost:
    instance = skewed(users)
    with tempfile.TemporaryDirectory() as folder:
        run = partial(fastopt.run, out=folder, format="parquet")
        run(skewed(*PAPER), rounds=2)
        seconds = seconds_of(partial(run, instance, rounds=rounds))
    return Cost(seconds, peak_gigabytes())


def long_ledger() -> None:
    instance = skewed(*PAPER)
    with tempfile.TemporaryDirectory() as folder:
        ledger = fastopt.Ledger(Path(folder, "history.db"))
        times = [seconds_of(partial(ledger.next, instance, day)) for day in range(1000)]
    late = statistics.median(times[-10:])
    early = statistics.median(times[1:11])
    print_ratio("ledger: round 1,000 / round 5", late, early, at_most=1.2)


def main() -> None:
    tenth = in_own_process(run_to_disk, 100_000, 50)
    short = in_own_process(run_to_disk, 1_000_000, 5)
    full = in_own_process(run_to_disk, 1_000_000, 50)
    print_ratio(
        "time, 50 rounds: 1,000,000 / 100,000 users", full.seconds, tenth.seconds, at_most=15
    )
    print_ratio(
        "memory: 1,000,000 / 100,000 users", full.gigabytes, tenth.gigabytes, at_most=11, unit="GB"
    )
    print_ratio("memory: 1,000,000 users / 4 GB", full.gigabytes, 4, at_most=1, unit="GB")
    print_ratio("memory: 50 / 5 rounds", full.gigabytes, short.gigabytes, at_most=1.1, unit="GB")
    long_ledger()


if __name__ == "__main__":
    main()
