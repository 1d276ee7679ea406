"""Ctrl-C while a solver runs."""

import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

Result = TypeVar("Result")

_SOLVER_THREAD = "fastopt-solver"


def run_interruptibly(work: Callable[[], Result], cancel: Callable[[], object]) -> Result:
    """Run native code in a thread, so that this one can hear Ctrl-C, cancel it and pass it on."""
    pool = ThreadPoolExecutor(max_workers=1, thread_name_prefix=_SOLVER_THREAD)
    running = pool.submit(work)
    try:
        while not running.done():
            wait([running], timeout=0.1)
    finally:
        # A solver that has not quite started would miss a single request. One that is deep in an
        # LP hears it only afterwards, and is left to wind down by itself.
        for _ in range(10):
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
