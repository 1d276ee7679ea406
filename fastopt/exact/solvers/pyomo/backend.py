"""What all solvers of the Pyomo models share."""

import io
import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.repn import generate_standard_repn

from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.exact.solvers.interface import DEFAULT_CONTROLS, Controls
from fastopt.exact.solvers.pyomo.aliases import (
    Model,
    Objective,
    Terms,
)
from fastopt.exact.solvers.pyomo.checks import MAKE_IT_LINEAR, check_features, fault_in
from fastopt.exact.solvers.pyomo.rows import AddedRows, restating
from fastopt.support.arrays import Floats
from fastopt.support.deadline import Deadline
from fastopt.support.errors import InputError

# Solvers take costs near 1e-7 for zero, so the largest is lifted far above that.
LARGEST_COST = 1e6

# Pyomo captures the output of the whole process while it solves, and two captures deadlock.
_ONE_AT_A_TIME = threading.Lock()
_UNBOUNDED = (
    "The objective has no limit. Give your own variables bounds. If it rewards the model's "
    "penalty, use `form='subsets'`, or for horizon `form='columns'`."
)
_QUADRATIC_FOR_HIGHS = (
    "HiGHS needs a linear model, but for a concave objective without whole variables. "
    f"This one is quadratic. {MAKE_IT_LINEAR}"
)
_ANSWERED = (Status.OPTIMAL, Status.FEASIBLE)


def ended(status: Status, word: str, bound: float | None = None, note: str = "") -> RawResult:
    """How a solver ended. With `optimal` or `feasible`, its point is loaded into the model."""
    return RawResult("pyomo", status, word, bound=bound, note=note)


class PyomoBackend(ABC):
    """Scales a model for its solver, and checks the answer. A subclass runs the solver."""

    is_exact = False
    has_vetted_options = False
    """Whether `check_options` refuses all that can void a proof."""
    family: str
    """The solver's name without its interface, such as `gurobi` for `gurobi_persistent`."""

    @abstractmethod
    def _run(self, model: Model, deadline: Deadline, controls: Controls) -> RawResult:
        """Run the solver once on a model that maximises, and say how it `ended`."""

    def check_options(self, options: Mapping[str, object]) -> None:
        """Most solvers can be asked only by solving, so they get the smallest of models."""
        model = pyo.ConcreteModel()
        model.grant = pyo.Var([0], domain=pyo.Binary)
        model.limit = pyo.Constraint(expr=model.grant[0] <= 1)
        model.objective = pyo.Objective(expr=model.grant[0], sense=pyo.maximize)
        for name, value in options.items():
            try:
                with LoggingIntercept(io.StringIO(), "pyomo"):
                    trial = self.solve(model, Deadline(math.inf), Controls(options={name: value}))
            except Exception:  # each solver has its own way to fail
                trial = None
            if trial is None or trial.solver_status == "error":
                raise InputError(
                    f"The solver refuses the option {name}={value!r}. Check it in its manual."
                )

    def solve(
        self, model: Model, deadline: Deadline, controls: Controls = DEFAULT_CONTROLS
    ) -> RawResult:
        objective = objective_of(model)
        check_features(self.family, objective, controls.added)
        terms = generate_standard_repn(objective.expr)
        scale = _scale_for(terms.linear_coefs)
        self._scale = scale
        deadline.say(f"The solver sees the objective times {scale:,.0f}.")
        factor = scale if objective.sense == pyo.maximize else -scale
        with restating(model, controls.added, is_cautious=controls.is_confirming) as rows:
            result = self._maximise_until_rows_hold(model, rows, factor, deadline, controls)
            if "unbounded" in result.solver_status.lower() and _may_run_off(objective, terms):
                # Solvers often cannot tell that from infeasible. Without an objective they can.
                result = replace(self._maximise(model, 0, deadline, controls), bound=None)
                if result.status in _ANSWERED:
                    raise InputError(_UNBOUNDED)
            if result.duals is not None:
                duals = rows.with_duals_of_the_originals(result.duals)
                result = replace(result, duals={row: dual / scale for row, dual in duals.items()})

        claimed = result.bound
        bound = claimed / scale if claimed is not None and math.isfinite(claimed) else None
        has_unvetted_options = bool(controls.options) and not self.has_vetted_options
        result = replace(result, bound=bound, is_delicate=rows.is_delicate or has_unvetted_options)
        if result.status in _ANSWERED:
            return _with_checked_grants(result, model, controls)
        is_quadratic_for_highs = self.family == "highs" and not terms.is_linear()
        if result.status == Status.UNKNOWN and is_quadratic_for_highs and deadline.remaining:
            return replace(result, note=_QUADRATIC_FOR_HIGHS)
        return result

    def _maximise_until_rows_hold(
        self, model: Model, rows: AddedRows, factor: float, deadline: Deadline, controls: Controls
    ) -> RawResult:
        """Solve, and solve again whenever the answer breaks a row that had been loosened."""
        while True:
            start_from(model, controls.start)
            result = self._maximise(model, factor, deadline, controls)
            if result.status not in _ANSWERED:
                return result
            was_any_broken = rows.make_exact()
            if not was_any_broken:
                return result
            if not deadline.remaining:
                return replace(result, status=Status.UNKNOWN)
            deadline.say("The answer misses a limit by a hair. Stating that limit exactly.")

    def _maximise(
        self, model: Model, factor: float, deadline: Deadline, controls: Controls
    ) -> RawResult:
        with _ONE_AT_A_TIME, restated(model, factor, pyo.maximize):
            return self._run(model, deadline, controls)


