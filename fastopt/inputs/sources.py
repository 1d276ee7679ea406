"""Any source to a table."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fastopt.arrays import Bools
from fastopt.atomic import PathLike
from fastopt.errors import InputError
from fastopt.inputs.delimited import read_delimited
from fastopt.inputs.reading import Reading
from fastopt.inputs.table import Table

TableSource: TypeAlias = PathLike | pd.DataFrame


def read_table(source: object, what: str, reading: Reading) -> Table:
    """The table in a file or a DataFrame, without its blank rows. `what` names its purpose."""
    if isinstance(source, str | os.PathLike):
        return _without_blanks(read_delimited(read_bytes(source), os.fspath(source), reading))
    if not isinstance(source, pd.DataFrame):
        raise InputError(
            f"Cannot read {what} from a {type(source).__name__}. Give a path or table."
        )
    if source.columns.nlevels > 1:
        raise InputError(f"{what}: the columns have several levels. Keep one, with droplevel.")
    # The index comes first, as in the file that `to_csv` would write.
    index = [source.index.get_level_values(level) for level in range(source.index.nlevels)]
    columns = [(level.name, level) for level in index if level.name not in source.columns]
    return table_of(what, [*columns, *source.items()], reading)


def table_of(what: str, columns: Iterable[tuple[object, Any]], reading: Reading) -> Table:
    """A table of named sequences."""
    names, values = zip(*columns, strict=True)
    headers = ["" if name is None else str(name) for name in names]
    return Table(what, headers, [_column_of(sequence) for sequence in values], reading)


def read_bytes(path: PathLike) -> bytes:
    try:
        return Path(path).expanduser().read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def _column_of(values: Any) -> pa.ChunkedArray:
    try:
        column = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        # Mixed types, or integers beyond 64 bits: as text, they read as they would from a file.
        missing = pd.Series(list(values), dtype=object).isna().to_numpy()
        column = pa.array([str(cell) for cell in values], pa.string(), mask=missing)
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    return column if isinstance(column, pa.ChunkedArray) else pa.chunked_array([column])


def _without_blanks(table: Table) -> Table:
    """Drop blank rows, and blank columns with no name, as spreadsheets leave them."""
    verbatim = table.reading.verbatim_ids
    kept = [
        (name, column)
        for name, column in zip(table.names, table.columns, strict=True)
        if name or not _blank_cells(column, verbatim).all()
    ]
    table = replace(table, names=[name for name, _ in kept], columns=[cells for _, cells in kept])
    blank = np.ones(len(table), dtype=bool)
    for column in table.columns:
        blank &= _blank_cells(column, verbatim)
        if not blank.any():
            return table
    place = table.place
    return replace(
        table,
        columns=[column.filter(~blank) for column in table.columns],
        place=lambda row: place(int(np.flatnonzero(~blank)[row])),
    )


def _blank_cells(column: pa.ChunkedArray, verbatim: bool) -> Bools:
    empty = pc.equal(column, "")
    return np.asarray(empty if verbatim else pc.or_(empty, pc.utf8_is_space(column)), dtype=bool)
