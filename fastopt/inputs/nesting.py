"""Giving each entry its own row, in tables with a list in each, such as recommendations."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastopt.inputs.tables.roles import CAPACITY, RANK, RATING, ROUND, SERVICE, TELLING, USER, Role
from fastopt.inputs.tables.table import Table, listed
from fastopt.support import limits
from fastopt.support.arrays import Ints, offsets_of, positions_within

_NEEDED = {
    "ratings": (USER, SERVICE),
    "capacities": (SERVICE, CAPACITY),
    "arrivals": (ROUND, USER),
    "users": (USER,),
    **dict.fromkeys(("lists", "fixed", "barred", "keep"), (USER, SERVICE)),
}
_RECOMMENDATIONS = Role("service", ("recommendation rec",))


def unnested(table: Table, what: str) -> Table:
    """Spread the lists that hold the `what`. An empty list leaves a row of blanks."""
    columns = list(zip(table.names, table.columns, strict=True))
    flat = [name for name, cells in columns if not _is_list(cells.type)]
    if all(any(map(role.fits, flat)) for role in _NEEDED.get(what, ())):
        return table
    named = table.reading.headers(what, *TELLING)
    lists = {name: cells for name, cells in columns if _holds_entries(name, cells.type, named)}
    if not lists:
        return table
    lengths = _common_lengths(table, lists)
    rows = np.maximum(lengths, 1)
    limits.check_pairs(table.origin, int(rows.sum()))
    parent = np.repeat(np.arange(len(table)), rows)
    position = positions_within(offsets_of(rows))
    is_empty = lengths[parent] == 0
    entry = pa.array(offsets_of(lengths)[parent] + position, mask=is_empty)
    spread = [(name, cells.take(parent)) for name, cells in columns if name in flat]
    for name, cells in lists.items():
        spread += _fields(name, pc.list_flatten(cells).take(entry))
    if what == "ratings" and not _has_order(table, [name for name, _ in spread]):
        spread.append((RANK.name, pa.chunked_array([pa.array(position + 1, mask=is_empty)])))
    return replace(
        table,
        names=[name for name, _ in spread],
        columns=[cells for _, cells in spread],
        place=lambda row: table.place(int(parent[row])),
    )


def _has_order(table: Table, names: list[str]) -> bool:
    """Whether an option or one of these headers gives the ratings a score or a rank."""
    if table.reading.headers("ratings", RATING, RANK):
        return True
    return any(RATING.fits(name) or RANK.fits(name) for name in names)


def _is_list(kind: pa.DataType) -> bool:
    tests = (pa.types.is_list, pa.types.is_large_list, pa.types.is_fixed_size_list)
    return any(test(kind) for test in tests)


def _holds_entries(name: str, kind: pa.DataType, named: set[str]) -> bool:
    if not _is_list(kind):
        return False
    entry = kind.value_type
    names = [name, *(field.name for field in entry)] if pa.types.is_struct(entry) else [name]
    is_known = any(role.fits(each) for each in names for role in (*TELLING, _RECOMMENDATIONS))
    return is_known or not named.isdisjoint(names)


def _common_lengths(table: Table, lists: dict[str, pa.ChunkedArray]) -> Ints:
    lengths = np.array([pc.list_value_length(cells).fill_null(0) for cells in lists.values()])
    uneven = np.flatnonzero((lengths != lengths[0]).any(axis=0))
    if len(uneven):
        message = f"the lists {listed(lists)} differ in length. Give each the same entries."
        raise table.fault(message, uneven[0])
    return np.asarray(lengths[0], dtype=np.int64)


def _fields(name: str, entries: pa.ChunkedArray) -> list[tuple[str, pa.ChunkedArray]]:
    if pa.types.is_struct(entries.type):
        return list(zip((field.name for field in entries.type), entries.flatten(), strict=True))
    return [(SERVICE.name if _RECOMMENDATIONS.fits(name) else name, entries)]
