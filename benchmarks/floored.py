"""The floored ceiling, beside the same LP in plain HiGHS.

Usage: python benchmarks/floored.py
"""

import math
from collections.abc import Callable
from functools import partial
from unittest.mock import patch

from timing import print_ratio, seconds_of, skewed

import fastopt
from fastopt.algorithms import highs
from fastopt.algorithms.ceilings import floored


def with_solver(function: Callable[..., object], method: str) -> Callable[..., object]:
    """The function with this `solver`, whichever its caller asks for."""

    def overridden(*arguments: object, **options: object) -> object:
        options["solver"] = method
        return function(*arguments, **options)

    return overridden


def main() -> None:
    solve = partial(fastopt.solve, skewed(100_000), "ceiling", floor="lottery", time_limit=None)
    fastopt.solve("lunch-hour", "ceiling", floor="lottery")  # to warm up
    ours = seconds_of(solve)
    for method in ("ipx", "simplex"):
        with (
            patch.object(floored, "MOST_PAIRS_FOR_HIGHS", math.inf),
            patch.object(highs, "linear_program", with_solver(highs.linear_program, method)),
        ):
            print_ratio(
                f"ours / HiGHS by {method}, 100,000 users", ours, seconds_of(solve), at_most=0.5
            )


if __name__ == "__main__":
    main()
