"""What a user has added to a model."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fastopt.core.fill_limits import FillLimits
from fastopt.core.requirements import Requirement
from fastopt.core.tolerances import SLACK
from fastopt.support.arrays import Ints, Numbers


class AtMost(NamedTuple):
    """A limit on whole lists. It names users and services, since fills are not among the pairs."""

    users: Ints | None
    services: Ints | None
    pairs: Ints
    limit: float
    label: str


class OwnVariables(NamedTuple):
    """The variables that one call of `Model.variable` made."""

    keys: list[Hashable] | None
    """None for a single one."""
    members: list[object]
    stand_in_bounds: tuple[float, ...]
    """Bounds that the user did not ask for, and that the solver needs."""


@dataclass
class Additions:
    requirements: list[Requirement] = field(default_factory=list)
    at_most: list[AtMost] = field(default_factory=list)
    variables: dict[str, OwnVariables] = field(default_factory=dict)
    is_opaque: bool = False
    """Whether the user reached for the native model, whose constraints only a solver knows."""
    has_own_objective: bool = False
    reads_fairness: bool = False
    """Whether the user took an expression whose coefficients change with the capacities."""

    @property
    def has_constraints(self) -> bool:
        return self.is_opaque or bool(self.requirements)

    @property
    def needs_solver(self) -> bool:
        """Whether only the whole model knows which answers count, or what they are worth."""
        return self.is_opaque or self.has_own_objective

    @property
    def needs_presolve_off(self) -> bool:
        """Whole amounts are met or missed by a whole unit. Others can come within a tolerance."""
        return self.is_opaque or any((r.amounts % 1).any() for r in self.requirements)

    def fill_limits(self, grants: Numbers) -> FillLimits | None:
        if not (self.at_most or self.is_opaque):
            return None
        room = [each.limit + SLACK - grants[each.pairs].sum() for each in self.at_most]
        return FillLimits(
            [each.users for each in self.at_most],
            [each.services for each in self.at_most],
            np.floor(room).astype(np.int64),
            are_all_known=not self.is_opaque,
        )
