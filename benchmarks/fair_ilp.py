"""A proven `fair-ilp` round, and the bound by pricing. The baseline takes minutes.

Usage: python benchmarks/fair_ilp.py
"""

from typing import Any

import highspy
import numpy as np
from timing import PAPER, PHOENIX, print_ratio, seconds_of, skewed

import fastopt
from fastopt.core.history import History
from fastopt.exact.problems.columns import all_columns
from fastopt.support.arrays import offsets_of, sum_by
from fastopt_models.data import Fairness

SEEDS = range(3)


def whole_model(instance: fastopt.Instance) -> Any:
    """The first round as arrays: a binary for each user and subset of their contested services."""
    pairs = instance.top_pairs()
    round = fastopt.Round(History.empty(pairs), instance.capacity, np.ones(pairs.n_users, bool))
    line = Fairness(round.base, round.step)
    users = np.arange(pairs.n_users)
    columns = all_columns(pairs, round.quota, line, users, 1, lambda _, fairness: fairness**2)
    user, cost, subset, pair, _ = columns.subsets
    column = np.concatenate([np.arange(len(user)), subset])
    row = np.concatenate([user, pairs.n_users + pairs.service[pair]])
    contested_quota = round.quota * (round.quota < pairs.demand)
    lp = highspy.HighsLp()
    lp.sense_ = highspy.ObjSense.kMaximize
    lp.num_col_ = len(user)
    lp.num_row_ = pairs.n_users + pairs.n_services
    lp.col_cost_ = sum_by(subset, pairs.value[pair], len(user)) - cost
    lp.offset_ = pairs.value[(round.quota == pairs.demand)[pairs.service]].sum()
    lp.col_lower_ = np.zeros(len(user))
    lp.col_upper_ = np.ones(len(user))
    row_totals = np.concatenate([np.ones(pairs.n_users), contested_quota])
    lp.row_lower_ = row_totals
    lp.row_upper_ = row_totals
    lp.integrality_ = [highspy.HighsVarType.kInteger] * len(user)
    lp.a_matrix_.start_ = offsets_of(np.bincount(column))
    lp.a_matrix_.index_ = row[np.argsort(column, kind="stable")]
    lp.a_matrix_.value_ = np.ones(len(row))
    return lp


def beside_highspy(instance: fastopt.Instance, name: str) -> None:
    highs = highspy.Highs()
    solutions = []
    for option, value in {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}.items():
        highs.setOptionValue(option, value)
    highs.passModel(whole_model(instance))
    ours = seconds_of(lambda: solutions.append(fastopt.solve(instance, "fair-ilp")))
    theirs = seconds_of(highs.run)
    optimum = highs.getObjectiveValue()
    (solution,) = solutions
    assert solution.status == "optimal"
    assert np.isclose(solution.objective or 0, optimum, rtol=1e-8)
    print_ratio(f"fair-ilp / highspy, {name}", ours, theirs, at_most=1)
    bound = fastopt.solve(instance, "fair-ilp", solver="pricing").bound or 0
    print_ratio(
        "  excess of the priced bound / optimum",
        bound - optimum,
        abs(optimum),
        at_most=1e-3,
        unit="",
    )


def main() -> None:
    fastopt.solve(skewed(*PAPER, seed=9), "fair-ilp", solver="pricing")
    fastopt.solve(skewed(*PAPER, seed=9), "fair-ilp")
    for users, services in (PAPER, PHOENIX):
        for seed in SEEDS:
            beside_highspy(skewed(users, services, seed), f"{users:,} x {services:,}, seed {seed}")


if __name__ == "__main__":
    main()
