"""What `fair-ilp` and `horizon` share: a convex penalty on each user's fairness.

A whole model states the penalty by columns, exactly, or by tangent cuts that it gains as it goes.
Without the whole model, Lagrangian relaxation lets each user choose alone.
"""

from fastopt.algorithms.lagrangian.subproblem import MOST_OPTIONS
from fastopt.algorithms.outer_approximation import OuterApproximation
from fastopt.core.pairs import Pairs
from fastopt.exact.attempt import Attempt
from fastopt.exact.grant_space import Grants
from fastopt.exact.problems.columns import choices_of
from fastopt.support.arrays import Ints
from fastopt_models.data import Cuts

LAGRANGIAN = "Lagrangian relaxation"


def can_choose_alone(slots: Pairs, quota: Ints) -> bool:
    """Whether every user has few enough contested pairs for Lagrangian relaxation."""
    return bool(choices_of(slots, quota).max(initial=0) <= MOST_OPTIONS)


def is_route_free(form: str, solver: str) -> bool:
    """Whether the user has left the route to fastopt."""
    return form == "auto" and solver in ("auto", "highs")


class PenalisedAttempt(Attempt):
    _approximation: OuterApproximation | None = None
    """The tangents of the last model built, if it has any."""

    def _first_tangents(self, approximation: OuterApproximation, near: Grants) -> Cuts:
        """The cuts of a new model, closest together around a good answer."""
        self._approximation = approximation
        return approximation.first(near=near)

    @property
    def is_approximated(self) -> bool:
        return self._approximation is not None

    def separate(self, grants: Grants) -> Cuts | None:
        return None if self._approximation is None else self._approximation.separate(grants)
