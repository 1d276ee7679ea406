"""What each exact model reaches at each size. Usage: python benchmarks/sizes.py"""

from functools import partial
from typing import Unpack

from timing import PAPER, PHOENIX, print_ratio, side_by_side, skewed

import fastopt
from fastopt.analysis.model_table import ModelName
from fastopt.core.options import ModelOptions


def report(instance: fastopt.Instance, model: ModelName, **options: Unpack[ModelOptions]) -> None:
    solution = fastopt.solve(instance, model, **options)
    size = f"{instance.n_users:,} x {instance.n_services:,}"
    outcome = f"{solution.status} by {solution.route}, gap {solution.gap:.4%}"
    print(f"{model} {options}, {size}: {outcome}, {solution.seconds:.2f} s", flush=True)


def main() -> None:
    paper = skewed(*PAPER)
    for solver in ("auto", "pricing", "cpsat"):
        fastopt.solve(skewed(*PAPER, seed=9), "fair-ilp", solver=solver)
    fastopt.solve(skewed(*PAPER, seed=9), "ilp")
    fastopt.solve(skewed(*PHOENIX, seed=9), "ceiling")
    report(paper, "fair-ilp")
    report(paper, "fair-ilp", form="subsets")
    report(paper, "fair-ilp", solver="cpsat")
    report(paper, "fair-ilp", top_n=20)
    report(paper, "fair-ilp", penalty="worst")
    report(paper, "horizon")
    solve = partial(fastopt.solve, skewed(*PHOENIX))
    seconds = side_by_side(partial(solve, "ilp"), partial(solve, "fair-ilp"))
    print_ratio("ilp / fair-ilp, 11,252 x 3,774", *seconds, at_most=1)
    for users in (100_000, 1_000_000):
        instance = skewed(users)
        report(instance, "fair-ilp")
        report(instance, "ceiling", time_limit=None)


if __name__ == "__main__":
    main()
