"""One round of real places: first as many as the rules allow, and then the most satisfaction."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from fastopt.assignment.anywhere import with_every_pair
from fastopt.assignment.attempt import AssignAttempt
from fastopt.assignment.conflicts import conflict_of_minimums
from fastopt.assignment.drawn import DrawnRound
from fastopt.assignment.maths import indexes_of, maths_of, violations_of
from fastopt.assignment.reading import read_wishes
from fastopt.assignment.record import lazy_places
from fastopt.assignment.satisfaction import PlacingRound, Satisfaction
from fastopt.core.attendance import Attendance
from fastopt.core.option_records import Timing
from fastopt.core.rounds import Method
from fastopt.exact.grant_space import Grants, GrantSpace
from fastopt.exact.problem import Answer, Context, ModelSize, Problem, Tables
from fastopt.exact.violations import Violation
from fastopt.simulation.play import play
from fastopt.support.display import Formula


@dataclass(frozen=True, eq=False)
class AssignProblem(Problem):
    """A round of `assign`. Its `DrawnRound` has its pairs, and the aims above the objective."""

    placing: PlacingRound

    name = "assign"

    @classmethod
    def stated(cls, context: Context) -> Self:
        attendance = context.attendance
        past = context.past(Satisfaction) or Satisfaction.empty()
        wishes, listed = read_wishes(attendance.instance, context.placing)
        active = attendance.in_round(past.rounds + 1) if listed is None else listed
        weight = context.settings.fairness_weight
        return cls(with_every_pair(PlacingRound(wishes, active, past, attendance.seed, weight)))

    def attempt(self) -> AssignAttempt:
        return AssignAttempt(self.drawn)

    @cached_property
    def drawn(self) -> DrawnRound:
        return DrawnRound(self.placing)

    @cached_property
    def space(self) -> GrantSpace:
        drawn = self.drawn
        return GrantSpace.of_one_round(drawn.pairs, drawn.market.quota, quotas_are_limits=True)

    def is_valid(self, grants: Grants) -> bool:
        return self.drawn.allows(grants)

    def violations(self, grants: Grants) -> list[Violation]:
        return super().violations(grants) + violations_of(self.drawn, grants)

    def objective(self, grants: Grants) -> float:
        return float(self.drawn.gain[grants > 0.5].sum())

    @cached_property
    def loose_bound(self) -> float:
        """The objective if everybody had their ideal round."""
        has_pairs = np.diff(self.drawn.pairs.offsets) > 0
        return float(self.placing.urgency[self.placing.lots.users][has_pairs].sum())

    def warm_start(self, method: Method) -> Grants:
        round = self.placing
        instance = round.wishes.instance.with_top_n(int(round.wishes.places.max(initial=1)))
        first = Attendance.of(instance, Timing(seed=round.seed)).first_round(round.active)
        lists = play(instance, method, first, "spare").lists.frame()
        allowed = lists.merge(self.space.pair_table())  # A method knows no barred pairs.
        return self.space.grants_in(allowed)

    def tables(self, answer: Answer, context: Context) -> Tables:
        places = lazy_places(self.placing, self.drawn.chosen(answer.grants))
        return Tables(float(self.space.quality_per_grant @ answer.grants), lists=places)

    @property
    def infeasibility_advice(self) -> str:
        return conflict_of_minimums(self.placing.wishes, self.placing.active)

    @property
    def maths(self) -> list[Formula]:
        return maths_of(self.drawn)

    @property
    def own_indexes(self) -> dict[str, pd.DataFrame]:
        return indexes_of(self.drawn) | {"fixed": self.space.pair_table()}

    @property
    def size(self) -> ModelSize:
        pairs = len(self.drawn.pairs)
        terms = 4 * pairs + len(self.placing.wishes.clashes.pair)
        cure = "Without minimums, and with one clash label a service, a flow solves it."
        return ModelSize(pairs, terms, cure)
