"""Small instances on which F-FAST wastes much quality."""

import numpy as np

from fastopt.core.instance import Instance
from fastopt.generators.assembly import STAR, Size, assemble
from fastopt.generators.draws import Draws
from fastopt.support.errors import InputError

SIZE = Size(users=8, services=5, candidates=5, top_n=3)

HARDEST = (1667, 299, 288, 305, 618, 1781, 715, 31, 978, 1965)
"""The numbers of the hardest contenders, as `python -m fastopt.records.hard_search` prints them."""


def hard(seed: int) -> Instance:
    if seed >= len(HARDEST):
        raise InputError(
            f"The family hard has {len(HARDEST)} members, which a search found. "
            f"Give a `seed` from 0 to {len(HARDEST) - 1}."
        )
    return contender(HARDEST[seed])


def contender(number: int) -> Instance:
    """One of the instances that the search looks at: uniform lists, ratings and capacities."""
    draws = Draws("hard", number)
    lists = np.array([draws.permutation(SIZE.services) for _ in range(SIZE.users)])
    half_stars = np.array([np.sort(draws.permutation(10)[: SIZE.candidates]) for _ in lists])
    ratings = (half_stars[:, ::-1] + 1) * STAR // 2
    capacity = draws.between(1, SIZE.users // 2, SIZE.services)
    return assemble(lists, ratings, capacity, SIZE.top_n)
