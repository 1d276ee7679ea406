"""The round of highest quality, less a penalty on unfairness."""

import math
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np
import pandas as pd

from fastopt.algorithms.lagrangian.column_generation import generate_columns
from fastopt.algorithms.lagrangian.maximin import MaximinSearch
from fastopt.algorithms.lagrangian.one_round import estimate, prove, prove_under, relaxation_of
from fastopt.algorithms.local_search import balance
from fastopt.algorithms.outer_approximation import (
    OuterApproximation,
    absolute_cuts,
    are_steep,
    worst_cuts,
)
from fastopt.core.penalties import exchange_rate, penalties_after, penalty_of, weighted_objective
from fastopt.core.raw_result import RawResult
from fastopt.core.requirements import Requirement
from fastopt.exact.attempt import Algorithm, Attempt, Models, Native, heuristic
from fastopt.exact.grant_space import Grants
from fastopt.exact.problem import GRANT_IS_BINARY, MAX_VARIABLES, QUOTA_RULE, ModelSize
from fastopt.exact.problems.columns import all_columns, size_of_columns
from fastopt.exact.problems.ilp import RoundProblem
from fastopt.exact.problems.penalised import (
    LAGRANGIAN,
    PenalisedAttempt,
    can_choose_alone,
    is_route_free,
)
from fastopt.heuristics.baselines import greedy
from fastopt.heuristics.fast import d_fast
from fastopt.support.arrays import Floats, Ints
from fastopt.support.deadline import Deadline
from fastopt.support.display import Formula
from fastopt_models.data import Cuts

_PENALTY_MATHS = {"squared": "F_i^2", "absolute": "|F_i|", "worst": "max_k(0, -F_k)"}
_MOST_SUBSETS = 400_000


class FairIlpProblem(RoundProblem):
    """The highest quality, less the weighted penalty on everybody's fairness after the round."""

    name = "fair-ilp"

    def attempt(self) -> Attempt:
        return FairIlpAttempt(self)

    def objective(self, grants: Grants) -> float:
        return weighted_objective(self.round, grants > 0, self.settings)

    @property
    def maths(self) -> list[Formula]:
        penalty = _PENALTY_MATHS[self.settings.penalty]
        return [
            Formula(
                f"max sum_ij w_ij x_ij - weight sum_i T_i {penalty}",
                f"quality less unfairness, at weight {self.settings.fairness_weight:g}",
            ),
            Formula("F_i = b_i + sum_j s_ij x_ij", "fairness after i's T rounds"),
            QUOTA_RULE,
            GRANT_IS_BINARY,
        ]

    @property
    def own_indexes(self) -> dict[str, pd.DataFrame]:
        is_shared = self.settings.penalty == "worst"
        return {"penalty": pd.DataFrame({"account": ["all"]})} if is_shared else {}

    @cached_property
    def size(self) -> ModelSize:
        round = self.round
        if self.is_by_subsets:
            return size_of_columns(round.pairs, round.quota, most=1)
        cuts = {"squared": 9, "absolute": 2, "worst": 1}[self.settings.penalty]
        terms = 3 * len(round.pairs) + 3 * cuts * round.active.sum()
        return ModelSize(self.compact_variables, float(terms), "Use planned or f-fast.")

    @property
    def compact_variables(self) -> int:
        return len(self.round.pairs) + 2 * int(self.round.active.sum())

    @cached_property
    def is_by_subsets(self) -> bool:
        """Whether its whole model has a variable for each subset of a user's list."""
        if self.settings.form != "auto":
            return self.settings.form != "compact"
        pairs = self.round.pairs
        room = min(_MOST_SUBSETS + len(pairs), MAX_VARIABLES)
        fits = size_of_columns(pairs, self.round.quota, most=1).variables <= room
        return self.settings.penalty != "worst" and fits

    @property
    def can_be_priced(self) -> bool:
        has_cost = self.settings.fairness_weight > 0 and len(self.round.pairs) > 0
        if self.settings.penalty == "worst" and not has_cost:
            return False
        return can_choose_alone(self.round.pairs, self.round.quota)

    @property
    def priced_slots(self) -> Ints:
        return relaxation_of(self.round, self.settings).services

    def prices(self) -> Floats:
        """For a penalty that charges each user apart."""
        relaxation = relaxation_of(self.round, self.settings)
        never = Deadline(math.inf)
        return generate_columns(relaxation, relaxation.subgradient_descent(never), never).dual.price

    def bound_at(self, prices: Floats, grants: Grants) -> float:
        return relaxation_of(self.round, self.settings).dual_function(prices).bound

    def seat_prices(self) -> Floats | None:
        if not self.can_be_priced or self.settings.penalty == "worst":
            return None
        prices = np.zeros(self.round.pairs.n_services)
        prices[self.priced_slots] = self.prices()
        return prices


