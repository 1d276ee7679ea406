"""Which group each user belongs to."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from fastopt.inputs.sources import read_table, reading_for, table_of
from fastopt.inputs.tables.columns import Columns
from fastopt.inputs.tables.ids import read_ids
from fastopt.inputs.tables.known_ids import spelt_like
from fastopt.inputs.tables.number_columns import refuse
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.roles import GROUP, USER
from fastopt.inputs.tables.table import listed
from fastopt.support.arrays import Ids
from fastopt.support.lookup import positions_in
from fastopt.support.measure_table import NO_GROUP


def read_groups(source: object, user_ids: Ids, reading: Reading) -> Ids:
    """Each user's group. A table of two columns may call its groups anything."""
    if isinstance(source, Mapping | pd.Series):
        named = dict(source.items())
        reading = replace(reading, columns=None)
        source = table_of("groups", [("user", [*named]), ("group", [*named.values()])], reading)
    reading = reading_for(source, reading, lambda: user_ids)
    with Columns(read_table(source, "groups", reading), "groups") as columns:
        has_user = bool(columns.called(USER))
        user_column, column = columns.require(
            USER, GROUP, by_elimination=has_user, known={USER: user_ids, GROUP: ()}
        )
    table = columns.table
    users = spelt_like(table, user_column, user_ids, "user")
    groups = read_ids(table, column)
    user = np.append(positions_in(user_ids, users.ids), -1)[users.codes]
    known = user >= 0
    if not known.any():
        raise table.fault(f"it has none of the users, such as {listed(user_ids)}. Correct the ids.")
    group = np.full(len(user_ids) + 1, -1)  # The last entry takes the rows of unknown users.
    group[user[::-1]] = groups.codes[::-1]  # Backwards, so that each user's first row wins.
    clashes = known & (group[user] != groups.codes)
    refuse(table, column, clashes, "is this user's second group. Give each user one.")
    if strangers := np.count_nonzero(~known):
        table.note(f"{strangers:,} of {len(table):,} rows name other users, and were skipped.")
    names: Ids = np.array([*groups.ids, NO_GROUP], dtype=object)[group[:-1]]
    return names
