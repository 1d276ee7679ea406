"""Reading and changing a CP-SAT model."""

import math
import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from fastopt.core.raw_result import RawResult
from fastopt.core.requirements import Requirement
from fastopt.core.tolerances import SLACK, leeway, tolerance
from fastopt.exact.naming import Names
from fastopt.exact.solvers.cpsat.backend import CpSatBackend
from fastopt.exact.solvers.cpsat.sums import FloatSum, text_of
from fastopt.exact.solvers.interface import Added, Member
from fastopt.support.arrays import Floats, Ints
from fastopt.support.deadline import Deadline
from fastopt.support.errors import InputError
from fastopt_models.cpsat.grants import GrantModel, require

_LONGEST_LABEL = 80


class CpSatAdapter:
    def __init__(self, native: GrantModel) -> None:
        self.native = native
        self._as_built = str(native.proto.objective)
        self._values: dict[int, float] = {}
        self._positions: dict[str, int] = {}
        self._own_rows = len(native.proto.constraints)
        self._grant_domain = list(native.proto.variables[0].domain)

    @property
    def objective(self) -> Any:
        return self._maximised().expression()

    @objective.setter
    def objective(self, expression: Any) -> None:
        self.native.maximize(FloatSum.of(self.native, expression).expression())

    @property
    def has_own_objective(self) -> bool:
        proto = self.native.proto
        return not proto.has_objective() or str(proto.objective) != self._as_built

    @property
    def minimises(self) -> bool:
        proto = self.native.proto
        if proto.has_floating_point_objective():
            return not proto.floating_point_objective.maximize
        return proto.has_objective() and proto.objective.scaling_factor >= 0

    def weighted_sum(self, pairs: Ints, amounts: Floats) -> Any:
        grants = [self.native.grant[pair] for pair in pairs]
        return cp_model.LinearExpr.weighted_sum(grants, amounts.tolist())

    def require(self, requirement: Requirement) -> Added:
        label, pairs, amounts, at_least, _ = requirement
        constraint = require(self.native, pairs, amounts, at_least - requirement.leeway)
        constraint.with_name(f"required[{label}]")
        return Added(label, ("constraints", constraint.index))

    def require_at_least(self, expression: Any, at_least: float, label: str) -> None:
        total = FloatSum.of(self.native, expression)
        whole, scale, error = total.in_whole_units()
        if 2 * error > max(SLACK, tolerance(at_least)) * scale:
            raise InputError(
                f"CP-SAT cannot hold {label} precisely. Narrow its variables' ranges, lower the "
                "fairness weight, or use `solver='highs'`."
            )
        # The rounding is in the constraint's favour, so that no solution is cut off.
        at_least -= leeway(at_least, abs(total.factors).max(initial=abs(total.constant)))
        least = math.floor((at_least - total.constant) * scale - error)
        self.native.add(whole >= max(min(least, 2**62), -(2**62))).with_name(f"required[{label}]")

    def check_additions(self, loose: list[object]) -> None:
        for thing in loose:
            if type(thing).__module__.startswith("pyomo."):
                raise InputError(
                    "A Pyomo constraint was stated, which CP-SAT cannot read. "
                    "Use solver='highs', or state it as model.native.add(...)."
                )
            if isinstance(thing, cp_model.BoundedLinearExpression):
                raise InputError(
                    "A constraint was made that is not part of the model. "
                    "Add it with model.native.add(...)."
                )

    def added(self) -> list[Added]:
        proto = self.native.proto
        names = [each.name or f"x{k}" for k, each in enumerate(proto.variables)]
        rows = [
            Added(_label_of(row, names), ("constraints", index))
            for index in range(self._own_rows, len(proto.constraints))
            if (row := proto.constraints[index]).name != "cuts"
        ]
        return rows + [
            Added(f"the bounds of {names[index]}", ("variables", index))
            for index in range(len(self.native.grant))
            if list(proto.variables[index].domain) != self._grant_domain
        ]

    def added_rows(self) -> list[Any]:
        return []

    def for_solver(self) -> Any:
        """CP-SAT's own scaling of a float objective gives wrong optima, so a copy gets ours."""
        if not self.has_own_objective:
            return self.native
        total = self._maximised()
        whole, scale, error = total.in_whole_units()
        return self._maximising(whole, scale, total.constant * scale + error)

    def counting(
        self, worth: int = 1, without: Sequence[Added] = (), quotas_are_limits: bool = False
    ) -> AbstractContextManager[Any]:
        copy = self._maximising(worth * self.native.count(range(len(self.native.grant))), scale=1)
        for _, (kind, index) in without:
            if kind == "variables":
                _set_domain(copy.proto.variables[index], self._grant_domain)
            else:
                _clear(copy.proto.constraints[index])
        for row in copy.proto.constraints if quotas_are_limits else ():
            if row.name.startswith("quota["):
                row.linear.domain[0] = 0
        return nullcontext(copy)

    def aiming(self, total: Callable[[Any], Any]) -> AbstractContextManager[Any]:
        copy = self._maximising(0, scale=1)
        copy.maximize(total(copy))
        return nullcontext(copy)

    def holds_at(self, answer: RawResult, penalties: Floats) -> bool:
        """A constraint can be of any kind, so CP-SAT is asked, with every variable fixed."""
        copy = self._maximising(0, scale=1)
        point = list(answer.point)
        for account, variable in getattr(self.native, "penalty", {}).items():
            point[variable.index] = round(penalties[account] * self.native.scale)
        for variable, value in zip(copy.proto.variables, point, strict=True):
            _set_domain(variable, [value, value])
        for index, row in enumerate(copy.proto.constraints):
            if index < self._own_rows or row.name == "cuts":
                _clear(row)
        return CpSatBackend().solve(copy, Deadline(math.inf)).grants is not None

    def _maximising(self, whole: Any, scale: float, offset: float = 0) -> Any:
        copy = self.native.clone()
        copy.maximize(whole)
        copy.proto.objective.scaling_factor = -1
        copy.proto.objective.offset = -offset
        vars(copy).update(
            grant=self.native.grant,
            scale=scale,
            most_grants=self.native.most_grants,
            count=self.native.count,
        )
        return copy

    def objective_at(self, answer: RawResult, penalties: Floats | None) -> float:
        total = self._maximised()
        point = np.array(answer.point, dtype=np.float64)
        for account, variable in getattr(self.native, "penalty", {}).items():
            assert penalties is not None
            point[variable.index] = penalties[account] * self.native.scale
        return float(total.factors @ point[total.variables] + total.constant)

    def hold(self, grants: Floats | None, point: RawResult | None) -> None:
        values = point.point if point else () if grants is None else grants.tolist()
        self._values = dict(enumerate(values))  # the grants are the first variables

    def name_by(self, names: Names) -> None:
        proto = self.native.proto
        for member in (*proto.variables, *proto.constraints):
            family, position = _parts(member.name)
            if position is not None and (labels := names.labels_of(family)) is not None:
                member.name = f"{family}[{labels[position]}]"
                self._positions[member.name] = position

    def sizes(self) -> tuple[dict[str, int], dict[str, int]]:
        variables, constraints = (
            Counter(_parts(each.name)[0] for each in members)
            for members in (self.native.proto.variables, self.native.proto.constraints)
        )
        return variables, constraints

    def variables(self) -> Iterator[Member]:
        for index, each in enumerate(self.native.proto.variables):
            domain = list(each.domain)
            value = self._values.get(index)
            yield self._member(each, lower=domain[0], upper=domain[-1], whole=True, value=value)

    def constraints(self) -> Iterator[Member]:
        names = [each.name or f"x{k}" for k, each in enumerate(self.native.proto.variables)]
        for each in self.native.proto.constraints:
            yield self._member(each, text=text_of(each, names))

    def write(self, path: Path, kind: str) -> list[str]:
        path.write_text(str(self.for_solver().proto), encoding="utf-8")
        return [grant.name for grant in self.native.grant]

    def _member(self, proto: Any, **details: object) -> Member:
        return Member(_parts(proto.name)[0], self._positions.get(proto.name), proto.name, details)

    def _maximised(self) -> FloatSum:
        proto = self.native.proto
        if not self.native.has_objective():
            raise InputError("The model has no objective. Set model.objective.")
        stated: Any
        if proto.has_floating_point_objective():
            stated = proto.floating_point_objective
            factor = -1.0 if self.minimises else 1.0
        else:  # CP-SAT keeps a whole objective as one to minimise
            stated = proto.objective
            factor = -1.0 if self.has_own_objective else -1 / self.native.scale
        variables = np.array(stated.vars, np.int64)
        factors = np.array(stated.coeffs, np.float64)
        return FloatSum(self.native, variables, factor * factors, factor * stated.offset)


def _label_of(row: Any, names: list[str]) -> str:
    if row.name.startswith("required["):
        return str(row.name).removeprefix("required[").removesuffix("]")
    return str(row.name) or textwrap.shorten(text_of(row, names), _LONGEST_LABEL)


def _clear(row: Any) -> None:
    row.copy_from(type(row)())


def _set_domain(variable: Any, domain: list[int]) -> None:
    variable.domain.clear()
    variable.domain.extend(domain)


def _parts(name: str) -> tuple[str, int | None]:
    """The family and the number in a name such as `grant[5]`."""
    family, _, index = name.removesuffix("]").partition("[")
    return family or "unnamed", int(index) if index.isdecimal() else None
