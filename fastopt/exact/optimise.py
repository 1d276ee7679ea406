"""One solve for every problem and every solver, which takes nothing on trust."""

import importlib
from dataclasses import dataclass

import numpy as np

from fastopt.exact.backend import Answer, Backend, Deadline
from fastopt.exact.problem import Grants, Problem
from fastopt.proof import Proof, Status
from fastopt.settings import Settings


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best grants found, None where there are none, and what is proved about them."""

    grants: Grants | None
    proof: Proof


def tolerance(objective: float) -> float:
    """How near its bound an objective must come to be called optimal."""
    return 1e-8 + 1e-9 * abs(objective)


def _beats(challenger: float, holder: float) -> bool:
    return challenger > holder + tolerance(holder)


def optimise(problem: Problem, settings: Settings) -> Optimum:
    backend = _backend(settings.solver)
    deadline = Deadline(settings.seconds)
    if len(problem.pairs) == 0:  # solvers reject a model without variables
        answer = Answer(Status.OPTIMAL, "nothing to choose", np.zeros(0), problem.loose_bound())
    else:
        model = problem.build(
            lambda name: importlib.import_module(f"fastopt_models.{backend.dialect}.{name}")
        )
        answer = backend.solve(model, deadline)
    return _verify(problem, answer, settings, deadline)


def _backend(solver: str) -> Backend:
    if solver == "cpsat":
        from fastopt.exact.cpsat import CpSatBackend

        return CpSatBackend()
    from fastopt.exact.highs import HighsBackend

    return HighsBackend()


def _verify(problem: Problem, answer: Answer, settings: Settings, deadline: Deadline) -> Optimum:
    """Keep the best valid grants, and call them optimal only if they really meet the bound."""
    found = None if answer.grants is None else np.rint(answer.grants)
    candidates = [found] if found is not None and problem.is_valid(found) else []
    for fallback in problem.fallbacks():
        if not candidates or _beats(problem.objective(fallback), problem.objective(candidates[-1])):
            candidates.append(fallback)
    grants = candidates[-1]
    objective = problem.objective(grants)
    bound = problem.loose_bound()
    if answer.bound is not None and answer.bound >= objective - tolerance(objective):
        bound = min(bound, answer.bound)
    proven = answer.status == Status.OPTIMAL and bound <= objective + tolerance(objective)
    proof = Proof(
        status=Status.OPTIMAL if proven else Status.FEASIBLE,
        objective=objective,
        bound=max(bound, objective),
        seconds=deadline.elapsed,
        solver=settings.solver,
        solver_status=answer.solver_status,
        note=""
        if grants is found
        else "The solver found nothing better than this heuristic answer.",
    )
    return Optimum(grants, proof)
