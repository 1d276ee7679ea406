"""The solvers that only Pyomo's older interface knows, such as CBC and GLPK.

Its plugins disagree on what a bound is, and some just copy the objective. So the one proof that is
taken from them is a finished search, by a solver whose tolerance is known.
"""

import math
import subprocess
import sys
from contextlib import redirect_stdout
from dataclasses import replace
from typing import NamedTuple

import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.repn import generate_standard_repn

from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.exact.solvers.interface import DEFAULT_CONTROLS, Controls
from fastopt.exact.solvers.pyomo.aliases import (
    Model,
    Results,
    Terms,
)
from fastopt.exact.solvers.pyomo.backend import PyomoBackend, ended, objective_of
from fastopt.exact.solvers.pyomo.contrib import HighsBackend
from fastopt.support.deadline import Deadline


class _Search(NamedTuple):
    """With these options, a finished search misses at most `absolute + relative * |objective|`."""

    options: dict[str, float]
    gap_option: str
    threads_option: str | None
    absolute: float
    relative: float = 0
    limit_option: str | None = None
    """The option for the time limit, where the plugin ignores Pyomo's own."""


_CPLEX = _Search(
    options={"mip_tolerances_mipgap": 0, "mip_tolerances_absmipgap": 0},
    gap_option="mip_tolerances_mipgap",
    threads_option="threads",
    absolute=1e-8,
    limit_option="timelimit",
)
_SEARCHES = {
    "cbc": _Search(
        options={"ratioGap": 0, "allowableGap": 0, "increment": 1e-8},
        gap_option="ratioGap",
        threads_option="threads",
        absolute=1e-8,
    ),
    "glpk": _Search(
        options={}, gap_option="mipgap", threads_option=None, absolute=1e-7, relative=1e-7
    ),
    "gurobi": _Search(
        options={"MIPGap": 0, "MIPGapAbs": 0},
        gap_option="MIPGap",
        threads_option="Threads",
        absolute=1e-8,
        limit_option="TimeLimit",
    ),
    "scip": _Search(
        options={"limits/gap": 0},
        gap_option="limits/gap",
        threads_option=None,
        absolute=1e-8,
        limit_option="limits/time",
    ),
    "cplex": _CPLEX,
    "cplex_direct": _CPLEX,
}
_NO_PRESOLVE: dict[str, dict[str, object]] = {
    "cbc": {"preprocess": "off"},
    "gurobi": {"Presolve": 0},
    "scip": {"presolving/maxrounds": 0},
    "cplex": {"preprocessing_presolve": 0},
}
_PLUGINS = {"appsi_cbc": "cbc", "appsi_cplex": "cplex_direct", "cplex_persistent": "cplex_direct"}


