"""Each user's best predictions, found for a few users at a time."""

import numpy as np

from fastopt.arrays import Floats, Ints
from fastopt.reviews.observed import Observed
from fastopt.reviews.predicting import Predictor

BLOCK_CELLS = 1 << 21


def best_candidates(
    predictor: Predictor, observed: Observed, count: int, exclude_reviewed: bool
) -> tuple[Ints, Ints, Floats]:
    """The user, service and rating of up to `count` pairs a user, all predicted above 0."""
    n_users, n_services = len(observed.user_ids), len(observed.service_ids)
    count = min(count, n_services)
    users_per_block = max(BLOCK_CELLS // n_services, 1)
    service = np.empty((n_users, count), dtype=np.int32)
    rating = np.empty((n_users, count))
    for start in range(0, n_users, users_per_block):
        users = slice(start, start + users_per_block)
        predicted = predictor.ratings_by(users)
        if exclude_reviewed:
            pairs = slice(*np.searchsorted(observed.user, [users.start, users.stop]))
            predicted[observed.user[pairs] - start, observed.service[pairs]] = -np.inf
        service[users] = np.argpartition(predicted, -count, axis=1)[:, -count:]
        rating[users] = np.take_along_axis(predicted, service[users], axis=1)
    is_candidate = rating > 0
    return np.nonzero(is_candidate)[0], service[is_candidate], rating[is_candidate]
