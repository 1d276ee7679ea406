"""A problem as one solver's whole model, with what the user has added."""

import importlib
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from functools import cached_property
from pkgutil import resolve_name
from types import ModuleType

import numpy as np

from fastopt.core.proof import Route, Status
from fastopt.core.raw_result import RawResult
from fastopt.core.settings import Settings
from fastopt.exact.additions import Additions
from fastopt.exact.attempt import Attempt, Native
from fastopt.exact.grant_space import Grants
from fastopt.exact.naming import Names
from fastopt.exact.problem import MAX_VARIABLES, Problem
from fastopt.exact.result import SearchState
from fastopt.exact.solvers.interface import Added, Backend, Controls, ModelAdapter
from fastopt.support.deadline import Deadline
from fastopt.support.errors import InputError

# About how long one nonzero takes to build, hand over and read back. None of that can be stopped.
_SECONDS_PER_TERM = {"pyomo": 3e-5, "cpsat": 1.2e-5}
_SHARE_FOR_BUILDING = 0.3
_SHARE_FOR_READING_BACK = 0.2
_FLATTERED = (
    "The solver's answer breaks a constraint once its penalty is the true one, and was set aside. "
    "A cap on the objective needs `form='subsets'`, or for horizon `form='columns'`."
)
_ADAPTERS = {"pyomo": "PyomoAdapter", "cpsat": "CpSatAdapter"}


