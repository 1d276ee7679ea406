"""Whom each variable and constraint of a whole model is about. The models know only numbers."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from fastopt.exact.attempt import Attempt
from fastopt.exact.problem import Problem
from fastopt_models.data import positions_by

_INDEXED_BY = {
    "pairs": ("grant", "chosen"),
    "services": ("quota", "capacity"),
    "users": ("one_subset", "fairness", "measured", "penalty"),
    "subsets": ("choose",),
}
_INDEX_OF = {family: index for index, families in _INDEXED_BY.items() for family in families}


class Names:
    """A *family* is the variables or constraints of one name, such as `grant` or `quota`."""

    def __init__(self, problem: Problem, attempt: Attempt) -> None:
        self._problem = problem
        self._attempt = attempt
        self._labels: dict[str, list[str] | None] = {}

    def index_of(self, family: str) -> pd.DataFrame | None:
        """Row `k` has the ids of the family's member `k`. None where it has no ids."""
        if family in self._own:
            return self._own[family]
        return getattr(self, f"_{_INDEX_OF[family]}") if family in _INDEX_OF else None

    def labels_of(self, family: str) -> list[str] | None:
        if family not in self._labels:
            index = self.index_of(family)
            rows = None if index is None else zip(*(index[c].tolist() for c in index), strict=True)
            self._labels[family] = None if rows is None else [",".join(map(str, r)) for r in rows]
        return self._labels[family]

    @cached_property
    def _own(self) -> Mapping[str, pd.DataFrame]:
        return self._problem.own_indexes

    @cached_property
    def _pairs(self) -> pd.DataFrame:
        return self._problem.space.pair_table()

    @cached_property
    def _users(self) -> pd.DataFrame:
        return self._problem.space.user_table()

    @cached_property
    def _services(self) -> pd.DataFrame:
        slots = self._problem.space.slots
        round_of = self._problem.space.round_of
        table = pd.DataFrame({"service": slots.service_ids})
        if round_of is not None:
            rounds = np.zeros(slots.n_services, np.int64)
            rounds[slots.service] = round_of
            table["round"] = rounds
        return table

    @cached_property
    def _subsets(self) -> pd.DataFrame | None:
        if (columns := self._attempt.columns) is None:
            return None
        subsets = columns.subsets
        pairs = self._pairs.iloc[columns.subsets.member_pair]
        members = pairs["service"].tolist()
        if "round" in pairs:
            members = [f"{s}@{t}" for s, t in zip(members, pairs["round"], strict=True)]
        counts = columns.member_count.tolist()
        members = [s if n == 1 else f"{n}*{s}" for s, n in zip(members, counts, strict=True)]
        members_of = positions_by(subsets.member_subset)
        sets = (
            " ".join(members[m] for m in members_of.get(k, [])) for k in range(len(subsets.user))
        )
        users = self._problem.space.pairs.user_ids[subsets.user]
        return pd.DataFrame({"user": users, "subset": [f"{{{each}}}" for each in sets]})
