"""The paper's synthetic sets, read as mixes of its four classes of service."""

from typing import NamedTuple

import numpy as np

from fastopt.core.instance import Instance
from fastopt.generators.assembly import Size, assemble, falling_ratings
from fastopt.generators.draws import Draws
from fastopt.support.arrays import Ints

PAPER_TOP_N = 5
_CAPACITIES = (50, 100)


class Mix(NamedTuple):
    """How many services are in each class, by their top-5 demand as a multiple of capacity."""

    very_popular: int
    """Above 2, and here at most 3."""
    popular: int
    """Above 1, and at most 2."""
    ordinary: int
    """From 0.9 to 1."""
    unpopular: int
    """Below 0.9, and here at least 0.1."""


def mixed(mix: Mix, draws: Draws, size: Size) -> Instance:
    """An instance with exactly that many services in each class at N = 5."""
    capacity, demand = _capacity_and_demand(mix, draws, size.users * PAPER_TOP_N)
    lists = np.empty((size.users, size.services), dtype=np.int32)
    for user in range(size.users):
        favourites = _next_favourites(draws, demand, size.users - user)
        demand[favourites] -= 1
        order = draws.permutation(size.services)
        is_favourite = np.isin(order, favourites)
        lists[user] = np.concatenate([order[is_favourite], order[~is_favourite]])
    return assemble(lists[:, : size.candidates], falling_ratings(draws, size), capacity, size.top_n)


def _capacity_and_demand(mix: Mix, draws: Draws, places: int) -> tuple[Ints, Ints]:
    """Per service: a capacity, and a demand that fits its class. The demands total `places`."""
    classes = np.repeat(np.arange(len(mix)), mix)[draws.permutation(sum(mix))]
    while True:  # A rare draw of capacities leaves the classes unable to hold the places.
        capacity = draws.between(*_CAPACITIES, len(classes))
        tenth = (capacity + 9) // 10
        nine_tenths = (9 * capacity + 9) // 10
        # The limits of each class's demand, in the order of `Mix`.
        least = np.choose(classes, [2 * capacity + 1, capacity + 1, nine_tenths, tenth])
        most = np.choose(classes, [3 * capacity, 2 * capacity, capacity, nine_tenths - 1])
        if least.sum() <= places <= most.sum():
            break
    # The places beyond each class's minimum go by lot to the room that the classes leave.
    room = np.repeat(np.arange(len(classes)), most - least)
    taken = room[draws.permutation(len(room))[: places - least.sum()]]
    return capacity, least + np.bincount(taken, minlength=len(classes))


def _next_favourites(draws: Draws, demand: Ints, users_left: int) -> Ints:
    """Five distinct services, each with probability `demand / users_left`.

    This is systematic sampling. A service that needs every remaining user is certain to be taken,
    so the last user meets every demand exactly.
    """
    order = draws.permutation(len(demand))
    marks = draws.between(0, users_left - 1, 1) + users_left * np.arange(PAPER_TOP_N)
    return order[np.searchsorted(np.cumsum(demand[order]), marks, side="right")]