class WholeModel:
    """The solver's own model is built on first use, since there may be no need or time for it."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        deadline: Deadline | None = None,
        is_named: bool = False,
        attempt: Attempt | None = None,
    ) -> None:
        """`deadline` is that of a solve under way. `is_named` puts ids in place of numbers."""
        self.problem = problem
        self.attempt = attempt or problem.attempt()
        self.settings = settings
        self.additions = Additions()
        self.solver = "highs" if settings.solver in ("auto", "flow", "pricing") else settings.solver
        self.route: Route = "cpsat" if self.solver == "cpsat" else "pyomo"
        self._deadline = deadline
        self._is_named = is_named
        self.is_persistent = False
        """Whether the solver keeps the model between solves, and starts from its last basis."""
        self.wants_duals = False
        self._adapter: ModelAdapter | None = None
        self._prepared: Attempt | None = None
        self.stated: list[Added | None] = []
        """Per requirement that the native model has so far: its row, unless it has no pairs."""
        self._last_answer: RawResult | None = None
        self._held: Grants | None = None
        if self.solver not in ("highs", "cpsat"):
            backend_named(self.solver)  # a wrong name must not pass for lack of time
        if self.route == "cpsat" and not problem.space.is_integral:
            raise InputError(f"CP-SAT has no fractions for {problem.name}. Use `solver='highs'`.")

    @property
    def is_built(self) -> bool:
        return self._adapter is not None

    @property
    def adapter(self) -> ModelAdapter:
        """The native model, with all requirements so far."""
        if self._adapter is None:
            self._adapter = self._build()
        adapter = self._adapter
        for requirement in self.additions.requirements[len(self.stated) :]:
            self.stated.append(adapter.require(requirement) if len(requirement.pairs) else None)
        return adapter

    @cached_property
    def backend(self) -> Backend:
        return backend_named(self.solver)

    @cached_property
    def names(self) -> Names:
        return Names(self.problem, self.attempt)

    @property
    def is_plainly_infeasible(self) -> bool:
        """As where something is required of no pairs at all, which solvers cannot be told."""
        requirements = self.additions.requirements
        return bool(self.attempt.conflict) or any(
            len(r.pairs) == 0 and not r.holds_for(np.zeros(0)) for r in requirements
        )

    def for_glop(self) -> "WholeModel":
        """The same model, to be solved by OR-Tools' LP solver. They share a native model."""
        from fastopt.exact.solvers.pyomo.glop import GlopBackend

        other = copy(self)
        other.solver = "glop"
        other.backend = GlopBackend()
        return other

    def for_highs(self) -> "WholeModel":
        """The same model, to be solved by HiGHS. They share a native model."""
        other = copy(self)
        other.solver = "highs"
        other.backend = self.backend if self.solver == "highs" else backend_named("highs")
        if self.solver != "highs":
            other.settings = replace(self.settings, solver_options=None)
        return other

    @contextmanager
    def kept_in_solver(self) -> Iterator[None]:
        """For a while, each solve takes in only what has changed since the last."""
        was_persistent = self.is_persistent
        self.is_persistent = True
        try:
            yield
        finally:
            self.is_persistent = was_persistent

    @property
    def native_constraints(self) -> list[Added]:
        """The user's constraints that only the native model has."""
        stated = {identity_of(each) for each in self.stated if each is not None}
        return [
            each for each in self.adapter.added_constraints() if identity_of(each) not in stated
        ]

    def is_valid(self, grants: Grants) -> bool:
        """Whether they keep the problem's rules, and reach the levels of its aims."""
        return self.problem.is_valid(grants) and self.attempt.admits(grants)

    def search_state(self, deadline: Deadline) -> SearchState:
        return SearchState(self.problem, self.attempt, self.additions, deadline)

    def start_afresh(self) -> None:
        """Put a new attempt in place of the present one, in a model that is not built."""
        earlier = self.attempt
        self.attempt = self.problem.attempt()
        self.attempt.take_over_from(earlier)
        vars(self).pop("names", None)

    def prepare(self, deadline: Deadline) -> None:
        """Do the timed work that comes before building."""
        problem = self.problem
        if problem.size.variables > MAX_VARIABLES:
            raise InputError(
                f"The {problem.name} model is too large to build: it needs "
                f"{problem.size.variables:,.0f} variables, and the limit is {MAX_VARIABLES:,}. "
                f"{problem.size.cure}"
            )
        if self._prepared is not self.attempt:
            self.attempt.prepare(deadline)
            self._prepared = self.attempt

    def take_stock(self, returned: object = None) -> None:
        """Check what the user did to the native model. `returned` came from their function."""
        if (adapter := self._adapter) is not None:
            own = vars(adapter.native)
            added = [own[name] for name in own.keys() - self._attributes_as_built]
            adapter.check_additions(_unpacked([returned, *added]))
            self.additions.has_own_objective = adapter.has_own_objective

    def fits(self, deadline: Deadline) -> bool:
        """Whether the solver would have any time left, once it has the model."""
        share_to_come = 1 - _SHARE_FOR_BUILDING if self.is_built else 1
        return deadline.remaining > share_to_come * self._overhead

    def solve(self, state: SearchState, deadline: Deadline, start: Grants | None = None) -> None:
        """A verdict that a tolerance may have decided counts only as far as two settings agree."""
        controls = self._controls._replace(start=start)
        if self.attempt.is_relaxed and self.fits(deadline):
            with self.attempt.restricted(self.adapter.native):
                inner = self._ask(deadline.part(0.5), controls)
            state.add_solver_result(_claiming(inner, math.inf))
        first = self._solve_with_cuts(state, deadline, controls, at_least=None)
        if not self._needs_confirming(first):
            return
        if not state.would_settle(first.claim):
            state.add_solver_result(replace(first, grants=None))
            return
        deadline.say("Confirming that verdict under a second setting.")
        controls = _confirming(controls)._replace(start=state.best_grants)
        second = self._solve_with_cuts(state, deadline, controls, at_least=first.claim)
        if not state.is_settled:
            cure = second.note if second.status == Status.OPTIMAL else "Raise `time_limit`."
            note = f"A second setting did not confirm the solver's verdict. {cure}".strip()
            state.add_solver_result(
                RawResult(self.route, Status.UNKNOWN, first.solver_status, note=note)
            )

    def _solve_with_cuts(
        self, state: SearchState, deadline: Deadline, controls: Controls, at_least: float | None
    ) -> RawResult:
        """Solve again for as long as new cuts show the last answer to be flattered.

        `at_least` is what a first setting has claimed, if this is the second.
        """
        while True:
            not_run = RawResult(self.route, Status.UNKNOWN, "not run")
            answer = not_run if state.is_within_gap else self._ask(deadline, controls)
            unconfirmed = math.inf if self._needs_confirming(answer) else -math.inf
            grants = state.add_solver_result(
                _claiming(answer, unconfirmed if at_least is None else at_least)
            )
            if grants is None or answer.status != Status.OPTIMAL:
                return answer
            if state.is_closed_by_solver or state.would_settle(answer.claim):
                return answer
            if not self._add_cuts_at(grants):
                return answer

    def _add_cuts_at(self, grants: Grants) -> bool:
        """Whether there were any new ones."""
        if (cuts := self.attempt.separate(grants)) is None:
            return False
        self.models(self.attempt.cut_model).add_cuts(self.adapter.native, cuts)
        return len(cuts.user) > 0

    def _needs_confirming(self, answer: RawResult) -> bool:
        if answer.claim == math.inf or answer.solver_status == "not run" or self.backend.is_exact:
            return False
        if answer.status == Status.INFEASIBLE:
            return True
        is_thinned = self.problem.traits.needs_presolve_off and self.additions.has_constraints
        return answer.is_delicate or self.attempt.is_steep or is_thinned

    def hold(self, grants: Grants | None) -> RawResult | None:
        """Let the variables show the answer that was returned, whoever found it.

        Returns the solver's own result, if that is the one.
        """
        last = self._last_answer
        self._last_answer = None
        self._held = grants
        found = None if last is None else last.grants
        is_same = found is not None and grants is not None and np.allclose(found, grants)
        if self._adapter is not None:
            self._adapter.hold(grants, last if is_same else None)
        return last if is_same else None

    def take_point_from(self, other: "WholeModel") -> None:
        """Another solve of the shared native model has moved to another optimum."""
        if self._last_answer is not None and other._last_answer is not None:
            self._last_answer = replace(self._last_answer, grants=other._last_answer.grants)

    def solve_again(self, deadline: Deadline, start: Grants | None = None) -> RawResult:
        """One run of the solver, after a change of the native model, with any dual prices.

        The caller must check the grants against the problem's rules and the requirements.
        """
        controls = self._controls._replace(
            gap=0, start=start, wants_duals=True, checks_point=self.additions.needs_solver
        )
        return self._ask(deadline, controls)

    def solve_around(self, grants: Grants, deadline: Deadline) -> RawResult:
        """The best values of the other variables, while the adapter is `fixing` these grants."""
        self._add_cuts_at(grants)
        return self.solve_again(deadline, grants)

    def least_misses(
        self, grants: Grants, rows: Sequence[Added], keeps_rules: bool, deadline: Deadline
    ) -> list[float] | None:
        """While it is `fixing` the grants: by how much each row is missed, at the least in all."""
        penalties = self.attempt.penalties(grants)
        controls = self._controls._replace(gap=0, options={}, start=grants, wants_duals=False)
        with self.adapter.loosened(rows, keeps_rules, penalties) as loosened:
            answer = self._run(loosened.model, deadline, controls)
            return loosened.amounts(answer) if answer.status == Status.OPTIMAL else None

    def maximise(
        self,
        total: Callable[[Native], object],
        worth: Callable[[Grants], float],
        deadline: Deadline,
    ) -> RawResult:
        """By another objective, a whole number: `total` in a native model, `worth` of grants."""
        if (answer := self._without_solver(deadline)) is not None:
            return answer
        controls = self._controls._replace(gap=0)
        with self.adapter.aiming(total) as model:
            first = self._run(model, deadline, controls)
            if not self._needs_confirming(first):
                return first
            second = self._run(model, deadline, _confirming(controls))
        better = max(
            first, second, key=lambda a: -math.inf if a.grants is None else worth(a.grants)
        )
        return _claiming(better, max(first.claim, second.claim))

    def any_answer(
        self, deadline: Deadline, without: Sequence[Added], quotas_are_limits: bool = False
    ) -> RawResult:
        """Whether some of the user's constraints can be met. Where quotas are limits, as fully."""
        controls = self._controls._replace(gap=0, options={})
        while self.fits(deadline):
            with self.adapter.counting(int(quotas_are_limits), without, quotas_are_limits) as model:
                answer = self._checked(self._run(model, deadline, controls))
            grants = None if answer.grants is None or quotas_are_limits else np.rint(answer.grants)
            if grants is None or (self.is_valid(grants) and not answer.is_flattered):
                return answer
            if not self._add_cuts_at(grants):
                return answer
        return RawResult(self.route, Status.UNKNOWN, "no time left")

    def _ask(self, deadline: Deadline, controls: Controls) -> RawResult:
        if (answer := self._without_solver(deadline)) is not None:
            return answer
        answer = self._checked(self._run(self.adapter.for_solver(), deadline, controls))
        answer = self.attempt.in_true_units(answer)
        if self.additions.has_own_objective and answer.grants is not None:
            value = self.adapter.objective_at(answer, self.attempt.penalties(answer.grants))
            answer = replace(answer, objective=value)
        self._last_answer = answer
        return answer

    def _checked(self, answer: RawResult) -> RawResult:
        """Cuts can understate the penalty, and nothing stops a solver from overstating it."""
        if answer.grants is None or not self.additions.is_opaque:
            return answer
        penalties = self.attempt.penalties(answer.grants)
        if penalties is None or self.adapter.holds_at(answer, penalties):
            return answer
        is_cut_short = answer.status != Status.OPTIMAL or self.settings.gap
        return replace(answer, is_flattered=True, note="" if is_cut_short else _FLATTERED)

    def _without_solver(self, deadline: Deadline) -> RawResult | None:
        problem = self.problem
        route = self.route
        if self.is_plainly_infeasible:
            return RawResult(route, Status.INFEASIBLE, "not run")
        if len(problem.space.pairs) == 0:  # solvers reject a model without variables
            nothing = np.zeros(0)
            return RawResult(route, Status.OPTIMAL, "not run", nothing, problem.objective(nothing))
        if not self.fits(deadline):
            note = "There was no time to hand the solver the whole model. Raise `time_limit`."
            return RawResult(route, Status.UNKNOWN, "no time left", note=note)
        return None

    def _run(self, model: object, deadline: Deadline, controls: Controls) -> RawResult:
        deadline.say(f"Handing {self.solver} the whole {self.problem.name} model.")
        solving = deadline.sooner(_SHARE_FOR_READING_BACK * self._overhead)
        return self.backend.solve(
            model, solving, controls._replace(added=self.adapter.added_rows())
        )

    @property
    def _controls(self) -> Controls:
        settings = self.settings
        needs_presolve_off = (
            self.problem.traits.needs_presolve_off or self.additions.needs_presolve_off
        )
        return Controls(
            needs_presolve_off,
            settings.threads,
            settings.gap,
            options=settings.solver_options or {},
            is_persistent=self.is_persistent,
            wants_duals=self.wants_duals,
        )

    @property
    def _overhead(self) -> float:
        return self.problem.size.terms * _SECONDS_PER_TERM[self.route]

    def _build(self) -> ModelAdapter:
        if len(self.problem.space.pairs) == 0:
            raise InputError("There is no model: nobody who attends has a candidate.")
        deadline = self._deadline or Deadline(self.settings.seconds)
        self.prepare(deadline)
        native = self.attempt.build(self.models, deadline)
        adapter: ModelAdapter = resolve_name(
            f"fastopt.exact.solvers.{self.route}.adapter:{_ADAPTERS[self.route]}"
        )(native)
        self._attributes_as_built = set(vars(native))
        if self._is_named:
            adapter.name_by(self.names)
        if self._held is not None:
            adapter.hold(self._held, None)
        return adapter

    def models(self, name: str) -> ModuleType:
        return importlib.import_module(f"fastopt_models.{self.route}.{name}")


