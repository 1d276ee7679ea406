"""The round of highest quality."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from fastopt.core.evaluation import checked_quality, evaluate
from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.core.requirements import Requirement
from fastopt.core.rounds import Allocation, Method, Round
from fastopt.core.settings import Settings
from fastopt.exact.attempt import Algorithm, Attempt, Models, Native, heuristic
from fastopt.exact.grant_space import Grants, GrantSpace
from fastopt.exact.priced_problem import PricedProblem
from fastopt.exact.problem import (
    GRANT_IS_BINARY,
    QUOTA_RULE,
    Answer,
    Context,
    ModelSize,
    Tables,
    Traits,
)
from fastopt.heuristics.baselines import greedy
from fastopt.output.lists import make_lists
from fastopt.support.arrays import Floats
from fastopt.support.deadline import Deadline
from fastopt.support.display import Formula
from fastopt_models.data import Fairness

# Up to here `ilp` takes under a second, and HiGHS breaks its ties.
_MOST_PAIRS_FOR_HIGHS = 10_000


@dataclass(frozen=True, eq=False)
class RoundProblem(PricedProblem):
    """A problem about one round of top-N lists, whose only rule is the quotas."""

    round: Round
    settings: Settings

    @classmethod
    def stated(cls, context: Context) -> Self:
        _, round = context.day
        return cls(round, context.settings)

    @cached_property
    def space(self) -> GrantSpace:
        return GrantSpace.of_one_round(self.round.pairs, self.round.quota)

    @property
    def traits(self) -> Traits:
        return Traits(has_only_quotas=True)

    @property
    def single_round(self) -> Round:
        return self.round

    @property
    def fairness(self) -> Fairness:
        return Fairness(self.round.base, self.round.step)

    def rules_alone(self) -> "IlpProblem":
        return IlpProblem(self.round, self.settings)

    def warm_start(self, method: Method) -> Grants:
        allocation = method(self.round)
        checked_quality(self.round, allocation)
        return allocation.granted.astype(np.float64)

    def tables(self, answer: Answer, context: Context) -> Tables:
        instance, _ = context.day
        limits = answer.fill_limits
        outcome = evaluate(self.round, Allocation(answer.grants > 0, None, limits))
        lists = make_lists(instance, outcome, context.fill)
        notes = () if limits is None else limits.notes(context.fill)
        return Tables(outcome.quality, outcome.variance, lists=lists.frame, notes=notes)


class IlpProblem(RoundProblem):
    """The highest quality under the quotas."""

    name = "ilp"

    def attempt(self) -> Attempt:
        return IlpAttempt(self)

    @property
    def maths(self) -> list[Formula]:
        return [Formula("max sum_ij w_ij x_ij", "quality"), QUOTA_RULE, GRANT_IS_BINARY]

    @property
    def size(self) -> ModelSize:
        pairs = len(self.round.pairs)
        return ModelSize(pairs, 2 * pairs, "Use the method greedy, which reaches the same quality.")

    def prices(self) -> Floats:
        pairs = self.round.pairs
        return pairs.best_turned_away(pairs.value, self.round.quota)

    def seat_prices(self) -> Floats:
        return self.prices()

    def bound_at(self, prices: Floats, grants: Grants) -> float:
        pairs = self.round.pairs
        surplus = np.maximum(pairs.value - prices[pairs.service], 0)
        return float(prices @ self.round.quota + surplus.sum())


class IlpAttempt(Attempt):
    def __init__(self, problem: IlpProblem) -> None:
        self._problem = problem

    def build(self, models: Models, deadline: Deadline) -> Native:
        return models("ilp").build(self._problem.space.market)

    def fallbacks(self) -> Iterator[RawResult]:
        yield heuristic(greedy(self._problem.round).granted)

    def algorithms(self, solver: str, requirements: list[Requirement]) -> list[Algorithm]:
        is_large = len(self._problem.round.pairs) > _MOST_PAIRS_FOR_HIGHS
        if solver == "auto" and is_large and not requirements:
            return [Algorithm("LP duality", "pricing", self._solve_by_prices)]
        return []

    def _solve_by_prices(self, _: Deadline) -> RawResult:
        problem = self._problem
        grants = greedy(problem.round).granted.astype(np.float64)
        bound = problem.bound_at(problem.prices(), grants)
        return RawResult("pricing", Status.OPTIMAL, "prices clear the market", grants, bound)
