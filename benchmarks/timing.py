"""What the benchmarks share: ratios measured in one run, after a warm-up."""

import multiprocessing
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import TypeVar

import fastopt

Result = TypeVar("Result")

PAPER = 800, 50
PHOENIX = 11_252, 3_774


def skewed(users: int, services: int | None = None, seed: int = 0) -> fastopt.Instance:
    return fastopt.generate("skewed", users=users, services=services, top_n=5, seed=seed)


def public_data() -> list[fastopt.Instance]:
    """umass-courses and wpi-projects, if the script's argument names their folder."""
    if len(sys.argv) < 2:
        return []
    public = Path(sys.argv[1])
    wpi = public / "wpi-projects"
    ratings = wpi / "student_preference.csv"
    capacities = wpi / "project_capacity.csv"
    return [
        fastopt.load(public / "umass-courses"),
        fastopt.load(ratings=ratings, capacities=capacities, top_n=3),
    ]


def seconds_of(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def in_own_process(work: Callable[..., Result], *arguments: object) -> Result:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(work, *arguments).result()


def peak_gigabytes() -> float:
    """The peak memory of this whole process. This needs Linux."""
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def side_by_side(
    ours: Callable[[], object], theirs: Callable[[], object], turns: int = 3
) -> tuple[float, float]:
    """The median seconds of each, taken alternately. A first turn warms up, and does not count."""
    our_times = []
    their_times = []
    for _ in range(1 + turns):
        our_times.append(seconds_of(ours))
        their_times.append(seconds_of(theirs))
    return statistics.median(our_times[1:]), statistics.median(their_times[1:])


def print_ratio(what: str, top: float, bottom: float, at_most: float, unit: str = "s") -> None:
    ratio = top / bottom
    verdict = "met" if ratio <= at_most else "MISSED"
    print(
        f"{what:<58} {top:9.4g} / {bottom:<9.4g}{unit:<2} = {ratio:<8.3g}"
        f" at most {at_most:g}: {verdict}",
        flush=True,
    )