def identity_of(added: Added) -> object:
    """Pyomo's constraints cannot be compared, and CP-SAT's keys are made anew each time."""
    return added.key if isinstance(added.key, tuple) else id(added.key)


def _confirming(controls: Controls) -> Controls:
    return controls._replace(is_confirming=True, is_persistent=False, options={})


def _claiming(answer: RawResult, at_least: float) -> RawResult:
    """The answer with its bound raised to `at_least`, which also takes back an `infeasible`."""
    if answer.claim >= at_least:
        return answer
    status = Status.UNKNOWN if answer.status == Status.INFEASIBLE else answer.status
    return replace(answer, status=status, bound=at_least if math.isfinite(at_least) else None)


def _unpacked(thing: object) -> list[object]:
    if isinstance(thing, dict):
        thing = list(thing.values())
    if isinstance(thing, list | tuple):
        return [part for each in thing for part in _unpacked(each)]
    return [thing]


def backend_named(solver: str) -> Backend:
    if solver == "cpsat":
        from fastopt.exact.solvers.cpsat.backend import CpSatBackend

        return CpSatBackend()
    from fastopt.exact.solvers.pyomo.contrib import ContribBackend, HighsBackend
    from fastopt.exact.solvers.pyomo.legacy import LegacyBackend

    if solver in ("auto", "highs", "appsi_highs"):
        return HighsBackend()
    for backend in (ContribBackend(solver), LegacyBackend(solver)):
        if backend.is_available:
            return backend
    raise InputError(
        f"The solver {solver!r} is not installed, or cannot solve this model. Install it, or use "
        "`solver='highs'`."
    )
