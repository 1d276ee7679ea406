"""What all solvers of the Pyomo models share."""

import io
import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.repn import generate_standard_repn

from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.exact.solvers.interface import DEFAULT_CONTROLS, Controls
from fastopt.exact.solvers.pyomo.checks import MAKE_IT_LINEAR, check_features, fault_in
from fastopt.exact.solvers.pyomo.rows import restating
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
_ANSWERED = (Status.OPTIMAL, Status.FEASIBLE)


def ended(status: Status, word: str, bound: float | None = None, note: str = "") -> RawResult:
    """How a solver ended. With `optimal` or `feasible`, its point is loaded into the model."""
    return RawResult("pyomo", status, word, bound=bound, note=note)


class PyomoBackend(ABC):
    is_exact = False
    has_vetted_options = False
    """Whether `check_options` refuses all that can void a proof."""
    family: str
    """The solver's name, apart from the interface."""

    @abstractmethod
    def _run(self, model: Any, deadline: Deadline, controls: Controls) -> RawResult: ...

    def check_options(self, options: Mapping[str, Any]) -> None:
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
        self, model: Any, deadline: Deadline, controls: Controls = DEFAULT_CONTROLS
    ) -> RawResult:
        objective = objective_of(model)
        check_features(self.family, objective, controls.added)
        terms = generate_standard_repn(objective.expr)
        scale = self._scale = _scale_for(terms.linear_coefs)
        deadline.say(f"The solver sees the objective times {scale:,.0f}.")
        factor = scale if objective.sense == pyo.maximize else -scale
        with restating(model, controls.added, is_cautious=controls.is_confirming) as rows:
            while True:
                start_from(model, controls.start)
                result = self._maximise(model, factor, deadline, controls)
                if result.status not in _ANSWERED or not rows.make_exact():
                    break
                if not deadline.remaining:
                    result = replace(result, status=Status.UNKNOWN)
                    break
                deadline.say("The answer misses a limit by a hair. Stating that limit exactly.")
            if "unbounded" in result.solver_status.lower() and _may_run_off(objective, terms):
                # Solvers often cannot tell that from infeasible. Without an objective they can.
                result = replace(self._maximise(model, 0, deadline, controls), bound=None)
                if result.status in _ANSWERED:
                    raise InputError(_UNBOUNDED)
        status = result.status
        claimed = result.bound
        bound = claimed / scale if claimed is not None and math.isfinite(claimed) else None
        is_delicate = rows.is_delicate or bool(controls.options and not self.has_vetted_options)
        answer = replace(result, bound=bound, is_delicate=is_delicate)
        if status == Status.UNKNOWN and self.family == "highs" and not terms.is_linear():
            only = "but for a concave objective without whole variables"
            note = f"HiGHS needs a linear model, {only}. This one is quadratic. {MAKE_IT_LINEAR}"
            return replace(answer, note=note) if deadline.remaining else answer
        if status not in _ANSWERED:
            return answer
        if fault := fault_in(model):
            note = f"The solver's answer {fault}, and was set aside."
            return replace(answer, status=Status.UNKNOWN, note=note)
        grants = np.array([grant.value or 0.0 for grant in model.grant.values()], dtype=np.float64)
        return replace(answer, grants=grants)

    def _maximise(
        self, model: Any, factor: float, deadline: Deadline, controls: Controls
    ) -> RawResult:
        with _ONE_AT_A_TIME, restated(model, factor, pyo.maximize):
            return self._run(model, deadline, controls)


@contextmanager
def restated(model: Any, factor: float, sense: object) -> Iterator[None]:
    """For a while, the objective is this multiple of itself, in this sense."""
    objective = objective_of(model)
    stated = objective.expr, objective.sense
    objective.expr = factor * objective.expr
    objective.sense = sense
    try:
        yield
    finally:
        objective.expr, objective.sense = stated


@contextmanager
def values_kept(model: Any) -> Iterator[None]:
    """Afterwards, the variables have the values that they have now."""
    values = [(variable, variable.value) for variable in model.component_data_objects(pyo.Var)]
    try:
        yield
    finally:
        for variable, value in values:
            variable.set_value(value, skip_validation=True)


def objective_of(model: Any) -> Any:
    active = list(model.component_data_objects(pyo.Objective, active=True))
    if len(active) != 1:
        raise InputError(
            f"The model has {len(active)} active objectives, and needs one. Set model.objective, "
            "or deactivate model.native.objective beside your own."
        )
    return active[0]


def start_from(model: Any, grants: Floats | None) -> None:
    """What an earlier solve left in the variables must not pass for a start, or for an answer."""
    for variable in model.component_data_objects(pyo.Var):
        if not variable.fixed:
            variable.set_value(None)
    if grants is not None:
        for variable, grant in zip(model.grant.values(), grants.tolist(), strict=True):
            if not variable.fixed:
                variable.set_value(grant, skip_validation=True)


def _may_run_off(objective: Any, terms: Any) -> bool:
    """Whether some variable has no bound in the direction that the objective rewards."""
    sign = 1 if objective.sense == pyo.maximize else -1
    costs = zip(terms.linear_coefs, terms.linear_vars, strict=True)
    return not terms.is_linear() or any(x.bounds[int(sign * cost > 0)] is None for cost, x in costs)


def _scale_for(costs: Sequence[float]) -> float:
    """A power of two, which loses no digits."""
    headroom = LARGEST_COST / (max(map(abs, costs), default=0) or 1)
    # Never shrink: beside a heavy penalty, that would push the values down to the tolerance.
    return 2.0 ** max(math.floor(math.log2(headroom)), 4)
