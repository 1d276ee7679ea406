"""Instances of any size, in which a few services draw much of the demand."""

import numpy as np

from fastopt.core.instance import Instance
from fastopt.generators.assembly import Size, assemble, falling_ratings
from fastopt.generators.draws import Draws
from fastopt.support.arrays import Floats, Ints

# The k-th most popular service has the weight 1 / (k + _FLATTENING): Zipf's law with a flatter
# head, so that no single service is in most of the lists.
_FLATTENING = 10
_WEIGHT_SCALE = 2**40


def skewed(draws: Draws, size: Size) -> Instance:
    popularity_rank = draws.permutation(size.services) + 1
    lists = _lists(draws, _WEIGHT_SCALE // (popularity_rank + _FLATTENING), size)
    demand = np.bincount(lists[:, : size.top_n].ravel(), minlength=size.services)
    ratings = falling_ratings(draws, size)
    capacity = _capacities(draws, demand)
    return assemble(lists, ratings, capacity, size.top_n)


def _lists(draws: Draws, weight: Ints, size: Size) -> Ints:
    """Each user draws services by weight, best first, and draws again after a repeat."""
    cumulative = np.cumsum(weight)
    by_rank = np.empty((size.candidates, size.users), dtype=np.int32)
    for rank in range(size.candidates):
        by_rank[rank] = draws.weighted(cumulative, size.users)
        repeating = np.flatnonzero((by_rank[:rank] == by_rank[rank]).any(axis=0))
        while len(repeating):
            again = draws.weighted(cumulative, len(repeating))
            by_rank[rank, repeating] = again
            repeating = repeating[(by_rank[:rank, repeating] == again).any(axis=0)]
    return by_rank.T


def _capacities(draws: Draws, demand: Ints) -> Ints:
    """75% to 125% of the geometric mean of a service's own demand and the average one.

    Popular services are larger, but not by enough. IEEE 754 fixes every digit of these operations.
    """
    typical = np.sqrt(demand * (int(demand.sum()) / len(demand)))
    capacity: Floats = typical * draws.between(75, 125, len(demand)) / 100
    return np.maximum(np.rint(capacity), 1).astype(np.int64)
