"""A plan as a table: the share of rounds in which each user is to get each service."""

import pandas as pd

from fastopt.core.pairs import Pairs
from fastopt.inputs.sources import read_table
from fastopt.inputs.tables.columns import Columns
from fastopt.inputs.tables.ids import IdColumn
from fastopt.inputs.tables.known_ids import spelt_like
from fastopt.inputs.tables.number_columns import read_numbers, refuse
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.roles import PERIOD, ROUND, SERVICE, SHARE, USER
from fastopt.support.arrays import Floats, Ids
from fastopt.support.lookup import positions_in


class GivenShares:
    """A table of shares. Its ids are matched later, since they can change from round to round."""

    def __init__(self, source: object, reading: Reading) -> None:
        with Columns(read_table(source, "shares", reading), "shares") as columns:
            self.has_rounds = columns.find(ROUND) is not None
            self.has_periods = columns.find(PERIOD) is not None
            self._user_column, self._service_column, column = columns.require(USER, SERVICE, SHARE)
        self._table = columns.table
        self._share = read_numbers(self._table, column)
        is_share = (self._share >= 0) & (self._share <= 1)
        refuse(self._table, column, ~is_share, "is no share. Give one from 0 to 1.")

    def of(self, pairs: Pairs) -> Floats:
        """Each pair's share, or the mean of those of its rounds. NaN where it has none."""
        users = self._ids(self._user_column, pairs.user_ids, "user")
        services = self._ids(self._service_column, pairs.service_ids, "service")
        if not self.has_rounds:
            codes = pd.DataFrame({"user": users.codes, "service": services.codes})
            message = "is there twice for this user. Remove one row."
            refuse(self._table, self._service_column, codes.duplicated().to_numpy(), message)
        user = positions_in(pairs.user_ids, users.ids)[users.codes]
        service = positions_in(pairs.service_ids, services.ids)[services.codes]
        rows = pd.DataFrame({"share": self._share, "user": user, "service": service})
        shares = rows.groupby(["user", "service"])["share"].mean()
        return shares.reindex(pd.MultiIndex.from_arrays([pairs.user, pairs.service])).to_numpy()

    def _ids(self, column: int, known: Ids, what: str) -> IdColumn:
        ids = spelt_like(self._table, column, known, what)
        refuse(self._table, column, ids.blank, f"is no {what}. Fill it in.")
        return ids
