"""The dual prices of a solved linear model: what a unit more of each limit would add."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from fastopt.core.proof import Status
from fastopt.exact.grant_space import Grants
from fastopt.exact.solvers.pyomo.aliases import Constraint
from fastopt.exact.solvers.pyomo.backend import values_kept
from fastopt.exact.solvers.pyomo.given_grants import deactivated, total_of
from fastopt.exact.violations import name_and_limit
from fastopt.exact.whole_model import WholeModel
from fastopt.support.deadline import Deadline
from fastopt.support.errors import InputError, SolveError


def dual_table(model: WholeModel, grants: Grants, duals: Mapping[object, float]) -> pd.DataFrame:
    """Name, slack, price and limit, while the native model holds an optimum with these grants."""
    sense = -1 if model.adapter.minimises else 1
    rows = []
    for name, limit, row, per_unit in _priced(model, grants):
        price = sense * duals.get(row, 0.0) * per_unit
        rows.append((name, _slack_of(row) / abs(per_unit), price, limit))
    table = pd.DataFrame(rows, columns=["name", "slack", "price", "limit"])
    return table.assign(**{name: table[name].round(10) + 0.0 for name in ("slack", "price")})


def fill_suffix(model: WholeModel, duals: Mapping[object, float] | None) -> None:
    """Put the prices into a Pyomo suffix `dual` of the user's. Without any, it is left empty."""
    suffix = model.adapter.native.component("dual")
    if not isinstance(suffix, pyo.Suffix):
        return
    suffix.clear()
    sense = -1 if model.adapter.minimises else 1
    for row, dual in (duals or {}).items():
        suffix[row] = sense * dual


def duals_by_highs(model: WholeModel, deadline: Deadline) -> pd.DataFrame:
    """Solve the model as a linear program for its prices, and leave it as it was."""
    if model.route == "cpsat":
        raise InputError("CP-SAT has no dual prices. Build the model with `solver='highs'`.")
    native = model.adapter.native
    with values_kept(native), ExitStack() as undo:
        undo.enter_context(deactivated(native.component_data_objects(pyo.SOSConstraint)))
        for variable in native.component_data_objects(pyo.Var):
            if variable.is_integer():
                undo.callback(setattr, variable, "domain", variable.domain)
                undo.callback(setattr, variable, "bounds", (variable.lower, variable.upper))
                variable.bounds = variable.bounds  # A binary has them from its domain.
                variable.domain = pyo.Reals
        answer = model.for_highs().solve_again(deadline)
        if answer.status == Status.INFEASIBLE:
            raise SolveError("The linear program is infeasible, so it has no prices.")
        if answer.grants is None or answer.duals is None:
            raise SolveError("The linear program was not solved in time. Raise `time_limit`.")
        fill_suffix(model, answer.duals)
        return dual_table(model, answer.grants, answer.duals)


def _priced(model: WholeModel, grants: Grants) -> Iterator[tuple[str, str, Constraint, float]]:
    """Each constraint to show: its name, its limit, its row, and `PricedRows.per_unit`."""
    for label, row, is_rigid in model.adapter.added_constraints():
        name, limit = name_and_limit(label)
        # `require` states an upper limit as a lower one, of the negative.
        if not is_rigid:
            yield name, limit, row, -1.0 if limit.startswith("<=") else 1.0
    for family, (name, per_unit) in model.problem.priced_rows(grants).items():
        rows = model.adapter.native.component(family)
        if not isinstance(rows, pyo.Constraint):
            continue
        labels = model.names.labels_of(family)
        for index, row in rows.items():
            own_name = name if labels is None else f"{name}[{labels[index]}]"
            own_unit = per_unit[index] if isinstance(per_unit, np.ndarray) else per_unit
            yield own_name, "", row, float(own_unit)


def _slack_of(row: Constraint) -> float:
    total = total_of(row)
    room = [abs(total - limit) for limit in (row.lb, row.ub) if limit is not None]
    return 0.0 if row.equality else min(room, default=np.inf)
