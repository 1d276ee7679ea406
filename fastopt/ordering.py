"""The order in which users are served."""

import numpy as np

from fastopt.arrays import Floats, Ints

# Fairness is compared in whole billionths, so that float noise never breaks a tie.
RESOLUTION = 1e9


def worst_off_first(fairness: Floats) -> Ints:
    """Users by rising fairness, then by id."""
    return np.argsort(np.rint(fairness * RESOLUTION), kind="stable")