def _with_checked_grants(result: RawResult, model: Model, controls: Controls) -> RawResult:
    """The result with the grants that are loaded in the model, unless that point has a fault."""
    if controls.checks_point and (fault := fault_in(model, controls.added)):
        note = f"The solver's answer {fault}, and was set aside."
        return replace(result, status=Status.UNKNOWN, note=note)
    grants = np.array([grant.value or 0.0 for grant in model.grant.values()], dtype=np.float64)
    return replace(result, grants=grants)


@contextmanager
def restated(model: Model, factor: float, sense: object) -> Iterator[None]:
    """For a while, the objective is this multiple of itself, in this sense."""
    objective = objective_of(model)
    stated_expression = objective.expr
    stated_sense = objective.sense
    objective.expr = factor * objective.expr
    objective.sense = sense
    try:
        yield
    finally:
        objective.expr = stated_expression
        objective.sense = stated_sense


@contextmanager
def values_kept(model: Model) -> Iterator[None]:
    """Afterwards, the variables have the values that they have now."""
    values = [(variable, variable.value) for variable in model.component_data_objects(pyo.Var)]
    try:
        yield
    finally:
        for variable, value in values:
            variable.set_value(value, skip_validation=True)


def objective_of(model: Model) -> Objective:
    active = list(model.component_data_objects(pyo.Objective, active=True))
    if len(active) != 1:
        raise InputError(
            f"The model has {len(active)} active objectives, and needs one. Set model.objective, "
            "or deactivate model.native.objective beside your own."
        )
    return active[0]


def start_from(model: Model, grants: Floats | None) -> None:
    """Load these grants and clear all other values, which could pass for a start or an answer."""
    for variable in model.component_data_objects(pyo.Var):
        if not variable.fixed:
            variable.set_value(None)
    if grants is not None:
        for variable, grant in zip(model.grant.values(), grants.tolist(), strict=True):
            if not variable.fixed:
                variable.set_value(grant, skip_validation=True)


def _may_run_off(objective: Objective, terms: Terms) -> bool:
    """Whether some variable has no bound in the direction that the objective rewards."""
    if not terms.is_linear():
        return True
    sign = 1 if objective.sense == pyo.maximize else -1
    for cost, variable in zip(terms.linear_coefs, terms.linear_vars, strict=True):
        lower, upper = variable.bounds
        rewarded_end = upper if sign * cost > 0 else lower
        if rewarded_end is None:
            return True
    return False


def _scale_for(costs: Sequence[float]) -> float:
    """The factor that lifts the costs towards `LARGEST_COST`: a power of two, to lose no digits."""
    headroom = LARGEST_COST / (max(map(abs, costs), default=0) or 1)
    # Never shrink: beside a heavy penalty, that would push the values down to the tolerance.
    return 2.0 ** max(math.floor(math.log2(headroom)), 4)
