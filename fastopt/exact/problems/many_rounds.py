"""What the problems of many rounds share."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import pandas as pd

from fastopt.core.attendance import Attendance
from fastopt.core.evaluation import evaluate
from fastopt.core.rounds import Method
from fastopt.core.scenario import replay
from fastopt.core.timeline import Timeline
from fastopt.exact.grant_space import Grants, GrantSpace
from fastopt.exact.priced_problem import PricedProblem
from fastopt.exact.problem import QUOTA_RULE, Problem
from fastopt.support.arrays import Floats, Ids, sum_by
from fastopt.support.display import Formula
from fastopt.support.errors import InputError
from fastopt_models.data import Fairness

MAX_ENTRIES = 20_000_000
_SECONDS_TO_DRAW_A_ROUND = 3e-5


def timeline_of(attendance: Attendance, seconds: float = math.inf) -> Timeline:
    """The rounds in hindsight, unless they are too many to hold, or to lay out in `seconds`."""
    if attendance.is_fixed:
        return Timeline(attendance)
    if attendance.rounds * _SECONDS_TO_DRAW_A_ROUND > max(seconds, 1):
        raise InputError(
            f"Laying out who attends each of {attendance.rounds:,} rounds would take longer than "
            "the time limit. Lower `rounds`, or raise `time_limit`."
        )
    if Timeline.entries_in(attendance, enough=MAX_ENTRIES) > MAX_ENTRIES:
        raise InputError(
            "In hindsight these rounds have more possible grants than the limit of "
            f"{MAX_ENTRIES:,}. Lower `rounds`."
        )
    return Timeline(attendance)


@dataclass(frozen=True, eq=False)
class TimelineProblem(Problem):
    """A problem about all the rounds of a timeline at once."""

    timeline: Timeline

    is_in_shares: ClassVar[bool]
    """Whether a grant is a share of the rounds that its entry stands for, and not their number."""

    @property
    def rounds_per_grant(self) -> int:
        return self.timeline.most if self.is_in_shares else 1

    @cached_property
    def space(self) -> GrantSpace:
        timeline = self.timeline
        most_grants = timeline.most // self.rounds_per_grant
        return GrantSpace(
            timeline.pairs,
            timeline.slots,
            quota=timeline.quota * most_grants,
            quality_per_grant=timeline.pairs.value / (timeline.rounds // self.rounds_per_grant),
            most_grants=most_grants,
            is_integral=not self.is_in_shares,
            round_of=None if timeline.is_fixed else timeline.round_of + 1,
        )

    @property
    def fairness(self) -> Fairness:
        return Fairness(self.timeline.base, self.timeline.step * self.rounds_per_grant)

    def share_table(self, shares: Grants) -> pd.DataFrame:
        """Per entry: user, service, share and, in hindsight, its round and any period."""
        table = self.space.pair_table()
        table.insert(2, "share", shares)
        labels = self.timeline.labels
        return table if labels is None else table.assign(period=labels[self.timeline.round_of])

    def warm_start(self, method: Method) -> Grants:
        timeline = self.timeline
        outcomes = replay(timeline.attendance, lambda _, round: evaluate(round, method(round)))
        rounds = [outcome.allocation.granted for outcome in outcomes]
        return timeline.counts_in(rounds) / self.rounds_per_grant

    def _maths_of_rounds(self, grant: str) -> tuple[str, Formula, Formula]:
        """The quality, the fairness and the quotas, with this letter for a grant."""
        is_fixed = self.timeline.is_fixed
        t = "" if is_fixed else "t"
        value = "w_ij" if self.timeline.labels is None else "w_ijt"
        if is_fixed and self.is_in_shares:
            quality = f"sum_ij w_ij {grant}_ij"
            even_share = "p_j"
        else:
            quality = f"sum_ij{t} {value} {grant}_ij{t} / T"
            even_share = "(T_i p_j)"
        quota = "T q_j" if is_fixed and not self.is_in_shares else f"q_j{t}"
        return (
            quality,
            Formula(f"F_i = sum_j{t} {grant}_ij{t} / {even_share} - k_i", "user i's fairness"),
            Formula(f"sum_i {grant}_ij{t} = {quota}", QUOTA_RULE.meaning),
        )


class PricedTimelineProblem(TimelineProblem, PricedProblem):
    """A timeline's problem whose prices are on the users' fairness."""

    @property
    def priced_ids(self) -> Ids:
        return self.timeline.pairs.user_ids

    @property
    def price_weights(self) -> Floats:
        base, step = self.fairness
        reach = sum_by(self.timeline.slots.user, step * self.space.most_grants, len(base))
        return 2 * (abs(base) + reach)
