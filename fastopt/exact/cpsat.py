"""CP-SAT models, solved by OR-Tools."""

import numpy as np
from ortools.sat.python import cp_model

from fastopt.errors import InputError
from fastopt.exact.backend import Answer, Deadline
from fastopt.interrupts import run_interruptibly
from fastopt.proof import Status
from fastopt_models.cpsat.grants import GrantModel


class CpSatBackend:
    dialect = "cpsat"

    def objective_of(self, model: GrantModel) -> object:
        return str(model.proto.objective)

    def solve(self, model: GrantModel, deadline: Deadline) -> Answer:
        solver = cp_model.CpSolver()
        parameters = solver.parameters
        parameters.max_time_in_seconds = deadline.remaining
        parameters.absolute_gap_limit = 0
        # Its own handler would swallow one Ctrl-C and make the next one fatal.
        parameters.catch_sigint_signal = False
        # One worker always finds the same optimum, and these models are solved by their LP.
        parameters.num_workers = 1
        parameters.linearization_level = 2
        parameters.add_lp_constraints_lazily = False
        # With coefficients past 2**31, presolve overflows and certifies wrong optima (9.15).
        parameters.cp_model_presolve = False
        outcome = run_interruptibly(lambda: solver.solve(model), cancel=solver.stop_search)
        word = solver.status_name(outcome)
        if outcome == cp_model.MODEL_INVALID:
            raise InputError(f"CP-SAT refuses the model: {model.validate()}")
        if outcome == cp_model.INFEASIBLE:
            return Answer(Status.INFEASIBLE, word)
        if outcome == cp_model.UNKNOWN:
            return Answer(Status.UNKNOWN, word)  # its values and its bound mean nothing here
        return Answer(
            Status.OPTIMAL if outcome == cp_model.OPTIMAL else Status.FEASIBLE,
            word,
            np.array([solver.value(grant) for grant in model.grant], dtype=np.float64),
            solver.best_objective_bound / model.scale,
        )