class LegacyBackend(PyomoBackend):
    """Any solver of the older interface, by the name of its plugin."""

    def __init__(self, name: str) -> None:
        self._name = _PLUGINS.get(name, name)
        self._search = _SEARCHES.get(self._name)
        self.family = self._name.partition("_")[0]

    @property
    def is_available(self) -> bool:
        is_known = self._name in pyo.SolverFactory
        return is_known and bool(pyo.SolverFactory(self._name).available(exception_flag=False))

    def solve(
        self, model: Model, deadline: Deadline, controls: Controls = DEFAULT_CONTROLS
    ) -> RawResult:
        """CBC has been wrong under both of its settings. HiGHS is quicker, and so confirms."""
        is_linear = all(row.ctype is pyo.Constraint for row in controls.added)
        if controls.is_confirming and self.family in ("cbc", "glpk") and is_linear:
            return HighsBackend().solve(model, deadline, controls)
        return super().solve(model, deadline, controls)

    def _run(self, model: Model, deadline: Deadline, controls: Controls) -> RawResult:
        verdict = self._search_once(model, deadline, controls)
        has_relative_tolerance = self._search is not None and self._search.relative > 0
        if (
            not has_relative_tolerance
            or controls.gap
            or not verdict.bound
            or not deadline.remaining
        ):
            return verdict
        # A relative tolerance vanishes where the optimum is 0, so shift it there and search again.
        found = pyo.value(generate_standard_repn(objective_of(model).expr).to_expression())
        objective_of(model).expr -= found
        again = self._search_once(model, deadline, controls)
        return verdict if again.bound is None else replace(again, bound=found + again.bound)

    def _search_once(self, model: Model, deadline: Deadline, controls: Controls) -> RawResult:
        seconds = deadline.remaining
        # GLPK takes no fractions of a second.
        time_limit = max(math.floor(seconds), 1) if math.isfinite(seconds) else None
        limit = {} if time_limit is None else {"timelimit": time_limit}
        plugin = pyo.SolverFactory(self._name)
        plugin.options.update(self._options(controls, time_limit))
        try:
            with redirect_stdout(deadline.log or sys.stderr):
                results = plugin.solve(model, load_solutions=False, tee=bool(deadline.log), **limit)
        except subprocess.TimeoutExpired:
            return ended(Status.UNKNOWN, "stopped at the time limit")
        except ApplicationError:
            return ended(Status.UNKNOWN, "error", note=f"{self._name} crashed. Try highs.")
        log = getattr(plugin, "_log", None) or ""
        if "No match for" in log:  # an unknown option, after which CBC goes on regardless
            return ended(Status.UNKNOWN, "error")
        is_in_time = time_limit is None or deadline.remaining > seconds - time_limit
        return self._verdict(model, results, controls, is_in_time)

    def _options(self, controls: Controls, time_limit: int | None) -> dict[str, object]:
        """The options by the solver's own names. The user's come last, and so win."""
        search = self._search
        options: dict[str, object] = {}
        if search is not None:
            options.update(search.options)
        if controls.is_confirming:
            options.update(_NO_PRESOLVE.get(self.family, {}))
        if search is not None:
            if search.limit_option and time_limit is not None:
                options[search.limit_option] = time_limit
            if controls.gap:
                options[search.gap_option] = controls.gap
            if search.threads_option and controls.threads > 1:
                options[search.threads_option] = controls.threads
        options.update(controls.options)
        return options

    def _verdict(
        self, model: Model, results: Results, controls: Controls, is_in_time: bool
    ) -> RawResult:
        """What the plugin's results prove. Any point in them is loaded into the model."""
        # The user's options may loosen the search in any way.
        search = None if controls.options else self._search
        condition = results.solver.termination_condition
        word = str(condition)
        if condition == pyo.TerminationCondition.userInterrupt:
            raise KeyboardInterrupt
        if condition == pyo.TerminationCondition.infeasible:
            # CBC also says so when its preprocessing runs out of time.
            is_proof = search is not None and is_in_time
            return ended(Status.INFEASIBLE if is_proof else Status.UNKNOWN, word)
        if len(results.solution) == 0 or len(results.solution(0).variable) == 0:
            if self.family == "glpk" and word == "other":  # its word for an unbounded LP too
                word = "other, or unbounded"
            return ended(Status.UNKNOWN, word)

        results.solver.status = pyo.SolverStatus.ok  # or Pyomo warns of what is checked anyway
        model.solutions.load_from(results)
        terms = generate_standard_repn(objective_of(model).expr)
        if any(variable.value is None for variable in terms.linear_vars):
            return ended(Status.UNKNOWN, "unbounded")  # which Pyomo reads as solved
        if condition != pyo.TerminationCondition.optimal:
            return ended(Status.FEASIBLE, word)
        if search is None:
            note = f"fastopt cannot tell what {self._name} has proven. For a proof, use highs."
            return ended(Status.FEASIBLE, word, note=note)

        found = float(pyo.value(terms.to_expression()))
        if self.family == "cbc":
            found = _refined_for_cbc(found, terms, results)
        # Some solvers take the gap as a share of the bound, which is the larger.
        relative = search.relative + controls.gap / (1 - controls.gap)
        return ended(Status.OPTIMAL, word, found + search.absolute + relative * abs(found))


def _refined_for_cbc(found: float, terms: Terms, results: Results) -> float:
    """The objective that CBC reached, given the one `found` from its variables' values.

    CBC prints only 8 digits of each variable, but more of the objective, without its sign.
    """
    printed = results.solution(0).objective.get("__default_objective__")
    if not printed or printed["Value"] is None:
        return found
    lost = 5e-8 * sum(
        abs(cost * variable.value)
        for cost, variable in zip(terms.linear_coefs, terms.linear_vars, strict=True)
        if not variable.is_integer()
    )
    nearest = min(printed["Value"], -printed["Value"], key=lambda value: abs(value - found))
    return float(nearest) if abs(nearest - found) <= lost else found + lost
