"""leximin and nash beside their bare linear programs. Usage: python benchmarks/welfare.py"""

import logging
from collections.abc import Callable
from functools import partial

import numpy as np
from timing import print_ratio, side_by_side

import fastopt
from fastopt.algorithms.highs import Highs, Rows, linear_program
from fastopt.analysis.model_table import ModelName
from fastopt.support.arrays import Floats, Ints


def shares(instance: fastopt.Instance, cost: Floats) -> Highs:
    """The columns are the shares, each user's quality, and then one for each further cost."""
    pairs = instance.top_pairs()
    pair = np.arange(len(pairs))
    user = np.arange(pairs.n_users)
    quota = np.minimum(instance.capacity, pairs.demand)
    rows = [
        Rows(quota, quota, [(pairs.service, pair, 1)]),
        Rows(0.0 * user, 0, [(pairs.user, pair, pairs.value), (user, len(pairs) + user, -1)]),
    ]
    free = np.full(pairs.n_users + len(cost), np.inf)
    lower = np.append(np.zeros(len(pairs)), -free)
    upper = np.append(np.ones(len(pairs)), free)
    return linear_program(np.append(np.zeros(len(pairs) + pairs.n_users), cost), lower, upper, rows)


def add_rows(lp: Highs, at_most: Floats, columns: list[Ints], amounts: list[Floats]) -> None:
    count = len(at_most)
    starts = 2 * np.arange(count)
    entries = np.column_stack(columns).ravel(), np.column_stack(amounts).ravel()
    lp.addRows(count, np.full(count, -np.inf), at_most, 2 * count, starts, *entries)


def bare_leximin(instance: fastopt.Instance) -> float:
    lp = shares(instance, np.array([-1.0]))
    users = instance.n_users
    lowest = lp.getNumCol() - 1
    first_floor = lp.getNumRow()
    quality = np.arange(lowest - users, lowest)
    add_rows(
        lp, np.zeros(users), [np.full(users, lowest), quality], [np.ones(users), -np.ones(users)]
    )
    is_open = np.ones(users, bool)
    levels = []
    while is_open.any():
        lp.run()
        solution = lp.getSolution()
        levels.append(solution.col_value[lowest])
        is_stuck = is_open & (np.abs(solution.row_dual[first_floor:]) > 1e-9)
        for user in np.flatnonzero(is_stuck):
            lp.changeCoeff(first_floor + user, lowest, 0)
            lp.changeRowBounds(first_floor + user, -np.inf, -levels[-1])
        is_open &= ~is_stuck
    return float(levels[0])


def bare_nash(instance: fastopt.Instance) -> float:
    """A tangent at each user's quality, until the bound and the mean meet."""
    users = instance.n_users
    lp = shares(instance, -np.ones(users))
    logarithm = np.arange(lp.getNumCol() - users, lp.getNumCol())
    at = np.ones(users)
    while True:
        add_rows(lp, np.log(at) - 1, [logarithm, logarithm - users], [np.ones(users), -1 / at])
        lp.run()
        point = np.array(lp.getSolution().col_value)
        at = point[logarithm - users].clip(min=1e-3)
        mean = float(np.exp(np.log(at).mean()))
        if abs(np.exp(point[logarithm].mean()) - mean) < 5e-7:
            return mean


BARE: dict[ModelName, Callable[[fastopt.Instance], float]] = {
    "leximin": bare_leximin,
    "nash": bare_nash,
}


def main() -> None:
    instance = fastopt.load("wpi-2019")
    for model, bare in BARE.items():
        ours = partial(fastopt.solve, instance, model)
        objective = ours().objective
        assert objective is not None
        assert abs(objective - bare(instance)) < 1e-6
        times = side_by_side(ours, partial(bare, instance))
        print_ratio(f"{model} / its bare LPs, wpi-2019", *times, at_most=3)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main()
