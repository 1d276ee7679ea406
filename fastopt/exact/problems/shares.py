"""What the problems over the shares of `long-run` have in common."""

from functools import cached_property

from fastopt.core.plan import Plan
from fastopt.core.tolerances import SLACK
from fastopt.exact.attempt import Native
from fastopt.exact.grant_space import Grants
from fastopt.exact.problem import Answer, Context, Tables, Traits
from fastopt.exact.problems.many_rounds import TimelineProblem
from fastopt.support.arrays import Floats
from fastopt.support.display import Formula
from fastopt.support.errors import InputError
from fastopt_models.pyomo import long_run


class SharesProblem(TimelineProblem):
    """A grant here is a share of the rounds, and each user's mean quality is linear in them."""

    is_in_shares = True

    @cached_property
    def even_share(self) -> Floats:
        return self.space.slots.even_share(self.space.quota)

    @cached_property
    def scale(self) -> Floats | None:
        """In hindsight, per user: what turns their part of the quality into a mean of their own."""
        timeline = self.timeline
        if timeline.is_fixed:
            return None
        scale: Floats = timeline.rounds / timeline.attended.clip(min=1) * (timeline.attended > 0)
        return scale

    def check_has_capacity(self) -> None:
        if not self.even_share.any():
            raise InputError(
                "No service in a top-N has any capacity, so there is nothing to share out or to "
                "measure. Raise a capacity."
            )

    @property
    def traits(self) -> Traits:
        return Traits(unused_options=("rounds",) if self.timeline.is_fixed else ())

    def plan(self, shares: Grants) -> Plan:
        return Plan(self.timeline, shares * self.timeline.most)

    def is_valid(self, grants: Grants) -> bool:
        return bool(abs(self.space.handed_out(grants) - self.space.quota).max(initial=0) < SLACK)

    def tables(self, answer: Answer, context: Context) -> Tables:
        plan = self.plan(answer.grants)
        shares = plan.shares() if self.timeline.is_fixed else self.share_table(answer.grants)
        return Tables(plan.quality, self.timeline.variance(plan.counts), shares)

    def shares_model(self) -> Native:
        return long_run.build(self.space.market, self.space.pairs.n_users, self.scale)

    @property
    def _maths_of_shares(self) -> tuple[Formula, Formula, Formula]:
        """A user's quality, the quotas, and the range of a share."""
        _, _, quota = self._maths_of_rounds("y")
        own = "sum_j w_ij y_ij" if self.timeline.is_fixed else "sum_jt w_ijt y_ijt / T_i"
        share = Formula("0 <= y <= 1", "how often user i gets service j, as a share")
        return Formula(f"u_i = {own}", "user i's quality"), quota, share
