"""Reading and changing a CP-SAT model."""

import math
import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from ortools.sat.python import cp_model
from ortools.sat.python.cp_model_helper import (
    ConstraintProto,
    CpObjectiveProto,
    FloatObjectiveProto,
    IntegerVariableProto,
)

from fastopt.core.raw_result import RawResult
from fastopt.core.requirements import Requirement
from fastopt.core.tolerances import SLACK, leeway, tolerance
from fastopt.exact.naming import Names
from fastopt.exact.solvers.cpsat.backend import CpSatBackend
from fastopt.exact.solvers.cpsat.slack import Slack, distance_to
from fastopt.exact.solvers.cpsat.sums import FloatSum, text_of
from fastopt.exact.solvers.interface import Added, Loosened, Member, Range
from fastopt.exact.violations import Violation
from fastopt.support.arrays import Floats, Ints
from fastopt.support.deadline import Deadline
from fastopt.support.errors import InputError
from fastopt_models.cpsat.grants import GrantModel, require

_LONGEST_LABEL = 80


class _Key(NamedTuple):
    """Where a constraint or a variable stands in the model's proto."""

    kind: Literal["constraints", "variables"]
    position: int


class _Copy(GrantModel):
    """A copy of a model for one solve. Its objective is `(whole + offset) / scale`."""

    def __init__(
        self, model: GrantModel, whole: cp_model.LinearExprT, scale: float = 1, offset: float = 0
    ) -> None:
        cp_model.CpModel.__init__(self)  # with no new grants: the proto brings them along
        self.proto.copy_from(model.proto)
        self.rebuild_constant_map()
        self.grant = model.grant
        self.most_grants = model.most_grants
        self.scale = scale
        self.maximize(whole)
        # CP-SAT keeps a whole objective as one to minimise.
        self.proto.objective.scaling_factor = -1
        self.proto.objective.offset = -offset


