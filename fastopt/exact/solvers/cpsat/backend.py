"""CP-SAT models, solved by OR-Tools."""

from collections.abc import Mapping

import numpy as np
from ortools.sat.python import cp_model

from fastopt.core.proof import Route, Status
from fastopt.core.raw_result import RawResult
from fastopt.exact.solvers.interface import DEFAULT_CONTROLS, Controls
from fastopt.exact.solvers.unsafe_options import refuse_unsafe_for_cpsat
from fastopt.support.deadline import Deadline
from fastopt.support.errors import InputError, OutOfTimeError, check_choice
from fastopt.support.interrupts import run_interruptibly
from fastopt_models.cpsat.grants import GrantModel


class CpSatBackend:
    route: Route = "cpsat"
    is_exact = True

    def check_options(self, options: Mapping[str, object]) -> None:
        _set_options(cp_model.CpSolver().parameters, options)
        refuse_unsafe_for_cpsat(options)

    def solve(
        self, model: GrantModel, deadline: Deadline, controls: Controls = DEFAULT_CONTROLS
    ) -> RawResult:
        """CP-SAT itself checks its answer against the whole model, in exact integers."""
        solver = _solver_for(controls, deadline.remaining)
        if deadline.log:
            deadline.say(f"CP-SAT counts the objective in units of 1 / {model.scale:.6g}.")
            solver.parameters.log_search_progress = True
            solver.parameters.log_to_stdout = False
            solver.log_callback = deadline.echo
        else:
            solver.best_bound_callback = lambda bound: deadline.report(bound=bound / model.scale)
        hinted = model if controls.start is None else _hinted(model, controls.start.tolist())
        try:
            outcome = run_interruptibly(
                lambda: solver.solve(hinted), solver.stop_search, deadline.remaining
            )
        except OutOfTimeError:
            return RawResult(self.route, Status.UNKNOWN, "stopped at the time limit")
        status_name = solver.status_name(outcome)
        if outcome == cp_model.MODEL_INVALID:
            raise InputError(f"CP-SAT refuses the model: {solver.solution_info()}")
        if outcome == cp_model.INFEASIBLE:
            return RawResult(self.route, Status.INFEASIBLE, status_name)
        if outcome == cp_model.UNKNOWN:  # its values and its bound mean nothing here
            return RawResult(self.route, Status.UNKNOWN, status_name)
        return RawResult(
            self.route,
            Status.OPTIMAL if outcome == cp_model.OPTIMAL else Status.FEASIBLE,
            status_name,
            np.array([solver.value(grant) for grant in model.grant], dtype=np.float64),
            solver.best_objective_bound / model.scale,
            point=list(solver.response_proto.solution),
        )


def _solver_for(controls: Controls, seconds: float) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.max_time_in_seconds = seconds
    parameters.absolute_gap_limit = 0
    parameters.relative_gap_limit = controls.gap
    # Its own handler would swallow one Ctrl-C and make the next one fatal.
    parameters.catch_sigint_signal = False
    # Workers that take turns always find the same optimum, as a single one does.
    # With a hint, though, they can abort the process (9.15).
    parameters.num_workers = controls.threads
    parameters.interleave_search = controls.threads > 1 and controls.start is None
    # These models are solved by their LP.
    parameters.linearization_level = 2
    parameters.add_lp_constraints_lazily = False
    # With coefficients past 2**31, presolve overflows and certifies wrong optima (9.15).
    parameters.cp_model_presolve = False
    parameters.use_lns = False  # which presolves the models that it searches
    _set_options(parameters, controls.options)
    return solver


def _set_options(parameters: cp_model.SatParameters, options: Mapping[str, object]) -> None:
    """Set the user's options. A list extends the present one, and a choice may go by its name."""
    members = vars(type(parameters))
    known = [name for name, member in members.items() if isinstance(member, property)]
    for name, value in options.items():
        check_choice("option of CP-SAT", name, known)
        present = getattr(parameters, name)
        try:
            if isinstance(value, list | tuple):
                present.extend(list(value))
            else:
                choices = getattr(type(present), "__members__", {})
                setattr(parameters, name, choices.get(value, value))
        except (TypeError, AttributeError):
            raise InputError(
                f"CP-SAT does not take {value!r} for {name}. Give a value like {present!r}."
            ) from None


def _hinted(model: GrantModel, start: list[float]) -> cp_model.CpModel:
    """A copy, so that the hints of this solve are not left in the user's model."""
    copy = model.clone()
    copy.proto.clear_solution_hint()
    for grant, count in zip(model.grant, start, strict=True):
        copy.add_hint(grant, round(count))
    return copy
