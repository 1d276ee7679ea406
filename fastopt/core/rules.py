"""The rules of `assign` that stand beside the capacities."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fastopt.support.arrays import Ids, Ints, freeze

LABEL_SEPARATOR = "; "


@dataclass(frozen=True, eq=False)
class Rules:
    """Each array has an entry for each service. A blank text, or 0, sets no rule."""

    minimum: Ints
    clash: Ids
    """Its labels, joined by `LABEL_SEPARATOR`."""
    pool: Ids
    pool_capacity: Ints
    fault: str = ""
    """Why the columns could not be read. Only `assign` needs them, so only it complains."""

    def __post_init__(self) -> None:
        freeze(self.minimum, self.clash, self.pool, self.pool_capacity)

    @classmethod
    def none(cls, services: int, fault: str = "") -> "Rules":
        blank = np.full(services, "", dtype=object)
        zero = np.zeros(services, np.int64)
        return cls(zero, blank, blank, zero, fault)

    def of_services(self, positions: Ints) -> "Rules":
        """In this order. A position past the last stands for a service without rules."""
        at = np.minimum(positions, len(self.minimum))
        columns = (self.minimum, 0), (self.clash, ""), (self.pool, ""), (self.pool_capacity, 0)
        minimum, clash, pool, capacity = (np.append(own, blank)[at] for own, blank in columns)
        return Rules(minimum, clash, pool, capacity, self.fault)

    def table(self) -> pd.DataFrame:
        """The columns that set any rule, as a sheet has them."""
        columns = {}
        if self.minimum.any():
            columns["minimum"] = pd.Series(self.minimum)
        if (self.clash != "").any():
            columns["clash"] = pd.Series(self.clash)
        if (is_pooled := self.pool != "").any():
            capacity = pd.Series(self.pool_capacity, dtype="Int64").where(is_pooled)
            columns |= {"pool": pd.Series(self.pool), "pool_capacity": capacity}
        return pd.DataFrame(columns, index=range(len(self.minimum)))

    @cached_property
    def pools(self) -> tuple[Ids, Ints, Ints]:
        """The pools' names and capacities, and per service its pool, or -1."""
        names, first, pool = np.unique(self.pool, return_index=True, return_inverse=True)
        blanks = int((names == "").sum())
        return names[blanks:], self.pool_capacity[first[blanks:]], pool - blanks

    @cached_property
    def labels(self) -> list[list[str]]:
        return [text.split(LABEL_SEPARATOR) if text else [] for text in self.clash]
