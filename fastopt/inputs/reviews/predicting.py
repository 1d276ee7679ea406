"""Predicted ratings, from Surprise's biased matrix factorisation."""

from dataclasses import dataclass
from types import ModuleType

import numpy as np
import pandas as pd

from fastopt.inputs.reviews.observed import Observed
from fastopt.support.arrays import Floats, Ints
from fastopt.support.errors import import_extra

# Surprise's defaults (100 factors, 20 epochs, 0.005 and 0.02) learn little beyond each service's
# mean from a few dozen ratings a user.
FACTORS = 20
EPOCHS = 50
LEARNING_RATE = 0.01
REGULARISATION = 0.15

BLOCK_CELLS = 1 << 21


@dataclass(frozen=True)
class Predictor:
    """A prediction is the user's base, plus the service's bias, plus their factors' product."""

    user_base: Floats
    service_bias: Floats
    user_factors: Floats
    service_factors: Floats

    def ratings_by(self, users: slice) -> Floats:
        """The predictions, with a row for each of the users and a column for each service.

        Surprise's own `predict` takes one pair a call, and clips to the rating scale, which would
        tie a generous user's favourites.
        """
        taste = self.user_factors[users] @ self.service_factors.T
        return taste + self.user_base[users, np.newaxis] + self.service_bias

    def ratings_of(self, user: Ints, service: Ints) -> Floats:
        """The prediction for each pair."""
        taste: Floats = (self.user_factors[user] * self.service_factors[service]).sum(axis=1)
        return taste + self.user_base[user] + self.service_bias[service]


def import_surprise() -> ModuleType:
    return import_extra("surprise", "predict", "Predicting ratings")


def fit(observed: Observed, factors: int, seed: int) -> Predictor:
    """Learn from ratings that are not all equal."""
    surprise = import_surprise()
    # In standard units, one learning rate suits stars and percentages alike.
    mean = observed.rating.mean()
    spread = observed.rating.std()
    standard = (observed.rating - mean) / spread
    frame = pd.DataFrame({"user": observed.user, "service": observed.service, "rating": standard})
    reader = surprise.Reader(rating_scale=(standard.min(), standard.max()))
    training = surprise.Dataset.load_from_df(frame, reader).build_full_trainset()
    model = surprise.SVD(
        n_factors=factors,
        n_epochs=EPOCHS,
        lr_all=LEARNING_RATE,
        reg_all=REGULARISATION,
        random_state=np.random.RandomState(np.random.MT19937(seed)),
    ).fit(training)
    users = [training.to_inner_uid(user) for user in range(len(observed.user_ids))]
    services = [training.to_inner_iid(service) for service in range(len(observed.service_ids))]
    return Predictor(
        user_base=mean + spread * (training.global_mean + model.bu[users]),
        service_bias=spread * model.bi[services],
        user_factors=spread * model.pu[users],
        service_factors=model.qi[services],
    )


def describe_model(factors: int, seed: int) -> str:
    return (
        f"SVD of Surprise {import_surprise().__version__} ({factors} factors, {EPOCHS} epochs, "
        f"learning rate {LEARNING_RATE}, regularisation {REGULARISATION}, seed {seed}), not clipped"
    )


def best_candidates(
    predictor: Predictor, observed: Observed, count: int, exclude_reviewed: bool
) -> tuple[Ints, Ints, Floats]:
    """The user, service and rating of up to `count` pairs a user, all predicted above 0."""
    n_users = len(observed.user_ids)
    n_services = len(observed.service_ids)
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
