"""What the problems of many rounds share."""

import math

from fastopt.core.attendance import Attendance
from fastopt.core.evaluation import evaluate
from fastopt.core.rounds import Method
from fastopt.core.scenario import replay
from fastopt.core.timeline import Timeline
from fastopt.exact.problem import QUOTA_RULE, Grants, PricedProblem, Problem
from fastopt.support.arrays import Floats, sum_by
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


class TimelineProblem(Problem):
    def __init__(self, timeline: Timeline, most_grants: int) -> None:
        super().__init__(timeline.pairs, timeline.quota * most_grants)
        self.timeline, self.slots, self.most_grants = timeline, timeline.slots, most_grants
        self.quality_per_grant = timeline.pairs.value / (
            timeline.rounds * most_grants // timeline.most
        )
        self.round_of = None if timeline.is_fixed else timeline.round_of + 1

    def warm_start(self, method: Method) -> Grants:
        timeline = self.timeline
        outcomes = replay(timeline.attendance, lambda _, round: evaluate(round, method(round)))
        rounds = [outcome.allocation.granted for outcome in outcomes]
        return timeline.counts_in(rounds) / (timeline.most // self.most_grants)

    @property
    def fairness(self) -> Fairness:
        timeline = self.timeline
        return Fairness(timeline.base, timeline.step * (timeline.most // self.most_grants))

    def _maths_of_rounds(self, grant: str) -> tuple[str, Formula, Formula]:
        """The quality, the fairness and the quotas, with this letter for a grant."""
        t = "" if self.timeline.is_fixed else "t"
        of_all = self.timeline.is_fixed and not self.is_integral  # a share of all the rounds
        per_round, own_rounds = ("", "p_j") if of_all else (" / T", "(T_i p_j)")
        quota = "T q_j" if self.timeline.is_fixed and self.is_integral else f"q_j{t}"
        return (
            f"sum_ij{t} w_ij {grant}_ij{t}{per_round}",
            Formula(f"F_i = sum_j{t} {grant}_ij{t} / {own_rounds} - k_i", "user i's fairness"),
            Formula(f"sum_i {grant}_ij{t} = {quota}", QUOTA_RULE.meaning),
        )


class PricedTimelineProblem(TimelineProblem, PricedProblem):
    """Its prices are on the users' fairness."""

    @property
    def price_weights(self) -> Floats:
        base, step = self.fairness
        return 2 * (abs(base) + sum_by(self.slots.user, step * self.most_grants, len(base)))
