"""What the families share: their size, their ratings and their ids."""

from typing import NamedTuple

import numpy as np

from fastopt.core.instance import Instance
from fastopt.generators.draws import Draws
from fastopt.support.arrays import Ids, Ints

MAX_CANDIDATES = 500

# Ratings are drawn in whole thousandths, so that no machine rounds them in a way of its own.
STAR = 1000


class Size(NamedTuple):
    users: int
    services: int
    candidates: int
    top_n: int


def falling_ratings(draws: Draws, size: Size) -> Ints:
    """A row for each user: a favourite of 4 to 5 stars, then uniform steps that stay above 1."""
    ratings = np.empty((size.users, size.candidates), dtype=np.int16)
    ratings[:, 0] = draws.between(4 * STAR, 5 * STAR, size.users)
    for rank in range(1, size.candidates):
        step = draws.between(1, 3 * STAR // size.candidates, size.users)
        ratings[:, rank] = ratings[:, rank - 1] - step
    return ratings


def assemble(lists: Ints, ratings: Ints, capacity: Ints, top_n: int) -> Instance:
    """The instance with a row of distinct services for each user, and falling ratings of them."""
    users, candidates = lists.shape
    return Instance(
        user_ids=_numbered("u", users),
        service_ids=_numbered("s", len(capacity)),
        offsets=np.arange(users + 1, dtype=np.int64) * candidates,
        service=lists.astype(np.int32, copy=False).ravel(),
        rating=ratings.ravel() / STAR,
        capacity=capacity,
        top_n=top_n,
    )


def _numbered(prefix: str, count: int) -> Ids:
    """Ids from 1 to `count`, padded with zeros, which puts them in code-point order."""
    width = len(str(count))
    return np.array([prefix + str(n).zfill(width) for n in range(1, count + 1)], dtype=object)
