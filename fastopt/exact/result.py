"""From raw results to a checked one. Feasibility and objectives are recomputed; bounds are not."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fastopt.core.fill_limits import FillLimits
from fastopt.core.proof import Proof, Route, Status
from fastopt.core.raw_result import RawResult
from fastopt.core.tolerances import SLACK, tolerance
from fastopt.exact.additions import Additions
from fastopt.exact.attempt import Attempt, heuristic
from fastopt.exact.grant_space import Grants
from fastopt.exact.problem import Problem
from fastopt.support.deadline import Deadline
from fastopt.support.errors import report_refuted
from fastopt.support.wording import worded

_BAD_START = "The start breaks a constraint, so it could only serve as a hint."
_BREAKS_THE_MODEL = (
    "The solver's answer breaks a rule of the built-in model, and was set aside. Add constraints, "
    "and remove none."
)


@dataclass(frozen=True, eq=False)
class CheckedResult:
    """The best grants found, None where there are none, and what is proved about them."""

    grants: Grants | None
    proof: Proof
    fill_limits: FillLimits | None
    has_own_objective: bool = False


class _Incumbent(NamedTuple):
    grants: Grants
    objective: float
    route: Route


class SearchState:
    """The incumbent and the dual bound.

    What the chosen solver says is kept apart from what is at hand in case it stops early. So a
    solver that has the time makes its own proof, and is a true second opinion.
    """

    def __init__(
        self, problem: Problem, attempt: Attempt, additions: Additions, deadline: Deadline
    ) -> None:
        self._problem = problem
        self._attempt = attempt
        self._additions = additions
        self._deadline = deadline
        self._from_solver: list[RawResult] = []
        self._solvers_incumbent: _Incumbent | None = None
        self._incumbent: _Incumbent | None = None
        self._from_heuristics: list[RawResult] = []
        self._warning = ""
        self._refuted: dict[float, str] = {}

    def add_solver_result(self, answer: RawResult) -> Grants | None:
        """Take in the solver's answer, and return its grants without the solver's noise."""
        self._from_solver.append(answer)
        grants, valid = self._checked(answer)
        if grants is not None and self._additions.is_opaque and not self._keeps_the_rules(grants):
            is_expected = self._attempt.is_approximated or self._attempt.is_relaxed
            if not is_expected:
                self._warning = _BREAKS_THE_MODEL
        self._solvers_incumbent = _better(self._solvers_incumbent, valid)
        self._incumbent = _better(self._incumbent, valid)
        self._report()
        return grants

    def add_heuristic_results(self, answers: Iterable[RawResult]) -> None:
        """These know nothing of added constraints, which can only lower the optimum."""
        for answer in answers:
            self._from_heuristics.append(replace(answer, grants=None))
            if not self._additions.needs_solver:
                self._incumbent = _better(self._incumbent, self._checked(answer)[1])
            self._report()

    def add_warm_start(self, grants: Grants | None) -> None:
        if grants is None:
            return
        if not self._is_valid(grants):
            self._deadline.say(_BAD_START)
            self._warning = _BAD_START
        else:
            self.add_heuristic_results([heuristic(grants)])

    @property
    def is_closed_by_solver(self) -> bool:
        return self._meets(self._incumbent, self._lowest(self._from_solver))

    @property
    def is_within_gap(self) -> bool:
        return bool(self._attempt.gap_limit and self._incumbent) and self.would_settle(
            self._dual_bound
        )

    @property
    def is_infeasible(self) -> bool:
        return self._incumbent is None and self._from_solver[-1].status == Status.INFEASIBLE

    @property
    def best_grants(self) -> Grants | None:
        return None if self._incumbent is None else self._incumbent.grants

    def would_settle(self, bound: float) -> bool:
        """Whether this bound would end the solve. Minus infinity stands for infeasible."""
        if (best := self._incumbent) is None:
            return bound == -np.inf
        allowed = self._attempt.gap_limit * abs(best.objective)
        return self._meets(best, bound) or bound - best.objective <= allowed

    @property
    def is_settled(self) -> bool:
        """Whether there is nothing left to find out."""
        if self._incumbent is None:
            return self.is_infeasible
        return (
            self.is_closed_by_solver
            or self.is_within_gap
            or self._meets(self._incumbent, self._dual_bound)
        )

    def conclude(self, solver: str, why_infeasible: str = "") -> CheckedResult:
        best = self._incumbent
        last = self._from_solver[-1]
        lowest = self._dual_bound
        route = last.route if best is None or self.is_closed_by_solver else best.route
        if self._meets(self._solvers_incumbent, lowest):
            best = self._solvers_incumbent

        bound: float | None = lowest
        if best is not None:
            is_proven = self._meets(best, lowest) and not self._attempt.doubt
            status = Status.OPTIMAL if is_proven else Status.FEASIBLE
            bound = max(lowest, best.objective)
            notes = [] if is_proven else self._why_not_proven(best)
        elif last.status == Status.INFEASIBLE:
            status = Status.INFEASIBLE
            bound = None
            notes = [why_infeasible]
        else:
            status = Status.UNKNOWN
            cure = "Raise `time_limit`, or loosen a constraint."
            notes = ["No answer was found.", last.note or cure]
        notes += [self._warning, *self._refuted.values()]
        proof = Proof(
            status=status,
            objective=None if best is None else best.objective,
            bound=None if bound == np.inf else bound,
            seconds=self._deadline.elapsed,
            solver=solver,
            route=route,
            solver_status=last.solver_status,
            note=worded(" ".join(filter(None, notes))),
        )
        if best is None:
            return CheckedResult(None, proof, None)
        additions = self._additions
        return CheckedResult(
            best.grants, proof, additions.fill_limits(best.grants), additions.has_own_objective
        )

    def _why_not_proven(self, best: _Incumbent) -> list[str]:
        if self._attempt.doubt:
            return [self._attempt.doubt]
        if self.is_within_gap:
            return [f"It stopped within a gap of {self._attempt.gap_limit:g}."]
        of_solver = self._from_solver[-1].note
        if best is not self._solvers_incumbent and best.route == "heuristic":
            return ["The solver did not better this heuristic answer.", of_solver]
        return [of_solver]

    @property
    def _dual_bound(self) -> float:
        if self._additions.has_own_objective:
            return self._lowest(self._from_solver)
        if self._attempt.doubt:
            return self._problem.loose_bound
        loose = heuristic(None, self._problem.loose_bound)
        return self._lowest([*self._from_solver, *self._from_heuristics, loose])

    def _report(self) -> None:
        objective = None if self._incumbent is None else self._incumbent.objective
        self._deadline.report(objective, self._lowest([*self._from_solver, *self._from_heuristics]))

    def _lowest(self, answers: Iterable[RawResult]) -> float:
        """Of the bounds that stand. An `infeasible` is no figure, so it only has to stand."""
        standing = [answer.bound for answer in answers if not self._is_refuted(answer)]
        return min((bound for bound in standing if bound is not None), default=np.inf)

    def _is_refuted(self, answer: RawResult) -> bool:
        """The first time that a valid answer is found above a bound, this warns."""
        best = self._incumbent
        claim = answer.claim
        additions = self._additions
        if best is None or claim >= best.objective - tolerance(best.objective):
            return False
        # An answer that lives on a tolerance may beat a bound on those that do not.
        has_slack = additions.is_opaque or not self._problem.space.is_integral
        if has_slack and claim >= best.objective - SLACK * (1 + abs(best.objective)):
            return False
        if not all(each.holds_on_every_route(best.grants) for each in additions.requirements):
            return False
        if claim not in self._refuted:
            said = "found no answer" if claim == -np.inf else f"gave the bound {claim:.9g}"
            self._refuted[claim] = report_refuted(
                f"The route {answer.route} {said}, but a valid answer reaches {best.objective:.9g}."
            )
        return True

    def _checked(self, answer: RawResult) -> tuple[Grants | None, _Incumbent | None]:
        problem = self._problem
        if answer.grants is None:
            return None, None
        grants = np.clip(answer.grants, 0, problem.space.most_grants)
        grants = np.rint(grants) if problem.space.is_integral else grants
        if answer.is_flattered or not self._is_valid(grants):
            return grants, None
        own = answer.objective
        return grants, _Incumbent(
            grants, problem.objective(grants) if own is None else own, answer.route
        )

    def _is_valid(self, grants: Grants) -> bool:
        requirements = self._additions.requirements
        return self._keeps_the_rules(grants) and all(r.holds_for(grants) for r in requirements)

    def _meets(self, answer: _Incumbent | None, bound: float) -> bool:
        if answer is None:
            return False
        return bound <= answer.objective + self._problem.tolerance(answer.objective)

    def _keeps_the_rules(self, grants: Grants) -> bool:
        return self._problem.is_valid(grants) and self._attempt.admits(grants)


def _better(held: _Incumbent | None, offered: _Incumbent | None) -> _Incumbent | None:
    if held is None or offered is None:
        return held or offered
    return offered if offered.objective > held.objective else held
