"""Text whose first row is data. Every reader has taken that row for a header."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from fastopt.inputs.tables.number_columns import read_numbers
from fastopt.inputs.tables.roles import HEADER
from fastopt.inputs.tables.table import Table
from fastopt.support.arrays import Floats
from fastopt.support.errors import InputError

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?|nan?", re.IGNORECASE)


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def counts_up(names: list[str]) -> bool:
    """Whether these are 0, 1, 2 or 1, 2, 3, as programs name columns that have no names."""
    return any(names == [str(k + first) for k in range(len(names))] for first in (0, 1))


def is_said_to_have_header(table: Table) -> bool:
    return table.reading.setting(table.what, HEADER) == "yes"


def may_lack_header(table: Table, *columns: int) -> bool:
    """Whether the columns of numbers have numbers for names too, or it is known to have none."""
    if not table.has_header:
        return True
    if is_said_to_have_header(table):
        return False
    if table.delimiter is None:
        return False
    all_names = [name for name in table.names if name]
    if all_names == [str(k) for k in range(len(all_names))]:  # as a program numbers its columns
        return False
    names = [table.names[column] for column in columns if table.names[column]]
    return bool(names) and all(map(is_number, names))


def with_first_row(table: Table, names: list[str]) -> Table:
    """The table with what was taken for its header as a row, under these names."""
    renamed = dict(zip(table.names, names, strict=True))
    flaws = [flaw._replace(column_name=renamed.get(flaw.column_name, "")) for flaw in table.flaws]
    if not table.has_header:
        return replace(table, names=names, flaws=flaws)
    columns = [
        pa.chunked_array([pa.array([cell]), *column.chunks])
        for cell, column in zip(table.names, table.columns, strict=True)
    ]
    return replace(
        table,
        names=names,
        columns=columns,
        place=lambda row: table.place(row - 1) if row else table.header_place,
        flaws=flaws,
        has_header=False,
    )


def numbers_in(table: Table, column: int) -> Floats | None:
    """The column's numbers without its blanks, or None if it holds anything else."""
    try:
        values = read_numbers(table, column)
    except InputError:
        return None
    return values[~np.isnan(values)]
