"""The problems whose best-known values the library keeps. Stored values depend on all of this."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from fastopt.analysis.specification import Specification
from fastopt.core.attendance import Attendance
from fastopt.core.evaluation import evaluate
from fastopt.core.history import History
from fastopt.core.instance import Instance
from fastopt.core.options import ModelOptions
from fastopt.core.rounds import Allocation, Round
from fastopt.core.scenario import Offer, replay
from fastopt.core.settings import Settings
from fastopt.exact.grant_space import Grants
from fastopt.exact.priced_problem import PricedProblem
from fastopt.exact.problems.fair_ilp import FairIlpProblem
from fastopt.exact.problems.ilp import IlpProblem

HORIZON_ROUNDS = 10

_OPTIONS = ModelOptions(fairness_weight=1, penalty="squared")
_ROUND_MODELS = {"ilp": IlpProblem, "fair-ilp": FairIlpProblem}
_OF_MANY_ROUNDS = ("ceiling", "horizon")


def models_of(instance: Instance, format_version: int) -> tuple[str, ...]:
    """The models for which a record of that format has values on this instance."""
    if instance.by_round is not None:
        return ("ceiling",)
    if instance.arrivals is None:
        return (*_ROUND_MODELS, "whole-list", *_OF_MANY_ROUNDS)
    if format_version > 1:
        return (*_ROUND_MODELS, *_OF_MANY_ROUNDS)
    return tuple(_ROUND_MODELS)


def rounds_of(instance: Instance, model: str) -> range:
    """The rounds that have a value. A model of many rounds has one, filed under the first."""
    if instance.arrivals is None or model in _OF_MANY_ROUNDS:
        return range(1, 2)
    return range(1, len(instance.arrivals) + 1)


class _AnsweredRound(NamedTuple):
    round: Round
    problem: PricedProblem
    grants: Grants

    @property
    def history(self) -> History:
        return evaluate(self.round, Allocation(self.grants > 0)).history


def answered_rounds(
    instance: Instance, model: str, answer: Callable[[int, PricedProblem], Grants]
) -> Iterator[tuple[int, PricedProblem, Grants]]:
    """Each round's number, problem and answer. A round starts from the answers before it."""
    if instance.arrivals is None or model in _OF_MANY_ROUNDS:
        rounds = HORIZON_ROUNDS if instance.arrivals is None else None
        problem = Specification(instance, model, _OPTIONS | {"rounds": rounds}).problem()
        assert isinstance(problem, PricedProblem)
        yield 1, problem, answer(1, problem)
        return

    def answer_round(_offer: Offer, round: Round) -> _AnsweredRound:
        problem = _ROUND_MODELS[model](round, Settings.among(_OPTIONS))
        return _AnsweredRound(round, problem, answer(round.number, problem))

    for each in replay(Attendance.of(instance), answer_round):
        yield each.round.number, each.problem, each.grants
