"""A user's Pyomo constraints, restated so that no solver's tolerance decides what meets them.

A row on whole variables goes to the solver slightly loosened, so that no solution is lost. If an
answer then breaks it, the row is stated again digit by digit, in small whole numbers.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from fastopt.core.requirements import Requirement, safely_relaxed
from fastopt.core.tolerances import WIDE, is_wide, leeway
from fastopt.exact.solvers.pyomo.aliases import (
    Constraint,
    Expression,
    Model,
    Variable,
)
from fastopt.support.arrays import Floats


class _Row(NamedTuple):
    """The amounts times the variables add up to at least `at_least`."""

    variables: Sequence[Variable]
    amounts: Floats
    at_least: float

    @property
    def reach(self) -> Floats:
        """Per variable: how far it can be from 0."""
        bounds = np.array([variable.bounds for variable in self.variables], np.float64)
        reach: Floats = np.nan_to_num(abs(bounds), nan=np.inf, posinf=np.inf).max(axis=1)
        return reach

    @property
    def is_broken(self) -> bool:
        """Whether the variables' loaded values, once rounded, break the row."""
        values = np.rint([variable.value or 0 for variable in self.variables])
        requirement = Requirement("", np.arange(len(values)), self.amounts, self.at_least)
        return not requirement.holds_for(values)

    def total(self, amounts: Sequence[float]) -> Expression:
        """The sum of the row's variables, times these amounts in place of its own."""
        terms = zip(amounts, self.variables, strict=True)
        return pyo.quicksum(amount * variable for amount, variable in terms)


class AddedRows:
    """The rows that stand in for a user's constraints, in a block of their own."""

    def __init__(self, block: Model, is_cautious: bool) -> None:
        self._block = block
        self._is_cautious = is_cautious
        block.rows = pyo.ConstraintList()
        block.carry = pyo.VarList(domain=pyo.Integers)
        self._loosened: list[tuple[_Row, Constraint]] = []
        self._widened: list[tuple[Constraint, Constraint, int]] = []
        """Each row on continuous variables that stands in, its original, and its sign."""
        self.is_delicate = False
        """Whether a row is wide, or ties continuous variables to whole ones."""

    def restate(self, constraint: Constraint) -> bool:
        """Add rows in place of the constraint where that helps. Say whether any were added."""
        lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        terms = generate_standard_repn(body, quadratic=False)
        if not (terms.is_linear() and terms.linear_vars):
            return False
        variables = terms.linear_vars
        amounts = np.array(terms.linear_coefs, np.float64)
        limits = {sign: limit for sign, limit in ((1, lower), (-1, upper)) if limit is not None}
        signs = list(limits)
        rows = [
            _Row(variables, sign * amounts, sign * (limits[sign] - terms.constant))
            for sign in signs
        ]
        largest = abs(amounts).max()
        if is_wide(largest, abs(amounts).min()):
            self.is_delicate = True
        if all(variable.is_integer() for variable in variables):
            for row in rows:
                self._add_loosened(row)
            return True

        # A solver's own tolerance covers the rounding error of all but large numbers.
        usual_leeway = leeway(0, 0)
        noise = max((leeway(row.at_least, largest) for row in rows), default=0) - usual_leeway
        if noise < usual_leeway / 10:
            return False
        self.is_delicate = True
        for sign, row in zip(signs, rows, strict=True):
            stated = self._block.rows.add(row.total(row.amounts.tolist()) >= row.at_least - noise)
            self._widened.append((stated, constraint, sign))
        return True

    def with_duals_of_the_originals(self, duals: Mapping[object, float]) -> dict[object, float]:
        of_originals = dict(duals)
        for stated, original, sign in self._widened:
            of_originals[original] = of_originals.get(original, 0) + sign * of_originals.pop(stated)
        return of_originals

    def make_exact(self) -> bool:
        """State exactly each loosened row that the loaded point breaks. Say if there were any."""
        loosened = self._loosened
        self._loosened = []
        for row, stated in loosened:
            if row.is_broken and np.isfinite(row.reach).all():
                stated.deactivate()
                self._add_in_digits(row)
            else:
                self._loosened.append((row, stated))
        return len(self._loosened) < len(loosened)

    def _add_loosened(self, row: _Row) -> None:
        amounts, at_least = safely_relaxed(row.amounts, row.at_least, row.reach, self._is_cautious)
        stated = self._block.rows.add(row.total(amounts.tolist()) >= at_least)
        self._loosened.append((row, stated))

    def _add_in_digits(self, row: _Row) -> None:
        """As in long addition: a row for each digit, with a whole variable for what it carries."""
        block = self._block
        reach = math.ceil(row.reach.sum())
        allowed = leeway(row.at_least, abs(row.amounts).max())
        scale = Fraction(2) ** math.ceil(math.log2(max(reach, 1) / allowed))
        units = [round(Fraction(amount) * scale) for amount in row.amounts.tolist()]
        least = math.floor((Fraction(row.at_least) - Fraction(allowed)) * scale - reach // 2 - 1)
        carried = 0
        while max(map(abs, units)) > WIDE:
            carry = block.carry.add()
            carry.bounds = -reach - 2, reach + 2
            digits = row.total([unit % WIDE for unit in units])
            block.rows.add(digits + carried - WIDE * carry >= least % WIDE)
            units = [unit // WIDE for unit in units]
            least = least // WIDE
            carried = carry
        block.rows.add(row.total(units) + carried >= least)


@contextmanager
def restating(model: Model, added: Sequence[Constraint], is_cautious: bool) -> Iterator[AddedRows]:
    """For a while, these constraints of the model give way to their restated rows."""
    block = pyo.Block()
    model.fastopt_rows = block
    replaced = []
    try:
        rows = AddedRows(block, is_cautious)
        for constraint in added:
            if constraint.ctype is not pyo.Constraint:
                continue
            is_restated = rows.restate(constraint)
            if is_restated:
                constraint.deactivate()
                replaced.append(constraint)
        yield rows
    finally:
        model.del_component(block)
        for constraint in replaced:
            constraint.activate()
