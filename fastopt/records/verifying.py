"""Checking a record against its data, its solutions, its prices and, on request, a solver."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fastopt.algorithms.ceilings import shares_for
from fastopt.core.checksum import checksum
from fastopt.core.instance import Instance
from fastopt.core.proof import Status, relative_gap
from fastopt.core.settings import Settings
from fastopt.core.tolerances import tolerance
from fastopt.exact.grant_space import Grants
from fastopt.exact.priced_problem import PricedProblem
from fastopt.exact.problems.ceiling import Ceiling
from fastopt.exact.solve import solve_problem
from fastopt.inputs import load
from fastopt.records import solutions, stored_prices
from fastopt.records.benchmarks import answered_rounds, models_of, rounds_of
from fastopt.records.record import BestKnown, Record, read_record
from fastopt.records.solutions import read_stored, stored_grants
from fastopt.records.stored_prices import prices_in
from fastopt.support.errors import InputError
from fastopt.support.library import is_real


def record_of(instance: Instance, best_known: list[BestKnown]) -> Record:
    return Record(
        origin=instance.description,
        checksum=checksum(instance),
        users=instance.n_users,
        services=instance.n_services,
        top_n=instance.top_n,
        arrival_rounds=None if instance.arrivals is None else len(instance.arrivals),
        best_known=best_known,
    )


class PriceCheck(NamedTuple):
    """How near the bound from the stored prices comes to one value."""

    model: str
    round: int
    objective: float
    price_bound: float
    gap: float
    proven: bool


class Verification:
    """The check of one instance folder.

    Attributes:
        faults: What is wrong. The record holds if there is nothing.
        evaluated: How many stored solutions were valid, and had their recorded objective.
        proven: How many recorded optima a new solve proved again.
        priced: For each value, the bound that its stored prices give with no solver.
    """

    def __init__(self, folder: Path, solving: Settings | None = None) -> None:
        """With `solving`, every problem is also solved again."""
        self._folder = folder
        self._solving = solving
        self.evaluated = 0
        self.proven = 0
        self.priced: list[PriceCheck] = []
        try:
            self.faults = list(self._faults(load(folder), read_record(folder)))
        except InputError as error:
            self.faults = [str(error)]

    def _faults(self, instance: Instance, record: Record) -> Iterator[str]:
        actual = replace(
            record_of(instance, record.best_known), format_version=record.format_version
        )
        changed = [name for name, value in vars(record).items() if value != getattr(actual, name)]
        if changed:
            yield f"The data and the record differ in: {', '.join(changed)}."
            return
        models = models_of(instance, record.format_version)
        expected = [(model, round) for model in models for round in rounds_of(instance, model)]
        if [(best.model, best.round) for best in record.best_known] != expected:
            yield "The record does not have one value for each model and round."
            return
        has_prices = record.format_version > 1
        for model in models:
            recorded = [best for best in record.best_known if best.model == model]
            try:
                yield from self._faults_of_model(instance, model, recorded, has_prices)
            except InputError as error:
                yield f"{model}: {error}"

    def _faults_of_model(
        self, instance: Instance, model: str, recorded: list[BestKnown], has_prices: bool
    ) -> Iterator[str]:
        prices = None
        if has_prices:
            prices = read_stored(f"prices-{model}", stored_prices.COLUMNS, self._folder)
        has_solution = not is_real(self._folder)
        answer = self._stored_answer(instance, model) if has_solution else _stand_in
        for round, problem, grants in answered_rounds(instance, model, answer):
            best = recorded[round - 1]
            objective = problem.objective(grants) if has_solution else None
            fault = self._check_objective(best, objective)
            if fault is None:
                fault = self._check_by_solving(best, problem)
            if fault is None and prices is not None:
                bound = problem.safe_bound_at(prices_in(prices, round, problem), grants)
                fault = self._check_price_bound(best, bound)
            if fault:
                yield f"{model}: round {round} {fault}"

    def _stored_answer(
        self, instance: Instance, model: str
    ) -> Callable[[int, PricedProblem], Grants]:
        table = read_stored(f"best-{model}", solutions.COLUMNS, self._folder)
        if not table["round"].isin(rounds_of(instance, "ilp")).all():
            raise InputError("the solution has a round that the record lacks.")
        return partial(stored_grants, table)

    def _check_objective(self, best: BestKnown, evaluated: float | None) -> str | None:
        """The fault in a value, if any, given the objective of its stored solution.

        Without a solution, the recorded objective can only be held to its bound.
        """
        objective = best.objective if evaluated is None else evaluated
        if exceeds(objective, best.objective) or exceeds(best.objective, objective):
            return f"has the objective {objective:.9f}, not the recorded {best.objective:.9f}."
        if exceeds(objective, best.bound):
            return f"beats its recorded bound of {best.bound:.9f}."
        if best.status == Status.OPTIMAL and exceeds(best.bound, objective):
            return f"is called optimal, but falls short of its bound of {best.bound:.9f}."
        if evaluated is not None:
            self.evaluated += 1
        return None

    def _check_price_bound(self, best: BestKnown, bound: float) -> str | None:
        """The fault in a value, if any, given the bound from its stored prices."""
        if exceeds(best.objective, bound):
            return f"lies above the bound from its prices, {bound:.9f}."
        is_proven = bound <= best.objective + tolerance(best.objective)
        gap = 0.0 if is_proven else relative_gap(best.objective, min(bound, 1e300))
        self.priced.append(
            PriceCheck(best.model, best.round, best.objective, bound, gap, is_proven)
        )
        return None

    def _check_by_solving(self, best: BestKnown, problem: PricedProblem) -> str | None:
        """The fault in a value, if any, that a new solve shows.

        A solve that runs out of time proves nothing, but can still contradict the record.
        """
        if self._solving is None:
            return None
        if self._solving.solver == "cpsat" and not problem.space.is_integral:
            return None
        proof = solve_problem(problem, self._solving).proof
        if proof.objective is not None and exceeds(proof.objective, best.bound):
            return f"was solved to {proof.objective:.9f}, above its bound of {best.bound:.9f}."
        if proof.bound is None or exceeds(best.objective, proof.bound):
            return f"has a stored solution above the new solve's bound, {proof.bound}."
        if proof.status == Status.OPTIMAL and best.status == Status.OPTIMAL:
            self.proven += 1
        return None


def _stand_in(_round: int, problem: PricedProblem) -> Grants:
    """Grants in place of a solution. On a fixed user set, no bound from prices depends on them.

    In hindsight the ceiling's bound needs the least debt, which only a flow can tell.
    """
    if isinstance(problem, Ceiling) and not problem.timeline.is_fixed:
        return shares_for(problem.timeline).shares
    return np.zeros(len(problem.space.pairs))


def exceeds(value: float, limit: float) -> bool:
    """Whether `value` lies above `limit` by more than twice the tolerance.

    Two proven values can each lie one tolerance from the true optimum.
    """
    return value > limit + 2 * tolerance(limit)
