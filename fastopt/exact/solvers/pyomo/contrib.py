"""HiGHS and the other solvers of `pyomo.contrib.solver`, which agree on limits and bounds."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import highspy
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import IncompatibleModelError, NoDualsError

from fastopt.algorithms.highs import Highs, run_and_dismiss_workers
from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.exact.solvers.interface import Controls
from fastopt.exact.solvers.pyomo.aliases import (
    Model,
    Results,
    Solver,
)
from fastopt.exact.solvers.pyomo.backend import PyomoBackend, ended
from fastopt.exact.solvers.pyomo.checks import is_convex
from fastopt.exact.solvers.unsafe_options import refuse_unsafe_for_highs
from fastopt.support.deadline import Deadline
from fastopt.support.errors import InputError, OutOfTimeError, check_choice
from fastopt.support.interrupts import run_interruptibly

_INFEASIBLE = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)
# The persistent interfaces take the model in before the time limit is set.
_INTERFACES = {
    **dict.fromkeys(["scip", "scip_direct"], "scip_persistent"),
    "xpress": "xpress_persistent",
    **dict.fromkeys(["gurobi", "gurobi_direct", "appsi_gurobi"], "gurobi_persistent"),
}
_STRICT: dict[str, dict[str, object]] = {
    "highs": {"output_flag": False, "mip_feasibility_tolerance": 1e-9},
    "gurobi": {"FeasibilityTol": 1e-9, "IntFeasTol": 1e-9, "OptimalityTol": 1e-9},
    # SCIP holds the interpreter, so nobody would read its log, and a long one would block it.
    "scip": {"numerics/feastol": 1e-9, "display/verblevel": 0},
}
_NO_PRESOLVE: dict[str, dict[str, object]] = {
    "highs": {"presolve": "off"},
    "gurobi": {"Presolve": 0},
    "scip": {"presolving/maxrounds": 0},
}


class ContribBackend(PyomoBackend):
    """Any solver of `pyomo.contrib.solver`, by its name."""

    def __init__(self, name: str) -> None:
        self._name = _INTERFACES.get(name, name.removesuffix("_v2"))
        self.family = self._name.partition("_")[0]

    @property
    def is_available(self) -> bool:
        return self._name in SolverFactory and bool(SolverFactory(self._name).available())

    def _run(self, model: Model, deadline: Deadline, controls: Controls) -> RawResult:
        solver = self._solver_for(controls)
        try:
            results = self._call_solver(solver, model, deadline, controls)
            verdict = self._verdict(results)
            if controls.wants_duals and verdict.status == Status.OPTIMAL and is_convex(model):
                return replace(verdict, duals=self._duals(results))
            return verdict
        except (IncompatibleModelError, NotImplementedError) as error:
            raise InputError(
                f"{self._name} cannot solve this model: {str(error).rstrip('.')}. Keep it "
                "linear: abs, min and max can be stated with a variable of your own."
            ) from error
        except Exception as error:
            # SCIP raises a bare Exception in numerical trouble, and Gurobi its own over a licence.
            if type(error) is not Exception and type(error).__name__ != "GurobiError":
                raise
            return ended(Status.UNKNOWN, "error", note=f"The solver failed ({error}). Try highs.")

    def _solver_for(self, controls: Controls) -> Solver:
        return SolverFactory(self._name)

    def _verdict(self, results: Results) -> RawResult:
        condition = results.termination_condition
        if condition == TerminationCondition.interrupted:
            raise KeyboardInterrupt  # Gurobi and SCIP take Ctrl-C for themselves
        if condition in _INFEASIBLE:
            return ended(Status.INFEASIBLE, condition.name)
        if results.solution_status not in (SolutionStatus.optimal, SolutionStatus.feasible):
            return ended(Status.UNKNOWN, condition.name, results.objective_bound)
        results.solution_loader.load_vars()
        proven = condition == TerminationCondition.convergenceCriteriaSatisfied
        status = Status.OPTIMAL if proven else Status.FEASIBLE
        return ended(status, condition.name, results.objective_bound)

    def _duals(self, results: Results) -> dict[object, float] | None:
        return None

    def _options(self, deadline: Deadline, controls: Controls) -> dict[str, object]:
        """The options by the solver's own names. The user's come last, and so win."""
        options = dict(_STRICT.get(self.family, {}))
        if not controls.presolves:
            options.update(_NO_PRESOLVE.get(self.family, {}))
        if self.family == "highs" and deadline.log:
            options["output_flag"] = True
        options.update(controls.options)
        return options

    def _call_solver(
        self, solver: Solver, model: Model, deadline: Deadline, controls: Controls
    ) -> Results:
        wanted: dict[str, object] = {
            "rel_gap": controls.gap,
            "abs_gap": 0,
            "threads": controls.threads,
            "tee": [deadline.log] if deadline.log else [],
            "warmstart_discrete_vars": controls.start is not None and self.family != "scip",
        }
        config = {key: value for key, value in wanted.items() if key in solver.config}
        head_start = 0.0
        if solver.is_persistent():
            head_start = self._hand_over(model, solver, deadline)
            config["auto_updates"] = dict.fromkeys(solver.config.auto_updates, False)
        time_limit = head_start + deadline.remaining
        return solver.solve(
            model,
            time_limit=time_limit if math.isfinite(time_limit) else None,
            solver_options=self._options(deadline, controls),
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            **config,
        )

    def _hand_over(self, model: Model, solver: Solver, deadline: Deadline) -> float:
        """Give the model to the solver, and return the seconds that its clock shows already."""
        solver.set_instance(model)
        return 0.0


class HighsBackend(ContribBackend):
    """HiGHS, which can miss Ctrl-C and its time limit by many seconds.

    It is then left running, and the last bound and point that it reported are the result.
    """

    has_vetted_options = True

    def __init__(self) -> None:
        super().__init__("highs")
        self._kept_solver: Solver | None = None
        self._last_bound: float | None = None
        self._last_point: list[float] | None = None

    def check_options(self, options: Mapping[str, object]) -> None:
        """Ask HiGHS directly, since through Pyomo it passes over an unknown option in silence."""
        highs = highspy.Highs()
        highs.silent()
        for name, value in options.items():
            lookup, _ = highs.getOptionType(name)
            if lookup != highspy.HighsStatus.kOk:
                known = [each for each in dir(highs.getOptions()) if not each.startswith("_")]
                check_choice("option of HiGHS", name, known)
            is_plain = isinstance(value, str | int | float)
            if not is_plain or highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                like = _value_of(highs, name)
                raise InputError(
                    f"HiGHS does not take {value!r} for {name}. Give one like {like!r}."
                )
        refuse_unsafe_for_highs({name: _value_of(highs, name) for name in options})

    def _run(self, model: Model, deadline: Deadline, controls: Controls) -> RawResult:
        self._last_bound = None
        self._last_point = None
        try:
            return super()._run(model, deadline, controls)
        except OutOfTimeError:
            self._kept_solver = None  # it may still be running
            return self._last_reported(model)

    def _duals(self, results: Results) -> dict[object, float] | None:
        try:
            return dict(results.solution_loader.get_duals())
        except NoDualsError:
            return None

    def _last_reported(self, model: Model) -> RawResult:
        """The result of a run that was left behind, with its last point loaded into the model."""
        point = self._last_point
        word = "stopped at the time limit"
        if point is None:
            return ended(Status.UNKNOWN, word, self._last_bound)
        for variable in model.component_data_objects(pyo.Var):
            column = self._column_of.get(id(variable))
            if column is not None:
                variable.set_value(point[column], skip_validation=True)
        return ended(Status.FEASIBLE, word, self._last_bound)

    def _solver_for(self, controls: Controls) -> Solver:
        if not controls.is_persistent:
            return super()._solver_for(controls)
        if self._kept_solver is None:
            self._kept_solver = super()._solver_for(controls)
        return self._kept_solver

    def _hand_over(self, model: Model, solver: Solver, deadline: Deadline) -> float:
        if solver._model is model:
            solver._solver_model.passHessian = partial(_pass_hessian, solver._solver_model)
            solver.update()
        else:
            solver.set_instance(model)
            solver._solver_model.cbMipInterrupt.subscribe(self._keep_bound)
            solver._solver_model.cbMipImprovingSolution.subscribe(self._keep_point)
        native = solver._solver_model
        self._column_of = solver._pyomo_var_to_solver_var_map
        self._deadline = deadline
        # Only the native call leaves this thread, so Ctrl-C also ends Pyomo's output capture.
        work = partial(run_and_dismiss_workers, native)
        native.run = partial(run_interruptibly, work, native.cancelSolve, deadline.remaining)
        return float(native.getRunTime())

    def _keep_bound(self, event: "highspy.HighsCallbackEvent") -> None:
        bound = event.data_out.mip_dual_bound
        self._last_bound = bound
        if math.isfinite(bound) and not self._deadline.log:
            self._deadline.report(bound=bound / self._scale)

    def _keep_point(self, event: "highspy.HighsCallbackEvent") -> None:
        self._last_point = list(event.data_out.mip_solution)


def _pass_hessian(highs: Highs, columns: int, entries: int, *matrix: object) -> object:
    """Pyomo passes an empty one with each new objective, and HiGHS would drop its basis for it."""
    if entries or highs.getHessianNumNz():
        return highspy.Highs.passHessian(highs, columns, entries, *matrix)
    return highspy.HighsStatus.kOk


def _value_of(highs: Highs, option: str) -> object:
    _, value = highs.getOptionValue(option)
    return value
