"""A constraint that an answer breaks, and the words for a constraint."""

import re
from typing import NamedTuple

import numpy as np

from fastopt.core.tolerances import SLACK
from fastopt.support.arrays import Ids, Numbers

_LIMIT = re.compile(r"(?P<name>.*) (?P<limit>[<>=]= [-+.\de]+)", re.DOTALL)


class Violation(NamedTuple):
    name: str
    amount: float
    """By how much it is missed, in its own units. NaN for a constraint that has no such measure."""
    limit: str = ""
    """Such as `<= 3`."""

    @classmethod
    def of(cls, label: str, amount: float) -> "Violation":
        name, limit = name_and_limit(label)
        return cls(name, amount, limit)

    @property
    def label(self) -> str:
        return f"{self.name} {self.limit}".strip()


def name_and_limit(label: str) -> tuple[str, str]:
    """The two parts of a label such as `budget <= 3`. A native constraint's has only a name."""
    match = _LIMIT.fullmatch(label)
    return (label, "") if match is None else (match["name"], match["limit"])


def violations_in(
    family: str, ids: Ids, totals: Numbers, sense: str, limits: Numbers | float
) -> list[Violation]:
    """Of the constraints `totals[k] sense limits[k]`, which are called `family[ids[k]]`."""
    limits = np.broadcast_to(limits, len(totals))
    excess = totals - limits
    missed = {"<=": excess, ">=": -excess, "==": abs(excess)}[sense]
    return [
        Violation(f"{family}[{ids[k]}]", float(missed[k]), f"{sense} {limits[k]:.12g}")
        for k in np.flatnonzero(missed >= SLACK)
    ]
