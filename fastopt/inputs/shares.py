"""A plan as a table: the share of rounds in which each user is to get each service."""

import numpy as np
import pandas as pd

from fastopt.core.pairs import Pairs
from fastopt.inputs.sources import read_table
from fastopt.inputs.tables.columns import Columns
from fastopt.inputs.tables.ids import BLANK
from fastopt.inputs.tables.known_ids import spelt_like
from fastopt.inputs.tables.number_columns import read_numbers, refuse
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.roles import ROUND, SERVICE, SHARE, USER
from fastopt.support.arrays import Floats
from fastopt.support.lookup import positions_in


class GivenShares:
    """Its ids are matched later, since the users and services can change from round to round."""

    def __init__(self, source: object, reading: Reading) -> None:
        with Columns(read_table(source, "shares", reading), "shares") as columns:
            self._has_rounds = columns.find(ROUND) is not None
            *self._id_columns, column = columns.require(USER, SERVICE, SHARE)
        self._table = table = columns.table
        self._share = share = read_numbers(table, column)
        refuse(table, column, ~((share >= 0) & (share <= 1)), "is no share. Give one from 0 to 1.")

    def of(self, pairs: Pairs) -> Floats:
        """Per pair: its share, or the mean of those of its rounds. NaN where it has none."""
        table = self._table
        codes = {}
        rows = pd.DataFrame({"share": self._share})
        for what, ids, column in zip(
            ("user", "service"), (pairs.user_ids, pairs.service_ids), self._id_columns, strict=True
        ):
            given = spelt_like(table, column, ids, what)
            refuse(table, column, given.codes == BLANK, f"is no {what}. Fill it in.")
            rows[what] = np.array(positions_in(ids, given.ids))[given.codes]
            codes[what] = given.codes
        if not self._has_rounds:
            is_repeated = pd.DataFrame(codes).duplicated().to_numpy()
            refuse(table, column, is_repeated, "is there twice for this user. Remove one row.")
        shares = rows.groupby(["user", "service"])["share"].mean()
        return shares.reindex(pd.MultiIndex.from_arrays([pairs.user, pairs.service])).to_numpy()
