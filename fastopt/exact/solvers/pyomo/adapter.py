"""Reading and changing a Pyomo model."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core.base.component import Component
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.core.expr.visitor import identify_variables
from pyomo.gdp import Disjunction
from pyomo.repn import generate_standard_repn

from fastopt.core.raw_result import RawResult
from fastopt.core.requirements import Requirement
from fastopt.core.tolerances import RELATIVE_TOLERANCE, SLACK
from fastopt.exact.naming import Names
from fastopt.exact.solvers.interface import Added, Loosened, Member, Range
from fastopt.exact.solvers.pyomo.aliases import (
    Constraint,
    Expression,
    Model,
    Variable,
)
from fastopt.exact.solvers.pyomo.backend import objective_of, restated, start_from, values_kept
from fastopt.exact.solvers.pyomo.checks import holds
from fastopt.exact.solvers.pyomo.files import write_model
from fastopt.exact.solvers.pyomo.given_grants import (
    add_slack,
    deactivated,
    is_on_grants_alone,
    missed_by,
    pinned,
)
from fastopt.exact.violations import Violation
from fastopt.support.arrays import Floats, Ints
from fastopt.support.errors import InputError
from fastopt_models.pyomo.grants import require


class _Range(NamedTuple):
    """The values that a variable may take."""

    bounds: tuple[float | None, float | None]
    fixed_at: float | None

    def admits_penalty(self, penalty: float) -> bool:
        lower, upper = self.bounds
        if self.fixed_at is not None:
            upper = self.fixed_at
        least = self.fixed_at or lower or 0
        most = math.inf if upper is None else upper
        return least - SLACK <= penalty <= most + SLACK


class _Labelled(int):
    """An index that prints as ids: `grant[5]` is found by 5, and shown as `grant[ann,pub]`."""

    label: str

    def __repr__(self) -> str:
        return self.label


def _labelled(position: int, label: str) -> _Labelled:
    index = _Labelled(position)
    index.label = label
    return index


class PyomoAdapter:
    """The `ModelAdapter` for Pyomo."""

    def __init__(self, native: Model) -> None:
        self.native = native
        self._is_named = False
        # The model as it was built, against which the user's changes show.
        self._built_objective = native.objective.expr
        sums = native.component_data_objects(pyo.Expression)
        self._built_sums = [(each, each.expr) for each in sums]
        self._built_rows = ComponentSet(native.component_objects(pyo.Constraint))
        self._built_ranges = [
            (family, _range_of(next(iter(family.values()))))
            for family in native.component_objects(pyo.Var)
            if len(family)
        ]
        self._labels = ComponentMap()

    @property
    def objective(self) -> Expression:
        expression = objective_of(self.native).expr
        return -expression if self.minimises else expression

    @objective.setter
    def objective(self, expression: Expression) -> None:
        objective = objective_of(self.native)
        objective.expr = self._checked(expression)
        objective.sense = pyo.maximize

    @property
    def has_own_objective(self) -> bool:
        if self.minimises or objective_of(self.native).expr is not self._built_objective:
            return True
        return any(each.expr is not as_built for each, as_built in self._built_sums)

    @property
    def has_own_variables(self) -> bool:
        families = self.native.component_objects(pyo.Var)
        return sum(len(family) > 0 for family in families) > len(self._built_ranges)

    @property
    def minimises(self) -> bool:
        return bool(objective_of(self.native).sense == pyo.minimize)

    def weighted_sum(self, pairs: Ints, amounts: Floats) -> Expression:
        terms = zip(amounts.tolist(), pairs.tolist(), strict=True)
        return pyo.quicksum(amount * self.native.grant[pair] for amount, pair in terms)

    def require(self, requirement: Requirement) -> Added:
        label, pairs, amounts, at_least, _ = requirement
        constraint = require(self.native, pairs, amounts, at_least)
        self._label(constraint, label)
        return Added(label, constraint)

    def require_at_least(self, expression: Expression, at_least: float, label: str) -> None:
        if not hasattr(self.native, "required"):
            self.native.required = pyo.ConstraintList()
        # Pyomo refuses a constraint without variables, as on a user who can get nothing.
        body = self._checked(expression) + 0 * self.native.grant[0]
        self._label(self.native.required.add(body >= at_least), label)

    def add_variables(self, name: str, labels: list[str] | None, range_: Range) -> list[Variable]:
        domain = pyo.Integers if range_.is_whole else pyo.Reals
        index = [] if labels is None else [[*map(_labelled, range(len(labels)), labels)]]
        family = pyo.Var(*index, domain=domain, bounds=(range_.lower, range_.upper))
        self.native.add_component(name, family)
        return list(family.values())

    def values_of(self, variables: Sequence[Variable]) -> list[float]:
        """A variable that is in no constraint has no value, and any within its bounds will do."""
        return [_nearest_to_0(each) if each.value is None else each.value for each in variables]

    def check_additions(self, loose: list[object]) -> None:
        for thing in loose:
            is_adrift = isinstance(thing, Component) and thing.model() is not self.native
            if is_adrift or isinstance(thing, RelationalExpression):
                raise InputError(
                    "A constraint was made that is not part of the model. "
                    "Add it as model.native.some_name = pyo.Constraint(expr=...)."
                )
        logical = (pyo.LogicalConstraint, Disjunction)
        component = next(self.native.component_data_objects(logical, active=True), None)
        if component is not None:
            raise InputError(
                f"The solver cannot read the logical constraint {component.name}. Make it linear "
                "with pyo.TransformationFactory, or state it for solver='cpsat'."
            )

    def added(self) -> list[Added]:
        added = self.added_constraints()
        for family, as_built in self._built_ranges:
            for variable in family.values():
                if _range_of(variable) != as_built:
                    added.append(Added(_label_of_narrowed(variable), variable))
        return added

    def added_constraints(self) -> list[Added]:
        return [
            Added(self._labels.get(row) or row.name, row, row.ctype is not pyo.Constraint)
            for row in self.added_rows()
        ]

    def added_rows(self) -> list[Constraint]:
        families = self.native.component_objects((pyo.Constraint, pyo.SOSConstraint), active=True)
        added = (family for family in families if family not in self._built_rows)
        return [row for family in added for row in family.values() if row.active]

    def for_solver(self) -> Model:
        return self.native

    @contextmanager
    def counting(
        self, worth: int = 1, without: Sequence[Added] = (), quotas_are_limits: bool = False
    ) -> Iterator[Model]:
        ranges = ComponentMap(self._built_ranges)
        with restated(self.native, 1, pyo.maximize), ExitStack() as undo:
            self.objective = worth * pyo.quicksum(self.native.grant.values())
            for _, part, _ in without:
                if part.ctype is pyo.Var:
                    undo.callback(_set_range, part, _range_of(part))
                    _set_range(part, ranges[part.parent_component()])
                else:
                    undo.callback(part.activate)
                    part.deactivate()
            if quotas_are_limits:
                for row in self.native.quota.values():
                    undo.callback(row.set_value, row.expr)
                    row.set_value(row.body <= row.upper)
            yield self.native

    @contextmanager
    def aiming(self, total: Callable[[Model], Expression]) -> Iterator[Model]:
        before = set(self.native.component_map())
        try:
            with restated(self.native, 1, pyo.maximize):
                self.objective = total(self.native)
                yield self.native
        finally:
            for name in set(self.native.component_map()) - before:
                self.native.del_component(name)

    @contextmanager
    def fixing(self, grants: Floats, without: Sequence[Added]) -> Iterator[list[Violation]]:
        native = self.native
        gone = [each.key for each in without]
        if not native.grant[0].is_integer():
            # Shares may miss those rows by more than a solver allows, and have been checked.
            gone += [row for row in self._built_members() if is_on_grants_alone(row, native)]
        with (
            values_kept(native),
            deactivated(gone),
            pinned(native.grant.values(), grants.tolist()) as broken,
        ):
            yield broken

    @contextmanager
    def loosened(
        self, rows: Sequence[Added], keeps_rules: bool, penalties: Floats | None
    ) -> Iterator[Loosened]:
        native = self.native
        originals = [each.key for each in rows]
        with ExitStack() as undo:
            undo.enter_context(deactivated(self.added_rows()))
            if not keeps_rules:
                undo.enter_context(deactivated(self._built_members()))
            if penalties is not None:
                true_values = [float(penalties[account]) for account in native.penalty]
                undo.enter_context(deactivated(native.cuts.values()))
                undo.enter_context(pinned(native.penalty.values(), true_values))
            model = undo.enter_context(self.aiming(lambda model: add_slack(model, originals)))
            yield Loosened(model, lambda _: [missed_by(row) for row in originals])

    def _built_members(self) -> list[Constraint]:
        return [row for family in self._built_rows for row in family.values()]

    def holds_at(self, answer: RawResult, penalties: Floats) -> bool:
        with ExitStack() as undo:
            for account, variable in self.native.penalty.items():
                present = _range_of(variable)
                if not present.admits_penalty(penalties[account]):
                    return False
                undo.callback(_set_range, variable, present)
                variable.fix(float(penalties[account]), skip_validation=True)
            rows = (row for row in self.added_rows() if row.ctype is pyo.Constraint)
            return all(holds(row, RELATIVE_TOLERANCE) for row in rows)

    def objective_at(self, answer: RawResult, penalties: Floats | None) -> float:
        if penalties is not None:
            for account, variable in self.native.penalty.items():
                variable.set_value(float(penalties[account]), skip_validation=True)
        value = pyo.value(self.objective, exception=False)
        if value is not None:
            return float(value)
        # A variable has no value where all of its coefficients are 0, and is then dropped here.
        return float(pyo.value(generate_standard_repn(self.objective).to_expression()))

    def hold(self, grants: Floats | None, point: RawResult | None) -> None:
        if point is None:  # otherwise the solver has left its values in the model
            start_from(self.native, grants)

    def name_by(self, names: Names) -> None:
        self._is_named = True
        for family in self.native.component_objects((pyo.Var, pyo.Constraint)):
            labels = names.labels_of(family.local_name)
            if labels is not None:
                index = {k: _labelled(k, labels[k]) for k in family.index_set()}
                family.index_set().set_value(index.values())
                for position, member in family.items():
                    member._index = index[position]

    def sizes(self) -> tuple[dict[str, int], dict[str, int]]:
        return self._sizes_of(pyo.Var), self._sizes_of(pyo.Constraint)

    def variables(self) -> Iterator[Member]:
        for each in self.native.component_data_objects(pyo.Var, active=True):
            lower, upper = (each.value, each.value) if each.fixed else each.bounds
            yield _member(each, lower=lower, upper=upper, whole=each.is_integer(), value=each.value)

    def constraints(self) -> Iterator[Member]:
        for each in self.native.component_data_objects(pyo.Constraint, active=True):
            yield _member(each, text=str(each.expr).replace("  ", " "))

    def write(self, path: Path, kind: str) -> list[str]:
        return write_model(self.native, path, kind)

    def _sizes_of(self, kind: type) -> dict[str, int]:
        families = self.native.component_objects(kind, active=True)
        return {family.name: len(family) for family in families}

    def _label(self, constraint: Constraint, label: str) -> None:
        self._labels[constraint] = label
        if self._is_named:
            constraint._index = _labelled(constraint.index(), label)

    def _checked(self, expression: object) -> Expression:
        """The expression itself, unless it is no sum over this model's variables."""
        is_numeric = hasattr(expression, "is_numeric_type") and expression.is_numeric_type()
        if not (is_numeric or isinstance(expression, int | float)):
            raise InputError(
                f"A {type(expression).__name__} is no Pyomo expression. Make one from "
                "model.quality(), model.fairness(user) or model.grant(user, service)."
            )
        families = (each.parent_component() for each in identify_variables(expression))
        if any(family is None or family.model() is not self.native for family in families):
            raise InputError("The expression has variables of another model. Use this model's own.")
        return expression


def _range_of(variable: Variable) -> _Range:
    return _Range(variable.bounds, variable.value if variable.fixed else None)


def _set_range(variable: Variable, range_: _Range) -> None:
    variable.bounds = range_.bounds
    variable.fixed = range_.fixed_at is not None
    if variable.fixed:
        variable.set_value(range_.fixed_at, skip_validation=True)


def _nearest_to_0(variable: Variable) -> float:
    lower, upper = variable.bounds
    return min(
        max(0.0, -math.inf if lower is None else lower), math.inf if upper is None else upper
    )


def _label_of_narrowed(variable: Variable) -> str:
    if variable.fixed:
        return f"{variable.name} == {variable.value:g}"
    return f"the bounds of {variable.name}"


def _member(part: Variable | Constraint, **details: object) -> Member:
    index = part.index()
    position = int(index) if isinstance(index, int) else None
    return Member(part.parent_component().name, position, part.name, details)
