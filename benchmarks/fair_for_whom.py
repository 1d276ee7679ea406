"""`assured` against its targets, and the cost of spreading ties.

Usage: python benchmarks/fair_for_whom.py [FOLDER_OF_PUBLIC_DATA]
"""

from dataclasses import replace
from functools import partial
from typing import get_args

from timing import PHOENIX, print_ratio, public_data, seconds_of, side_by_side, skewed

import fastopt
from fastopt.algorithms.tie_spread import TieSpread
from fastopt.core.options import Ties
from fastopt.inputs.ties import with_ties

BUILT_IN = ("lunch-hour", *(f"synthetic-{name}" for name in (1, 2, 3, 4, "phoenix")))


def lowest_ratio(run: fastopt.Run) -> str:
    return f"{run.summary()['worst_lottery_ratio']:.3f}"


def assured_on(instance: fastopt.Instance) -> None:
    ceiling = fastopt.solve(instance, "ceiling", floor="lottery")
    run = partial(fastopt.run, instance, keep_lists=False, fill="none")
    fast = run("f-fast")
    ours = run("assured")
    fast_dynamic = run("d-fast", attendance=0.6)
    ours_dynamic = run("assured", attendance=0.6)
    points_below = 100 * ((ceiling.bound or 0) - ours.quality) / ours.ilp_quality
    cells = [
        instance.name,
        lowest_ratio(fast),
        lowest_ratio(ours),
        f"{fast.quality_gap:.2%}",
        f"{ours.quality_gap:.2%}",
        f"{points_below:z.3f}",
        f"{fast.variance:.5f}",
        f"{ours.variance:.5f}",
        lowest_ratio(fast_dynamic),
        lowest_ratio(ours_dynamic),
    ]
    print(" | ".join(cells), f"(plan: {ceiling.seconds:.1f} s)", flush=True)


def spreading(instance: fastopt.Instance) -> None:
    ours = partial(with_ties, instance, "spread", 0)
    flow = TieSpread(instance).network.best_flow
    print_ratio(
        f"spreading / its flow, {instance.n_users:,} users", *side_by_side(ours, flow), at_most=2
    )


def by_tie_rule(instance: fastopt.Instance) -> None:
    for ties in get_args(Ties):
        runs = [fastopt.run(with_ties(instance, ties, 0), m) for m in ("f-fast", "planned")]
        cells = (f"{run.method} {run.quality:,.0f} (gap {run.quality_gap:.1%})" for run in runs)
        print(instance.name, ties, *cells, sep=" | ")


def main() -> None:
    city = skewed(*PHOENIX)
    for instance in [*public_data(), replace(city, rating=city.rating.round() + 1)]:
        spreading(instance)
    for instance in public_data():
        by_tie_rule(instance)
    print("F-FAST, then assured: lowest lottery ratio, quality gap, points below the floored")
    print("ceiling (assured alone), variance, and lowest ratio at 60% attendance (D-FAST)")
    for instance in [*public_data(), *map(fastopt.load, BUILT_IN)]:
        assured_on(instance)
    instance = skewed(100_000)
    run = fastopt.run(instance, rounds=10)
    ours = seconds_of(partial(fastopt.audit, instance, run.lists))
    theirs = seconds_of(lambda: fastopt.run(instance, rounds=10).lists)
    print(f"audit of lists / their run, 100,000 users: {ours:.1f} s / {theirs:.1f} s")


if __name__ == "__main__":
    main()
