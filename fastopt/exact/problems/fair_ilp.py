"""The round of highest quality, less a penalty on unfairness."""

import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from fastopt.algorithms.lagrangian.column_generation import generate_columns
from fastopt.algorithms.lagrangian.maximin import MaximinSearch
from fastopt.algorithms.lagrangian.one_round import estimate, prove, prove_under, relaxation_of
from fastopt.algorithms.lagrangian.subproblem import MOST_OPTIONS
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
from fastopt.exact.problem import (
    GRANT_IS_BINARY,
    MAX_VARIABLES,
    QUOTA_RULE,
    Algorithm,
    Grants,
    Models,
    ModelSize,
    heuristic,
)
from fastopt.exact.problems.columns import all_columns, choices_of, size_of_columns
from fastopt.exact.problems.ilp import RoundProblem
from fastopt.heuristics.baselines import greedy
from fastopt.heuristics.fast import d_fast
from fastopt.support.arrays import Floats, Ids, Ints
from fastopt.support.deadline import Deadline
from fastopt.support.display import Formula
from fastopt_models.data import Cuts

_PENALTY_MATHS = {"squared": "F_i^2", "absolute": "|F_i|", "worst": "max_k(0, -F_k)"}
_MOST_SUBSETS = 400_000


class FairIlpProblem(RoundProblem):
    """The highest quality, less the weighted penalty on everybody's fairness after the round."""

    name = "fair-ilp"
    _approximation: OuterApproximation | None = None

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
        pairs = len(self.pairs)
        if self._by_subsets():
            return size_of_columns(self.pairs, self.quota, most=1)
        cuts = {"squared": 9, "absolute": 2, "worst": 1}[self.settings.penalty]
        terms = 3 * pairs + 3 * cuts * self.round.active.sum()
        return ModelSize(self._compact_size, float(terms), "Use planned or f-fast.")

    def build(self, models: Models, deadline: Deadline) -> Any:
        round, settings = self.round, self.settings
        fairness, rate = self.fairness, exchange_rate(round, settings)
        users = np.flatnonzero(round.active)
        if self._by_subsets():

            def cost(user: Ints, reached: Floats) -> Floats:
                return rate[user] * penalty_of(reached, settings.penalty)

            self.columns = all_columns(self.pairs, self.quota, fairness, users, 1, cost)
            return models("fair_subsets").build(self.market, self.columns.subsets)
        if settings.penalty == "absolute":
            cuts = absolute_cuts(users, rate)
        elif settings.penalty == "worst":
            cuts = worst_cuts(users, rate)
        else:
            self._approximation = OuterApproximation(
                self.pairs, fairness, users, rate, most_grants=1
            )
            known = [answer.grants for answer in self.fallbacks() if answer.grants is not None]
            cuts = self._approximation.first(near=max(known, key=self.objective))
        self.is_steep = are_steep(cuts)
        return models("fair_compact").build(self.market, fairness, cuts)

    def algorithms(self, solver: str, requirements: list[Requirement]) -> list[Algorithm]:
        round, settings, name = self.round, self.settings, "Lagrangian relaxation"
        is_free, is_huge = self._is_free(solver), self._compact_size > MAX_VARIABLES
        if not self._can_be_priced:
            return []
        if settings.penalty == "worst":
            search = Algorithm("maximin search", "highs", self._search_maximin)
            return [search] if is_free and not (is_huge or requirements) else []
        if requirements:
            run = partial(prove_under, round, settings, requirements)
            return [Algorithm(name, "highs", run)] if is_free else []
        if solver == "pricing" or (is_free and is_huge):
            return [Algorithm(name, "pricing", partial(estimate, round, settings))]
        return [Algorithm(name, "highs", partial(prove, round, settings))] if is_free else []

    def _search_maximin(self, deadline: Deadline) -> RawResult:
        search = MaximinSearch(self.round, self.settings)
        greediest, fair = (m(self.round).granted.astype(np.float64) for m in (greedy, d_fast))
        return search.solve(greediest, fair, deadline)

    def _is_free(self, solver: str) -> bool:
        """Whether the user has left the route to fastopt."""
        return self.settings.form == "auto" and solver in ("auto", "highs")

    @property
    def _can_be_priced(self) -> bool:
        has_cost = self.settings.fairness_weight > 0 and len(self.pairs) > 0
        fits = choices_of(self.pairs, self.quota).max(initial=0) <= MOST_OPTIONS
        return bool(fits and (has_cost or self.settings.penalty != "worst"))

    @property
    def _compact_size(self) -> int:
        return len(self.pairs) + 2 * int(self.round.active.sum())

    def _by_subsets(self) -> bool:
        if self.settings.form != "auto":
            return self.settings.form != "compact"
        room = min(_MOST_SUBSETS + len(self.pairs), MAX_VARIABLES)
        fits = size_of_columns(self.pairs, self.quota, most=1).variables <= room
        return self.settings.penalty != "worst" and fits

    @property
    def is_approximated(self) -> bool:
        return self._approximation is not None

    def separate(self, grants: Grants) -> Cuts | None:
        return None if self._approximation is None else self._approximation.separate(grants)

    def objective(self, grants: Grants) -> float:
        return weighted_objective(self.round, grants > 0, self.settings)

    def penalties(self, grants: Grants) -> Floats | None:
        if self._by_subsets():
            return None
        each = penalties_after(self.round, grants > 0, self.settings)
        return each.sum(keepdims=True) if self.settings.penalty == "worst" else each

    def fallbacks(self) -> Iterator[RawResult]:
        round = self.round
        yield heuristic(d_fast(round).granted)
        yield heuristic(greedy(round).granted)
        yield heuristic(balance(round, self.settings.fairness_weight))

    @property
    def priced_ids(self) -> Ids:
        return self.pairs.service_ids[relaxation_of(self.round, self.settings).services]

    @property
    def price_weights(self) -> Floats:
        return super().price_weights[relaxation_of(self.round, self.settings).services]

    def prices(self) -> Floats:
        """For a penalty that charges each user apart."""
        relaxation, never = relaxation_of(self.round, self.settings), Deadline(math.inf)
        return generate_columns(relaxation, relaxation.subgradient_descent(never), never).dual.price

    def bound_at(self, prices: Floats, grants: Grants) -> float:
        return relaxation_of(self.round, self.settings).dual_function(prices).bound

    def seat_prices(self) -> Floats | None:
        if not self._can_be_priced or self.settings.penalty == "worst":
            return None
        prices = np.zeros(self.pairs.n_services)
        prices[relaxation_of(self.round, self.settings).services] = self.prices()
        return prices

    def estimates(self, deadline: Deadline) -> Iterator[RawResult]:
        round, settings = self.round, self.settings
        if self._can_be_priced and settings.penalty == "worst":
            yield self._search_maximin(deadline)
        elif self._can_be_priced:
            yield estimate(round, settings, deadline)
