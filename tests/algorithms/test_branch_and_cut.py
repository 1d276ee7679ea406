"""The search of `assign` on its own, where no later check can mend its answer."""

import math

import numpy as np
import pytest

import fastopt
from fastopt.algorithms.branch_and_cut import BranchAndCut
from fastopt.analysis.specification import Specification
from fastopt.support.deadline import Deadline


@pytest.mark.parametrize(("held", "places_of_ann"), [(0, 1), (0.99, 2)])
def test_a_held_value_binds_the_next_aim(held, places_of_ann):
    """Ann is happiest with both seats, though one each would be more even."""
    ratings = {"ann": {"x": 5, "y": 5}, "bob": {"x": 1, "y": 1, "closed": 100}}
    instance = fastopt.load(ratings=ratings, capacities={"x": 1, "y": 1, "closed": 0})
    drawn = Specification(instance, "assign", {"places": 2}).problem().drawn
    search = BranchAndCut(drawn.market, drawn.rules, [])
    search.hold(drawn.aims, [2])
    search.hold_value(held)

    def evenness(grants):
        return drawn.worth(drawn.evenness, grants)

    found = search.best_by(drawn.evenness, evenness, 0, None, Deadline(math.inf))
    users = drawn.pairs.user_ids[drawn.pairs.user]
    assert np.sum(found.grants[users == "ann"]) == places_of_ann
