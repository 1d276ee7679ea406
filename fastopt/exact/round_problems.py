"""The two exact problems of a single round."""

from collections.abc import Iterator
from typing import Any

from fastopt.exact.penalties import weighted_objective
from fastopt.exact.problem import Grants, Models, Problem
from fastopt.exact.subsets import all_subsets, count_subsets
from fastopt.heuristics.baselines import best_quality, greedy
from fastopt.heuristics.fast import d_fast
from fastopt.rounds import Round
from fastopt.settings import Settings


class RoundProblem(Problem):
    def __init__(self, round: Round, settings: Settings) -> None:
        super().__init__(round.pairs, round.quota)
        self.round = round
        self.settings = settings

    def loose_bound(self) -> float:
        return best_quality(self.round)


class QualityRound(RoundProblem):
    """The highest quality under the quotas."""

    name = "ilp"

    def build(self, models: Models) -> Any:
        self.check_size(len(self.pairs), "Use the method greedy, which reaches the same quality.")
        return models("ilp").build(self.market)

    def objective(self, grants: Grants) -> float:
        return float(self.pairs.value @ grants)

    def fallbacks(self) -> Iterator[Grants]:
        yield greedy(self.round).granted


class FairRound(RoundProblem):
    """The highest quality, less the weighted penalty on everybody's fairness after the round."""

    name = "fair-ilp"

    def build(self, models: Models) -> Any:
        variables = len(self.pairs) + count_subsets(self.round)
        self.check_size(variables, "Lower --top-n, or use the method f-fast.")
        return models("fair_subsets").build(self.market, all_subsets(self.round, self.settings))

    def objective(self, grants: Grants) -> float:
        return weighted_objective(self.round, grants > 0, self.settings)

    def fallbacks(self) -> Iterator[Grants]:
        yield d_fast(self.round).granted
        yield greedy(self.round).granted
