"""The three linked tables in which a ledger keeps its totals and each round."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from fastopt.support.arrays import Ids, renumbered

SHEETS = ("users", "services", "pairs")


@dataclass(frozen=True, eq=False)
class Sheets:
    """`users` and `services` are in code-point order, and `pairs` refers to their row numbers."""

    users: pd.DataFrame
    services: pd.DataFrame
    pairs: pd.DataFrame

    format_version: ClassVar[int] = 2
    """The first format of a ledger that has all of their columns."""

    @property
    def user_ids(self) -> Ids:
        return self.users["user"].to_numpy(dtype=object)

    @property
    def service_ids(self) -> Ids:
        return self.services["service"].to_numpy(dtype=object)

    def row_of(self, user: str) -> int | None:
        rows = np.flatnonzero(self.users["user"] == user)
        return int(rows[0]) if len(rows) else None

    def without(self, *users: str) -> Self:
        kept = ~self.users["user"].isin(users).to_numpy()
        pairs = self.pairs[kept[self.pairs["user"]]].reset_index(drop=True)
        pairs["user"] = renumbered(kept)[pairs["user"]]
        return replace(self, users=self.users[kept].reset_index(drop=True), pairs=pairs)
