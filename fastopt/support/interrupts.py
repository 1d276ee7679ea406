"""Ctrl-C and time limits, while a solver runs."""

import math
import os
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from fastopt.support.errors import OutOfTimeError

Result = TypeVar("Result")

_SOLVER_THREAD = "fastopt-solver"
_GRACE = 0.5
"""Seconds that a solver may take to notice its own time limit."""


def run_interruptibly(
    work: Callable[[], Result],
    cancel: Callable[[], object],
    seconds: float = math.inf,
    grace: float | None = None,
) -> Result:
    """Run native code in a thread, so that this one can hear Ctrl-C, cancel it and pass it on.

    Work that overruns its limit of `seconds` is cancelled too, with an `OutOfTimeError`. It has
    `grace` seconds more to stop by itself.
    """
    pool = ThreadPoolExecutor(max_workers=1, thread_name_prefix=_SOLVER_THREAD)
    running = pool.submit(work)
    if grace is None:
        grace = _GRACE
    latest = time.perf_counter() + seconds + grace
    try:
        while not running.done():
            if time.perf_counter() > latest:
                raise OutOfTimeError
            wait([running], timeout=0.1)
    finally:
        # A solver that has not quite started would miss a single request. One that is deep in an
        # LP hears it only afterwards, and is left to wind down by itself.
        for _ in range(5):
            if not running.done():
                cancel()
                wait([running], timeout=0.05)
        pool.shutdown(wait=running.done())
    return running.result()


def exit_past_cancelled_solvers(code: int) -> None:
    """End the process now if a cancelled solver still runs: Python would wait for it."""
    if any(thread.name.startswith(_SOLVER_THREAD) for thread in threading.enumerate()):
        sys.stdout.flush()
        os._exit(code)
