"""How the library's generated data files are made. Its other instances are typed in."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from fastopt.core.instance import Instance
from fastopt.generators import generate
from fastopt.generators.draws import Draws
from fastopt.generators.families import MIXES


def with_arrivals(instance: Instance, rounds: int, percent: int) -> Instance:
    """The instance with drawn arrivals.

    Each user attends a round with a chance of `percent`, and a tenth of them join only halfway.
    """
    draws = Draws("arrivals", 0)
    users = instance.n_users
    is_late = draws.permutation(users) < users // 10
    arrivals = []
    for round in range(rounds):
        attends = draws.between(1, 100, users) <= percent
        if round < rounds // 2:
            attends &= ~is_late
        arrivals.append(np.flatnonzero(attends))
    description = (
        f"{instance.description}. Each user attends with a chance of {percent}%, "
        "and a tenth of them join halfway."
    )
    return replace(instance, arrivals=tuple(arrivals), description=description)


_small_skewed = partial(generate, "skewed", users=40, services=20, candidates=8, top_n=3)

RECIPES: dict[str, Callable[[], Instance]] = {
    **{f"hard-{seed}": partial(generate, "hard", seed=seed) for seed in range(3)},
    "skewed-40": _small_skewed,
    "skewed-40-dynamic": lambda: with_arrivals(_small_skewed(), rounds=6, percent=80),
    **{family: partial(generate, family) for family in MIXES},
    "synthetic-2-dynamic": lambda: with_arrivals(generate("synthetic-2"), rounds=10, percent=60),
}
