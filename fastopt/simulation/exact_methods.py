"""The models of one round, as methods."""

import numpy as np

from fastopt.core.rounds import Allocation, Round
from fastopt.core.settings import Settings
from fastopt.exact.problems.fair_ilp import FairIlpProblem
from fastopt.exact.problems.ilp import IlpProblem, RoundProblem
from fastopt.exact.solve import model_of, solve_model
from fastopt.simulation.warm_start import start_for
from fastopt.support.errors import SolveError


class ExactMethod:
    """A method that states each round as a problem, and solves it."""

    problem_kind: type[RoundProblem]

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def problem_of(self, round: Round) -> RoundProblem:
        return self.problem_kind(round, self._settings)

    def __call__(self, round: Round) -> Allocation:
        settings = self._settings
        problem = self.problem_of(round)
        deadline = settings.deadline()
        start = start_for(problem, settings.start)
        result = solve_model(model_of(problem, settings, deadline), deadline, start)
        proof = result.proof
        if result.grants is None:
            name = problem.name
            raise SolveError(f"Round {round.number} of {name} is {proof.status}. {proof.note}")
        return Allocation(result.grants > 0, proof, result.fill_limits)


class FairIlp(ExactMethod):
    problem_kind = FairIlpProblem


class Ilp(ExactMethod):
    """History does not enter `ilp`, so a round that repeats the last one reuses its proof."""

    problem_kind = IlpProblem
    _last: tuple[Round, Allocation] | None = None

    def __call__(self, round: Round) -> Allocation:
        if self._last is not None and self._settings.constraints is None:
            last_round, last_allocation = self._last
            if _offer_the_same(round, last_round):
                return last_allocation
        allocation = super().__call__(round)
        self._last = round, allocation
        return allocation


def _offer_the_same(one: Round, other: Round) -> bool:
    return (
        one.all_pairs is other.all_pairs
        and np.array_equal(one.active, other.active)
        and np.array_equal(one.quota, other.quota)
    )
