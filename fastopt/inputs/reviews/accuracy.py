"""How well the model predicts ratings that it has not seen."""

import numpy as np

from fastopt.generators.draws import Draws
from fastopt.inputs.reviews.observed import Observed
from fastopt.inputs.reviews.predicting import fit
from fastopt.support.arrays import Floats, sum_by
from fastopt.support.lookup import positions_in

_HELD_OUT_ONE_IN = 10
_FEWEST_HELD_OUT = 50


def describe_accuracy(observed: Observed, factors: int, seed: int) -> str:
    """Fit without some ratings, and compare the error on those with that of the services' means."""
    is_held_out = Draws("held out", seed).between(1, _HELD_OUT_ONE_IN, len(observed)) == 1
    training = observed.keep(~is_held_out)
    user = positions_in(training.user_ids, observed.user_ids)[observed.user]
    service = positions_in(training.service_ids, observed.service_ids)[observed.service]
    tested = is_held_out & (user >= 0) & (service >= 0)
    if tested.sum() < _FEWEST_HELD_OUT or np.ptp(training.rating) == 0:
        return "too few ratings to tell"
    user = user[tested]
    service = service[tested]
    truth = observed.rating[tested]
    totals = sum_by(training.service, training.rating, len(training.service_ids))
    means = totals / np.bincount(training.service)
    predicted = fit(training, factors, seed).ratings_of(user, service)
    return (
        f"RMSE {_rmse(predicted, truth):.3f} on {len(truth):,} held-out ratings, "
        f"against {_rmse(means[service], truth):.3f} for each service's mean"
    )


def _rmse(predicted: Floats, truth: Floats) -> float:
    return float(np.sqrt(np.mean((predicted - truth) ** 2)))
