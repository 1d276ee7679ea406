"""Dropping the users and services that have too few ratings to predict from."""

from dataclasses import dataclass

import numpy as np

from fastopt.inputs.reviews.observed import Observed
from fastopt.support.arrays import Bools
from fastopt.support.errors import check_whole


@dataclass(frozen=True)
class Minimums:
    """How many ratings a user and a service need.

    Both are counted before anything is dropped, so one pass can leave some with fewer.
    `until_stable` repeats the pass until it drops nothing.
    """

    per_user: int
    per_service: int
    until_stable: bool

    def __post_init__(self) -> None:
        check_whole("`min_user_reviews`", self.per_user, at_least=0)
        check_whole("`min_service_reviews`", self.per_service, at_least=0)

    def apply(self, observed: Observed) -> tuple[Observed, list[str]]:
        """What remains, and what each step left."""
        active, popular = self._met_by(observed)
        kept = self._one_pass(observed)
        steps = [
            f"{active.sum():,} of those users with at least {self.per_user:,} ratings and "
            f"{popular.sum():,} of those services with at least {self.per_service:,}",
            f"{kept.size()} after one pass",
        ]
        if self.until_stable and len(kept):
            fewer = self._one_pass(kept)
            while len(fewer) < len(kept):
                kept = fewer
                fewer = self._one_pass(kept)
            steps.append(f"{kept.size()} after repeating it until stable")
        return kept, steps

    def _one_pass(self, observed: Observed) -> Observed:
        active, popular = self._met_by(observed)
        return observed.keep(active[observed.user] & popular[observed.service])

    def _met_by(self, observed: Observed) -> tuple[Bools, Bools]:
        """Whether each user, and each service, has enough ratings."""
        per_user = np.bincount(observed.user)
        per_service = np.bincount(observed.service)
        return per_user >= self.per_user, per_service >= self.per_service
