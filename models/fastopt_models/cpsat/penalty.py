"""A convex penalty on fairness, held up from below by straight cuts, all in whole numbers."""

import math

import numpy as np
from ortools.sat.python.cp_model import LinearExpr

from fastopt_models.cpsat.grants import GrantModel
from fastopt_models.data import Cuts, Fairness, Market, each_cut, positions_by

# The centre is a whole number of steps, at most so many either side of 0.
CENTRE_STEPS = 2**26


class PenaltyModel(GrantModel):
    """A model with `penalty[account]`, in the objective's units, and their `total_penalty`.

    It has no constraints yet: `cuts` only sets the ranges. No later cut may outgrow those, so the
    steepest cuts must be among these.
    """

    def __init__(
        self,
        market: Market,
        fairness: Fairness,
        cuts: Cuts,
        most_grants: int,
        is_centred: bool = False,
    ) -> None:
        span = np.bincount(market.user, fairness.step * most_grants, len(fairness.base))
        farthest = abs(fairness.base) + span  # per user: a limit on |fairness|
        farthest_centre = farthest.max(initial=0) if is_centred else 0.0
        highest_cut = (
            abs(cuts.intercept) + abs(cuts.slope) * (farthest + farthest_centre)[cuts.user]
        )
        highest_penalty = {
            account: highest_cut[own].max() for account, own in positions_by(cuts.account).items()
        }
        largest_objective = most_grants * market.value.sum() + sum(highest_penalty.values())
        super().__init__(market, largest_objective, most_grants)

        self.fairness = fairness
        self.pairs_of = positions_by(market.user)
        self.centre_unit = farthest_centre / CENTRE_STEPS
        self.centre = self.new_int_var(-CENTRE_STEPS, CENTRE_STEPS, "centre") if is_centred else 0
        self.penalty = {
            account: self.new_int_var(0, math.ceil(highest * self.scale), f"penalty[{account}]")
            for account, highest in highest_penalty.items()
        }
        self.total_penalty = LinearExpr.sum(list(self.penalty.values()))

    def line_in_fairness(self, intercept: float, slope: float, user: int) -> LinearExpr:
        """`intercept + slope * (base + sum(step * grant) - centre)`, in the objective's units.

        It is rounded down, so that a cut never overstates the penalty.
        """
        base, step = self.fairness
        pairs = self.pairs_of.get(user, [])
        at_base = math.floor((intercept + slope * base[user]) * self.scale)
        relief = self.gain(-slope * step[pairs], [self.grant[pair] for pair in pairs])
        if self.centre_unit:
            per_step = round(slope * self.centre_unit * self.scale)
            # Leave room for two errors: the mean lies between two steps, and `per_step` is rounded.
            relief += per_step * self.centre + abs(per_step) + CENTRE_STEPS
        line: LinearExpr = at_base - relief
        return line


def add_cuts(model: PenaltyModel, cuts: Cuts) -> None:
    """Add further cuts to a built `fair_compact` or `horizon`, between solves."""
    for account, user, intercept, slope in each_cut(cuts):
        line = model.line_in_fairness(intercept, slope, user)
        model.add(model.penalty[account] >= line).with_name("cuts")
