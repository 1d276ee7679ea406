"""`assign`: a round beside a bare flow, with late changes, and under rules.

Usage: python benchmarks/assignment.py [PUBLIC_DATA [--whole]]
"""

import logging
import math
import sys
from functools import partial

import numpy as np
from timing import print_ratio, public_data, side_by_side, skewed

import fastopt
from fastopt.assignment.problem import AssignProblem
from fastopt.assignment.round import place
from fastopt.assignment.term import Term
from fastopt.core.option_records import PlaceChoices, Timing
from fastopt.core.settings import Settings

SECONDS_UNDER_RULES = 10


def beside_bare_flow(instance: fastopt.Instance, turns: int) -> None:
    """Time the third round, from drawing its lots to its new history."""
    term = Term(instance, PlaceChoices(), Timing())
    past = fastopt.assign(instance, rounds=2).history
    next_round = partial(term.round, next(iter(term)), past, 1.0)
    bare = AssignProblem(next_round()).attempt().flow.network.best_flow
    seconds = side_by_side(lambda: place(next_round(), Settings()), bare, turns)
    print_ratio(f"assign / bare flow, {instance.name}, {instance.n_users:,} users", *seconds, 1.5)


def late_changes(instance: fastopt.Instance, turns: int) -> None:
    """One user in a hundred leaves, and the fullest service loses half of its seats."""
    published = fastopt.assign(instance).places
    staying = np.delete(instance.user_ids, slice(None, None, 100))
    taken = published["service"].value_counts()
    shrunk = instance.with_capacities({str(taken.index[0]): int(taken.iloc[0]) // 2})
    plain = partial(fastopt.assign, shrunk, users=staying)
    against_plain = f"a plain round, {instance.n_users:,} users"
    seconds = side_by_side(partial(plain, keep=published), plain, turns)
    print_ratio(f"with keep / {against_plain}", *seconds, at_most=2)
    seconds = side_by_side(partial(plain, anywhere=True), plain, turns)
    print_ratio(f"with anywhere / {against_plain}", *seconds, at_most=math.inf)


def with_rules(umass: fastopt.Instance, least_share: float, slots: int) -> fastopt.Instance:
    """The courses under made-up rules.

    A user gets at most one section of a course, and one in each timetable slot. Only 80% of each
    level's seats can be filled, and a section needs `least_share` of its seats taken.
    """
    table = umass.capacities
    level = table["service"].str[0]
    course = table["service"].str.split("-").str[0]
    slot = [f"; slot {k % slots}" if slots else "" for k in range(len(table))]
    table = table.assign(
        clash=course + slot,
        pool=level,
        pool_capacity=table.groupby(level)["capacity"].transform("sum") * 4 // 5,
        minimum=np.ceil(least_share * table["capacity"]),
    )
    return fastopt.load(ratings=umass.ratings.drop(columns="rank"), capacities=table)


def under_rules(umass: fastopt.Instance) -> None:
    solvers = ["auto", "highs", "cpsat"] if "--whole" in sys.argv else ["auto"]
    for least_share, slots, places in ((0.25, 0, 5), (0.5, 0, 5), (0.25, 20, 5), (0.25, 0, 1)):
        instance = with_rules(umass, least_share, slots)
        for solver in solvers:
            found = fastopt.assign(instance, places, solver=solver).summary()
            what = f"minimums of {least_share:.0%}, {slots} slots, K = {places}, {solver}"
            print_ratio(what, found["seconds"], SECONDS_UNDER_RULES, at_most=1)
            print(
                "  {status} by {route}: {places} places, {objective} to {bound}".format_map(found)
            )


def main() -> None:
    logging.disable()
    fastopt.assign("sign-up", solver="highs")
    umass, wpi = public_data() or (None, None)
    if wpi is not None:
        beside_bare_flow(wpi, turns=15)
    beside_bare_flow(skewed(1126), turns=15)
    beside_bare_flow(skewed(100_000), turns=2)
    late_changes(skewed(100_000), turns=2)
    if umass is not None:
        under_rules(umass)


if __name__ == "__main__":
    main()