class FairIlpAttempt(PenalisedAttempt):
    def __init__(self, problem: FairIlpProblem) -> None:
        self._problem = problem
        self._round = problem.round
        self._settings = problem.settings

    def algorithms(self, solver: str, requirements: list[Requirement]) -> list[Algorithm]:
        round = self._round
        settings = self._settings
        if not self._problem.can_be_priced:
            return []
        is_free = is_route_free(settings.form, solver)
        is_huge = self._problem.compact_variables > MAX_VARIABLES
        if settings.penalty == "worst":
            search = Algorithm("maximin search", "highs", self._search_maximin)
            return [search] if is_free and not (is_huge or requirements) else []
        if requirements:
            run = partial(prove_under, round, settings, requirements)
            return [Algorithm(LAGRANGIAN, "highs", run)] if is_free else []
        if solver == "pricing" or (is_free and is_huge):
            return [Algorithm(LAGRANGIAN, "pricing", partial(estimate, round, settings))]
        return [Algorithm(LAGRANGIAN, "highs", partial(prove, round, settings))] if is_free else []

    def fallbacks(self) -> Iterator[RawResult]:
        yield heuristic(d_fast(self._round).granted)
        yield heuristic(greedy(self._round).granted)
        yield heuristic(balance(self._round, self._settings.fairness_weight))

    def estimates(self, deadline: Deadline) -> Iterator[RawResult]:
        if not self._problem.can_be_priced:
            return
        if self._settings.penalty == "worst":
            yield self._search_maximin(deadline)
        else:
            yield estimate(self._round, self._settings, deadline)

    def _search_maximin(self, deadline: Deadline) -> RawResult:
        search = MaximinSearch(self._round, self._settings)
        greediest = greedy(self._round).granted.astype(np.float64)
        fair = d_fast(self._round).granted.astype(np.float64)
        return search.solve(greediest, fair, deadline)

    def build(self, models: Models, deadline: Deadline) -> Native:
        round = self._round
        market = self._problem.space.market
        fairness = self._problem.fairness
        rate = exchange_rate(round, self._settings)
        users = np.flatnonzero(round.active)

        def cost(user: Ints, reached: Floats) -> Floats:
            return rate[user] * penalty_of(reached, self._settings.penalty)

        if self._problem.is_by_subsets:
            self.columns = all_columns(round.pairs, round.quota, fairness, users, 1, cost)
            return models("fair_subsets").build(market, self.columns.subsets)
        cuts = self._first_cuts(users, rate)
        self.is_steep = are_steep(cuts)
        return models("fair_compact").build(market, fairness, cuts)

    def _first_cuts(self, users: Ints, rate: Floats) -> Cuts:
        """Only the squared penalty will need more."""
        problem = self._problem
        if self._settings.penalty == "absolute":
            return absolute_cuts(users, rate)
        if self._settings.penalty == "worst":
            return worst_cuts(users, rate)
        tangents = OuterApproximation(
            self._round.pairs, problem.fairness, users, rate, most_grants=1
        )
        known = [answer.grants for answer in self.fallbacks() if answer.grants is not None]
        return self._first_tangents(tangents, near=max(known, key=problem.objective))

    def penalties(self, grants: Grants) -> Floats | None:
        if self._problem.is_by_subsets:
            return None
        each = penalties_after(self._round, grants > 0, self._settings)
        return each.sum(keepdims=True) if self._settings.penalty == "worst" else each