class CpSatAdapter:
    """The `ModelAdapter` for CP-SAT."""

    def __init__(self, native: GrantModel) -> None:
        self.native = native
        self._built_objective = str(native.proto.objective)
        self._values: dict[int, float] = {}
        self._positions: dict[str, int] = {}
        self._scales: dict[int, float] = {}
        """By row of `require_at_least`: its units per 1."""
        self._built_rows = len(native.proto.constraints)
        self._built_variables = len(native.proto.variables)
        self._grant_domain = list(native.proto.variables[0].domain)

    @property
    def objective(self) -> cp_model.LinearExpr:
        return self._maximised().expression()

    @objective.setter
    def objective(self, expression: object) -> None:
        self.native.maximize(FloatSum.of(self.native, expression).expression())

    @property
    def has_own_objective(self) -> bool:
        proto = self.native.proto
        return not proto.has_objective() or str(proto.objective) != self._built_objective

    @property
    def has_own_variables(self) -> bool:
        return len(self.native.proto.variables) > self._built_variables

    @property
    def minimises(self) -> bool:
        proto = self.native.proto
        if proto.has_floating_point_objective():
            return not proto.floating_point_objective.maximize
        return proto.has_objective() and proto.objective.scaling_factor >= 0

    def weighted_sum(self, pairs: Ints, amounts: Floats) -> cp_model.LinearExpr:
        grants = [self.native.grant[pair] for pair in pairs]
        return cp_model.LinearExpr.weighted_sum(grants, amounts.tolist())

    def require(self, requirement: Requirement) -> Added:
        label, pairs, amounts, at_least, _ = requirement
        constraint = require(self.native, pairs, amounts, at_least - requirement.leeway)
        constraint.with_name(f"required[{label}]")
        return Added(label, _Key("constraints", constraint.index))

    def require_at_least(self, expression: object, at_least: float, label: str) -> None:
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
        least = max(min(least, 2**62), -(2**62))
        row = self.native.add(whole >= least).with_name(f"required[{label}]")
        self._scales[row.index] = scale

    def add_variables(
        self, name: str, labels: list[str] | None, range_: Range
    ) -> list[cp_model.IntVar]:
        assert range_.lower is not None
        assert range_.upper is not None
        names = [name] if labels is None else [f"{name}[{label}]" for label in labels]
        lower, upper = math.ceil(range_.lower), math.floor(range_.upper)
        return [self.native.new_int_var(lower, upper, each) for each in names]

    def values_of(self, variables: Sequence[cp_model.IntVar]) -> list[float]:
        return [self._values.get(each.index, math.nan) for each in variables]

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

    def added_constraints(self) -> list[Added]:
        proto = self.native.proto
        names = self._variable_names()
        added = []
        for index in range(self._built_rows, len(proto.constraints)):
            row = proto.constraints[index]
            is_linear = row.has_linear() and len(row.linear.domain) == 2
            if row.name != "cuts":
                added.append(
                    Added(_label_of(row, names), _Key("constraints", index), not is_linear)
                )
        return added

    def added(self) -> list[Added]:
        proto = self.native.proto
        names = self._variable_names()
        added = self.added_constraints()
        for index in range(len(self.native.grant)):
            if list(proto.variables[index].domain) != self._grant_domain:
                added.append(Added(f"the bounds of {names[index]}", _Key("variables", index)))
        return added

    def added_rows(self) -> list[_Key]:
        return []

    def for_solver(self) -> GrantModel:
        """CP-SAT's own scaling of a float objective gives wrong optima, so a copy gets ours."""
        if not self.has_own_objective:
            return self.native
        total = self._maximised()
        whole, scale, error = total.in_whole_units()
        return _Copy(self.native, whole, scale, offset=total.constant * scale + error)

    def counting(
        self, worth: int = 1, without: Sequence[Added] = (), quotas_are_limits: bool = False
    ) -> AbstractContextManager[GrantModel]:
        all_grants = self.native.count(range(len(self.native.grant)))
        copy = _Copy(self.native, worth * all_grants)
        for added in without:
            key: _Key = added.key
            if key.kind == "variables":
                _set_domain(copy.proto.variables[key.position], self._grant_domain)
            else:
                _clear(copy.proto.constraints[key.position])
        if quotas_are_limits:
            for row in copy.proto.constraints:
                if row.name.startswith("quota["):
                    row.linear.domain[0] = 0  # its lower limit
        return nullcontext(copy)

    def aiming(
        self, total: Callable[[GrantModel], cp_model.LinearExpr]
    ) -> AbstractContextManager[GrantModel]:
        copy = _Copy(self.native, whole=0)
        copy.maximize(total(copy))
        return nullcontext(copy)

    @contextmanager
    def fixing(self, grants: Floats, without: Sequence[Added]) -> Iterator[list[Violation]]:
        proto = self.native.proto
        broken = []
        with ExitStack() as undo:
            for each in without:
                row = proto.constraints[each.key.position]
                kept = ConstraintProto()
                kept.copy_from(row)
                undo.callback(row.copy_from, kept)
                _clear(row)
            for index, count in enumerate(np.rint(grants).astype(int).tolist()):
                variable = proto.variables[index]
                domain = list(variable.domain)
                if missed := distance_to(domain, count):
                    broken.append(Violation(f"the bounds of {variable.name}", missed))
                undo.callback(_set_domain, variable, domain)
                _set_domain(variable, [count, count])
            yield broken

    def loosened(
        self, rows: Sequence[Added], keeps_rules: bool, penalties: Floats | None
    ) -> AbstractContextManager[Loosened]:
        copy = _Copy(self.native, whole=0)
        positions = [each.key.position for each in rows]
        wanted = set(positions)
        for index, row in enumerate(copy.proto.constraints):
            if row.name == "cuts":
                is_kept = False
            else:
                is_kept = keeps_rules if index < self._built_rows else index in wanted
            if not is_kept:
                _clear(row)
        for account, variable in self._penalty_variables().items():
            assert penalties is not None
            true_value = round(penalties[account] * self.native.scale)
            _set_domain(copy.proto.variables[variable.index], [true_value, true_value])
        slacks = [Slack(copy, index, self._scales.get(index, 1.0)) for index in positions]
        copy.maximize(-cp_model.LinearExpr.sum([each.cost for each in slacks]))
        return nullcontext(
            Loosened(copy, lambda answer: [s.missed_at(answer.point) for s in slacks])
        )

    def holds_at(self, answer: RawResult, penalties: Floats) -> bool:
        """A constraint can be of any kind, so CP-SAT is asked, with every variable fixed."""
        copy = _Copy(self.native, whole=0)
        point = list(answer.point)
        for account, variable in self._penalty_variables().items():
            point[variable.index] = round(penalties[account] * self.native.scale)
        for proto, value in zip(copy.proto.variables, point, strict=True):
            _set_domain(proto, [value, value])
        for index, row in enumerate(copy.proto.constraints):
            if index < self._built_rows or row.name == "cuts":
                _clear(row)
        return CpSatBackend().solve(copy, Deadline(math.inf)).grants is not None

    def objective_at(self, answer: RawResult, penalties: Floats | None) -> float:
        total = self._maximised()
        point = np.array(answer.point, dtype=np.float64)
        for account, variable in self._penalty_variables().items():
            assert penalties is not None
            point[variable.index] = penalties[account] * self.native.scale
        return float(total.factors @ point[total.variables] + total.constant)

    def hold(self, grants: Floats | None, point: RawResult | None) -> None:
        if point is not None:
            self._values = dict(enumerate(point.point))
        elif grants is not None:
            self._values = dict(enumerate(grants.tolist()))  # the grants are the first variables
        else:
            self._values = {}

    def name_by(self, names: Names) -> None:
        proto = self.native.proto
        for member in (*proto.variables, *proto.constraints):
            family = _family_of(member.name)
            position = _position_in(member.name)
            if position is None:
                continue
            labels = names.labels_of(family)
            if labels is not None:
                member.name = f"{family}[{labels[position]}]"
                self._positions[member.name] = position

    def sizes(self) -> tuple[dict[str, int], dict[str, int]]:
        proto = self.native.proto
        variables = Counter(_family_of(each.name) for each in proto.variables)
        constraints = Counter(_family_of(each.name) for each in proto.constraints)
        return variables, constraints

    def variables(self) -> Iterator[Member]:
        for index, each in enumerate(self.native.proto.variables):
            domain = list(each.domain)
            value = self._values.get(index)
            yield self._member(
                each.name, lower=domain[0], upper=domain[-1], whole=True, value=value
            )

    def constraints(self) -> Iterator[Member]:
        names = self._variable_names()
        for each in self.native.proto.constraints:
            yield self._member(each.name, text=text_of(each, names))

    def write(self, path: Path, kind: str) -> list[str]:
        path.write_text(str(self.for_solver().proto), encoding="utf-8")
        return [grant.name for grant in self.native.grant]

    def _member(self, name: str, **details: object) -> Member:
        return Member(_family_of(name), self._positions.get(name), name, details)

    def _variable_names(self) -> list[str]:
        return [each.name or f"x{k}" for k, each in enumerate(self.native.proto.variables)]

    def _penalty_variables(self) -> dict[int, cp_model.IntVar]:
        """The variables `penalty[account]`, which only some models have."""
        return getattr(self.native, "penalty", {})

    def _maximised(self) -> FloatSum:
        """The objective in its true units, negated if the model minimises."""
        proto = self.native.proto
        if not self.native.has_objective():
            raise InputError("The model has no objective. Set model.objective.")
        stated: FloatObjectiveProto | CpObjectiveProto
        if proto.has_floating_point_objective():
            stated = proto.floating_point_objective
            factor = -1.0 if self.minimises else 1.0
        else:  # CP-SAT keeps a whole objective as one to minimise
            stated = proto.objective
            factor = -1.0 if self.has_own_objective else -1 / self.native.scale
        variables = np.array(stated.vars, np.int64)
        factors = np.array(stated.coeffs, np.float64)
        return FloatSum(self.native, variables, factor * factors, factor * stated.offset)


def _label_of(row: ConstraintProto, names: list[str]) -> str:
    if row.name.startswith("required["):
        return row.name.removeprefix("required[").removesuffix("]")
    return row.name or textwrap.shorten(text_of(row, names), _LONGEST_LABEL)


def _clear(row: ConstraintProto) -> None:
    row.copy_from(ConstraintProto())


def _set_domain(variable: IntegerVariableProto, domain: list[int]) -> None:
    variable.domain.clear()
    variable.domain.extend(domain)


def _family_of(name: str) -> str:
    """The `grant` in a name such as `grant[5]`."""
    family, _, _ = name.removesuffix("]").partition("[")
    return family or "unnamed"


def _position_in(name: str) -> int | None:
    """The 5 in a name such as `grant[5]`, if it is a number."""
    _, _, index = name.removesuffix("]").partition("[")
    return int(index) if index.isdecimal() else None
