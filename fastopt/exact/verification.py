"""From solvers' claims to a proof. Nothing that a solver says is taken on trust."""

from dataclasses import dataclass

import numpy as np

from fastopt.exact.backend import Answer
from fastopt.exact.extension import Additions
from fastopt.exact.problem import Grants, Problem
from fastopt.proof import Proof, Status


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best grants found, None where there are none, and what is proved about them."""

    grants: Grants | None
    proof: Proof


def tolerance(objective: float) -> float:
    """How near its bound an objective must come to be called optimal."""
    return 1e-8 + 1e-9 * abs(objective)


class Evidence:
    """The best valid grants and the bounds seen so far."""

    def __init__(self, problem: Problem, additions: Additions) -> None:
        self._problem, self._additions = problem, additions
        self._grants: Grants | None = None
        self._objective = -np.inf
        self._is_heuristic = False
        self._bounds: list[float] = []
        self._last = Answer(Status.UNKNOWN, "not run")

    def hear(self, answer: Answer) -> Grants | None:
        """Take in a solver's answer, and return its grants without the solver's noise."""
        self._last, problem = answer, self._problem
        if answer.bound is not None:
            self._bounds.append(answer.bound)
        if answer.grants is None:
            return None
        grants = np.clip(answer.grants, 0, problem.most_grants)
        grants = np.rint(grants) if problem.is_integral else grants
        self._offer(grants, is_heuristic=False)
        return grants

    def add_fallbacks(self) -> None:
        if not self._additions.is_opaque:
            for grants in self._problem.fallbacks():
                self._offer(grants, is_heuristic=True)

    @property
    def is_closed(self) -> bool:
        """Whether the solver has finished, and the best grants really meet its bound."""
        if self._last.status != Status.OPTIMAL or self._grants is None:
            return False
        return self._solver_bound <= self._objective + tolerance(self._objective)

    def conclude(self, solver: str, seconds: float) -> Optimum:
        objective: float | None = self._objective
        bound: float | None = max(self._solver_bound, self._objective)
        if self.is_closed:
            status, note = Status.OPTIMAL, ""
        elif self._grants is None and self._last.status == Status.INFEASIBLE:
            from fastopt.exact.clash import explain_clash

            status, objective, bound = Status.INFEASIBLE, None, None
            note = explain_clash(self._problem, self._additions.requirements)
        else:
            bound = max(min(self._solver_bound, self._problem.loose_bound()), self._objective)
            status = Status.FEASIBLE
            note = "The solver did not better this heuristic answer." * self._is_heuristic
            if self._grants is None:
                status, objective = Status.UNKNOWN, None
                note = "No answer was found. Raise --time-limit, or loosen a constraint."
        proof = Proof(
            status=status,
            objective=objective,
            bound=bound,
            seconds=seconds,
            solver=solver,
            solver_status=self._last.solver_status,
            note=note,
        )
        return Optimum(self._grants, proof)

    @property
    def _solver_bound(self) -> float:
        """A bound below a valid answer is wrong, and is ignored."""
        credible = self._objective - tolerance(self._objective)
        return min((bound for bound in self._bounds if bound >= credible), default=np.inf)

    def _offer(self, grants: Grants, is_heuristic: bool) -> None:
        requirements = self._additions.requirements
        if not (self._problem.is_valid(grants) and all(r.holds_for(grants) for r in requirements)):
            return
        objective = self._problem.objective(grants)
        margin = tolerance(objective) / 2 if is_heuristic else 0
        if objective > self._objective + margin or (
            self._is_heuristic and not is_heuristic and objective >= self._objective - 1e-12
        ):
            self._grants, self._objective, self._is_heuristic = grants, objective, is_heuristic
