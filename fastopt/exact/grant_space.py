"""The variables that every exact problem has: how often each pair is granted, under quotas."""

from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
import pandas as pd

from fastopt.core.pairs import Pairs
from fastopt.core.tolerances import SLACK
from fastopt.exact.violations import Violation, violations_in
from fastopt.support.arrays import Floats, Ids, Ints, Numbers, sum_by
from fastopt.support.errors import InputError
from fastopt_models.data import Market

Grants: TypeAlias = Numbers
"""Per pair, how often it is granted."""


@dataclass(frozen=True, eq=False)
class GrantSpace:
    pairs: Pairs
    slots: Pairs
    """The pairs by what has a quota. That is a service or, in hindsight, a service in one round."""
    quota: Ints
    """Per slot."""
    quality_per_grant: Floats
    most_grants: int = 1
    """How often one pair can be granted."""
    is_integral: bool = True
    quotas_are_limits: bool = False
    """Whether a slot may hand out less than its quota."""
    round_of: Ints | None = None
    """Per pair, its round, where the pairs are those of several different rounds."""

    @classmethod
    def of_one_round(cls, pairs: Pairs, quota: Ints, quotas_are_limits: bool = False) -> Self:
        return cls(pairs, pairs, quota, pairs.value, quotas_are_limits=quotas_are_limits)

    @property
    def market(self) -> Market:
        """The space as the declarative models take it."""
        return Market(self.slots.user, self.slots.service, self.quality_per_grant, self.quota)

    def best_quality(self) -> float:
        """The quality of `ilp`, which needs no solver."""
        value = self.quality_per_grant
        best = self.slots.best_per_service(value, self.quota // self.most_grants)
        return self.most_grants * float(value[best].sum())

    def handed_out(self, grants: Grants) -> Floats:
        """Per slot."""
        return sum_by(self.slots.service, grants, self.slots.n_services)

    def missed_quota(self, grants: Grants, rounding: float = 0) -> str:
        """A quota that these grants break, and by how much. Empty if they break none.

        `rounding` is how far each share may be from its true value.
        """
        slots = self.slots
        excess = self.handed_out(grants) - self.quota
        allowed = SLACK + rounding * slots.demand
        is_broken = excess >= allowed
        if not (is_broken.any() or self.quotas_are_limits):
            is_broken = excess <= -allowed
        if not is_broken.any():
            return ""
        slot = (abs(excess) * is_broken).argmax()
        quota = self.quota[slot]
        got = f"{quota + excess[slot]:.9g} grants"
        if self.round_of is not None:
            got += f" in round {self.round_of[slots.service == slot][0]}"
        return f"{slots.service_ids[slot]} has {got}, and its quota is {quota:g}"

    def violations(self, grants: Grants) -> list[Violation]:
        """Of the grants' own range, and of the quotas."""
        pairs = self.pairs
        allowed = np.clip(np.rint(grants) if self.is_integral else grants, 0, self.most_grants)
        kind = "whole, " if self.is_integral else ""
        out_of_range = [
            Violation(
                f"grant[{pairs.user_ids[pairs.user[k]]},{pairs.service_ids[pairs.service[k]]}]",
                float(abs(grants[k] - allowed[k])),
                f"{kind}0 to {self.most_grants}",
            )
            for k in np.flatnonzero(abs(grants - allowed) >= SLACK)
        ]
        family, sense = ("capacity", "<=") if self.quotas_are_limits else ("quota", "==")
        handed_out = self.handed_out(grants)
        return out_of_range + violations_in(family, self._slot_ids, handed_out, sense, self.quota)

    @property
    def _slot_ids(self) -> Ids:
        slots = self.slots
        if self.round_of is None:
            return slots.service_ids
        rounds = np.zeros(slots.n_services, np.int64)
        rounds[slots.service] = self.round_of
        ids: Ids = slots.service_ids + "," + rounds.astype(str).astype(object)
        return ids

    def pair_table(self) -> pd.DataFrame:
        """Per pair: user, service and, in hindsight, round."""
        pairs = self.pairs
        user = pairs.user_ids[pairs.user]
        service = pairs.service_ids[pairs.service]
        table = pd.DataFrame({"user": user, "service": service})
        return table if self.round_of is None else table.assign(round=self.round_of)

    def user_table(self) -> pd.DataFrame:
        return pd.DataFrame({"user": self.pairs.user_ids})

    def grants_in(self, table: pd.DataFrame, what: str = "start") -> Grants:
        """The grants in rows of user and service, and perhaps of round and share."""
        own = self.pair_table()
        keys = [name for name in own if name in table]
        given = table[keys].astype({"user": str, "service": str})
        if len(keys) < len(own.columns):
            raise InputError(f"Attendance varies, so the {what} needs the column round. Add it.")
        # Fills and absent users are not among the pairs.
        pair = pd.MultiIndex.from_frame(own).get_indexer(pd.MultiIndex.from_frame(given))
        if len(pair) and (pair < 0).all():
            raise InputError(
                f"The {what} has none of this model's pairs. Give one of the same instance."
            )
        amount = table["share"].to_numpy() if "share" in table else np.ones(len(table))
        grants = sum_by(pair[pair >= 0], amount[pair >= 0], len(own))
        is_averaged = not (self.is_integral or "round" in own) and "round" in table
        return grants / table["round"].nunique() if is_averaged and len(table) else grants
