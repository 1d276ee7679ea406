"""One solve for every problem and every solver."""

import importlib
from types import ModuleType

import numpy as np

from fastopt.errors import InputError
from fastopt.exact.backend import Answer, Backend, Deadline
from fastopt.exact.extension import Additions, Model, additions_to
from fastopt.exact.problem import Problem
from fastopt.exact.verification import Evidence, Optimum
from fastopt.proof import Status
from fastopt.settings import Constraints, Settings

_ONLY_SHORTCUTS = {
    "flow": "ceiling and whole-list",
    "pricing": "fair-ilp with the squared or absolute penalty",
}


def optimise(problem: Problem, settings: Settings) -> Optimum:
    solver = settings.solver
    shortcut = problem.shortcut(solver) if settings.constraints is None else None
    if shortcut is None:
        if solver in _ONLY_SHORTCUTS:
            raise InputError(
                f"--solver {solver} solves only {_ONLY_SHORTCUTS[solver]}, without added "
                "constraints. Use --solver highs."
            )
        return BuiltModel(problem, settings).solve()
    deadline = Deadline(settings.seconds)
    answer = shortcut.solve(deadline)
    evidence = Evidence(problem, Additions([], is_opaque=False))
    evidence.hear(answer)
    if not evidence.is_closed:
        if shortcut.solver not in _ONLY_SHORTCUTS and deadline.remaining:
            return BuiltModel(problem, settings, deadline).solve(earlier=answer)
        evidence.add_fallbacks()
    return evidence.conclude(shortcut.solver, deadline.elapsed)


class BuiltModel:
    """A problem in one solver's terms, with the user's constraints added."""

    def __init__(
        self, problem: Problem, settings: Settings, deadline: Deadline | None = None
    ) -> None:
        self._problem = problem
        self._solver = "highs" if settings.solver == "auto" else settings.solver
        self._backend = backend_named(self._solver)
        if self._backend.dialect == "cpsat" and not problem.is_integral:
            raise InputError(f"CP-SAT has no fractions for {problem.name}. Use --solver highs.")
        self._deadline = deadline or Deadline(settings.seconds)  # after the slow imports
        # Solvers reject a model without variables.
        self.native = problem.build(self._models) if len(problem.pairs) else None
        self._additions = self._extend(settings.constraints)

    def solve(self, earlier: Answer | None = None) -> Optimum:
        """Solve, and solve again for as long as new cuts show the last answer to be flattered."""
        problem, evidence = self._problem, Evidence(self._problem, self._additions)
        if earlier is not None:
            evidence.hear(earlier)
        evidence.add_fallbacks()
        while True:
            answer = self._ask_solver()
            grants = evidence.hear(answer)
            if grants is None or evidence.is_closed or answer.status != Status.OPTIMAL:
                break
            if not problem.tighten(self._models, self.native, grants):
                break
        return evidence.conclude(self._solver, self._deadline.elapsed)

    @property
    def is_plainly_infeasible(self) -> bool:
        """Whether something is required of no pairs at all, which solvers cannot be told."""
        return any(len(r.pairs) == 0 and r.at_least > 0 for r in self._additions.requirements)

    def _ask_solver(self) -> Answer:
        if self.is_plainly_infeasible:
            return Answer(Status.INFEASIBLE, "not run")
        if self.native is None:
            nothing = np.zeros(0)
            return Answer(Status.OPTIMAL, "not run", nothing, self._problem.objective(nothing))
        if self._deadline.remaining == 0:
            return Answer(Status.UNKNOWN, "no time left")
        return self._backend.solve(self.native, self._deadline)

    def _models(self, name: str) -> ModuleType:
        return importlib.import_module(f"fastopt_models.{self._backend.dialect}.{name}")

    def _extend(self, constraints: Constraints | None) -> Additions:
        if constraints is None or self.native is None:
            return Additions([], is_opaque=False)
        model, objective = (
            Model(self._problem, self.native),
            self._backend.objective_of(self.native),
        )
        constraints(model)
        if self._backend.objective_of(self.native) != objective:
            raise InputError(
                "The constraints function changed the objective, so the answer could not be "
                "checked. Add constraints only, or build on the package fastopt_models."
            )
        additions = additions_to(model)
        for _, pairs, amounts, at_least in additions.requirements:
            if len(pairs):
                self._models("grants").require(self.native, pairs, amounts, at_least)
        return additions


def backend_named(solver: str) -> Backend:
    if solver == "cpsat":
        from fastopt.exact.cpsat import CpSatBackend

        return CpSatBackend()
    if solver == "highs":
        from fastopt.exact.highs import HighsBackend

        return HighsBackend()
    from fastopt.exact.pyomo_backend import NamedBackend

    return NamedBackend(solver)
