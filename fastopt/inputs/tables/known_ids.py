"""A column whose ids must be among those of the ratings."""

import numpy as np

from fastopt.inputs.tables.ids import BLANK, IdColumn, overlap, read_ids, tidied
from fastopt.inputs.tables.lookalikes import near_matches
from fastopt.inputs.tables.number_columns import refuse
from fastopt.inputs.tables.table import Table
from fastopt.support.arrays import Bools, Ids, Ints
from fastopt.support.lookup import positions_in


def spelt_like(table: Table, column: int, known: Ids, what: str) -> IdColumn:
    """The ids as written where those are all known, and otherwise tidied."""
    ids = read_ids(table, column, clean=False)
    if overlap(ids, known) == len(ids.ids):
        return ids
    unguarded = ids.unguarded()  # as fastopt writes CSV
    if overlap(unguarded, known) == len(ids.ids):
        return unguarded
    return tidied(table, read_ids(table, column), what, known)


def read_known(
    table: Table,
    column: int,
    known: Ids,
    counted: Bools | None = None,
    where: str = "the ratings",
    what: str = "user",
    other_cure: str = "",
) -> Ints:
    """Each row's id as a position in `known`, or `BLANK` where it is not `counted`."""
    ids = spelt_like(table, column, known, what)
    codes = ids.codes if counted is None else np.where(counted, ids.codes, BLANK)
    positions = np.append(positions_in(known, ids.ids), BLANK)[codes]
    unknown = (positions < 0) & (codes != BLANK)
    cure = "Correct the id"
    if where == "the ratings" and what == "user":
        cure += ", or list the user in the ratings (the service and rating may be blank)"
    alike = near_matches(ids.ids[codes[unknown][:1]], known)
    refuse(table, column, unknown, f"is not a {what} in {where}.{alike} {cure}.{other_cure}")
    return positions


def read_open(
    table: Table, column: int, known: Ids, what: str, counted: Bools | None = None
) -> tuple[Ids, Ints]:
    """The known ids followed by the others, and each row's position there, or `BLANK`.

    An id that only looks like a known one is an error, since it is likelier a slip than new.
    """
    ids = spelt_like(table, column, known, what)
    codes = ids.codes if counted is None else np.where(counted, ids.codes, BLANK)
    position = np.append(positions_in(known, ids.ids), BLANK)
    new = np.unique(codes[(codes != BLANK) & (position[codes] < 0)])
    if alike := near_matches(ids.ids[new], known):
        raise table.fault(f"a {what} is unknown.{alike} Correct the id, or remove the row.")
    position[new] = len(known) + np.arange(len(new))
    return np.append(known, ids.ids[new]), position[codes]
