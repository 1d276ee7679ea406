"""A user's linear constraint on the grants."""

import math
from typing import NamedTuple

import numpy as np

from fastopt.core.tolerances import MARGIN, SLACK, is_wide, leeway
from fastopt.support.arrays import Floats, Ints, Numbers

# A solver's own tolerance comes on top of the leeway that it is given.
_LEEWAYS_ACCEPTED = 4


class Requirement(NamedTuple):
    """The amounts of the granted pairs add up to at least `at_least`."""

    label: str
    pairs: Ints
    amounts: Floats
    at_least: float
    is_on_shares: bool = False

    @property
    def leeway(self) -> float:
        return leeway(self.at_least, float(abs(self.amounts).max(initial=0)))

    def shortfall(self, grants: Numbers) -> float:
        return self.at_least - math.fsum(self.amounts * grants[self.pairs])

    def holds_on_every_route(self, grants: Numbers) -> bool:
        """Only such an answer refutes a claim: one at the edge of the leeway may be cut off."""
        return self.shortfall(grants) <= self.leeway / 2

    def holds_for(self, grants: Numbers) -> bool:
        missed = self.shortfall(grants)
        slack = SLACK if self.is_on_shares else 0
        return missed <= 0 or missed <= _LEEWAYS_ACCEPTED * self.leeway + slack


def safely_relaxed(
    amounts: Floats, at_least: float, reach: Floats | float, is_cautious: bool = False
) -> tuple[Floats, float]:
    """A row on whole variables, of which no floating-point solver will cut off a solution.

    `reach` is how far each variable can be from 0. An answer may still break the row as it was.
    `is_cautious` loosens any row with fractions as much as a wide one.
    """
    size = abs(amounts)
    largest = float(size.max(initial=0))
    at_least -= leeway(at_least, largest)
    has_fractions = bool((amounts % 1).any())
    if not (is_wide(largest, size[size > 0].min(initial=1)) or (is_cautious and has_fractions)):
        return amounts, at_least if has_fractions else math.ceil(at_least)
    is_tiny = (size < MARGIN * largest) & np.isfinite(reach)
    at_least -= MARGIN * largest + float(size @ np.where(is_tiny, reach, 0))
    scale = 2.0 ** -math.ceil(math.log2(largest))
    return amounts * ~is_tiny * scale, at_least * scale
