"""The two exact problems of a single round."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from fastopt.exact.cuts import Tangents, absolute_cuts, worst_cuts
from fastopt.exact.penalties import exchange_rate, weighted_objective
from fastopt.exact.pricing.floors import FloorSearch
from fastopt.exact.pricing.proving import estimate, prove
from fastopt.exact.pricing.search import MOST_OPTIONS
from fastopt.exact.problem import MAX_VARIABLES, Grants, Models, Problem, Shortcut
from fastopt.exact.subsets import all_subsets, contested_per_user, count_subsets
from fastopt.heuristics.baselines import greedy
from fastopt.heuristics.fast import d_fast
from fastopt.heuristics.sweeps import balance
from fastopt.rounds import Round
from fastopt.settings import Settings
from fastopt_models.data import Fairness

_MOST_SUBSETS = 400_000


class RoundProblem(Problem):
    def __init__(self, round: Round, settings: Settings) -> None:
        super().__init__(round.pairs, round.quota)
        self.round: Round = round
        self.settings = settings


class QualityRound(RoundProblem):
    """The highest quality under the quotas."""

    name = "ilp"

    def build(self, models: Models) -> Any:
        self.check_size(len(self.pairs), "Use the method greedy, which reaches the same quality.")
        return models("ilp").build(self.market)

    def fallbacks(self) -> Iterator[Grants]:
        yield greedy(self.round).granted


class FairRound(RoundProblem):
    """The highest quality, less the weighted penalty on everybody's fairness after the round."""

    name = "fair-ilp"
    _tangents: Tangents | None = None

    def build(self, models: Models) -> Any:
        round, settings = self.round, self.settings
        if self._by_subsets():
            self.check_size(len(self.pairs) + count_subsets(round), "Use --form compact.")
            return models("fair_subsets").build(self.market, all_subsets(round, settings))
        self.check_size(self._compact_size, "Use planned or f-fast.")
        fairness, rate = Fairness(round.base, round.step), exchange_rate(round, settings)
        users = np.flatnonzero(round.active)
        if settings.penalty == "absolute":
            cuts = absolute_cuts(users, rate)
        elif settings.penalty == "worst":
            cuts = worst_cuts(users, rate)
        else:
            self._tangents = Tangents(self.pairs, fairness, users, rate, most_grants=1)
            cuts = self._tangents.first(near=max(self.fallbacks(), key=self.objective))
        return models("fair_compact").build(self.market, fairness, cuts)

    def shortcut(self, solver: str) -> Shortcut | None:
        round, settings = self.round, self.settings
        if contested_per_user(round).max(initial=0) > MOST_OPTIONS:
            return None
        is_free = settings.form == "auto" and solver in ("auto", "highs")
        is_huge = self._compact_size > MAX_VARIABLES
        if settings.penalty == "worst":
            has_cost = settings.fairness_weight > 0 and len(self.pairs) > 0
            is_searched = is_free and has_cost and not is_huge
            return Shortcut("highs", FloorSearch(round, settings).solve) if is_searched else None
        if solver == "pricing" or (is_free and is_huge):
            return Shortcut("pricing", partial(estimate, round, settings))
        return Shortcut("highs", partial(prove, round, settings)) if is_free else None

    @property
    def _compact_size(self) -> int:
        return len(self.pairs) + 2 * int(self.round.active.sum())

    def _by_subsets(self) -> bool:
        if self.settings.form != "auto":
            return self.settings.form == "subsets"
        room = min(_MOST_SUBSETS, MAX_VARIABLES - len(self.pairs))
        return self.settings.penalty != "worst" and count_subsets(self.round) <= room

    @property
    def is_approximated(self) -> bool:
        return self._tangents is not None

    def tighten(self, models: Models, model: Any, grants: Grants) -> bool:
        return self._tangents is not None and self._tangents.tighten(models, model, grants)

    def objective(self, grants: Grants) -> float:
        return weighted_objective(self.round, grants > 0, self.settings)

    def fallbacks(self) -> Iterator[Grants]:
        round = self.round
        yield d_fast(round).granted
        yield greedy(round).granted
        yield balance(round, self.settings.fairness_weight)
