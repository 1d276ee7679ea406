"""Writing a table in the format that its file's suffix names."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pyarrow as pa

from fastopt.core.options import Format
from fastopt.output.csv_writer import CsvWriter
from fastopt.output.parquet_writer import ParquetWriter
from fastopt.output.xlsx_writer import XlsxWriter
from fastopt.support.arrays import Ids, Ints
from fastopt.support.atomic import PathLike, atomic_file, check_file_path
from fastopt.support.errors import check_choice

FORMATS = get_args(Format)

_log = logging.getLogger(__name__)


def check_table_path(path: PathLike) -> None:
    """Refuse a wrong suffix or an unwritable place, before the work that would fill the file."""
    check_choice("file type", Path(path).suffix.lower(), [f".{kind}" for kind in FORMATS])
    check_file_path(path)


def write_table(frame: pd.DataFrame, path: PathLike) -> None:
    """Write a .csv, .parquet or .xlsx file, whole or not at all."""
    check_table_path(path)
    with atomic_file(path) as draft, table_writer(draft, Path(path).name) as add:
        add(frame)


def write_workbook(first: pd.DataFrame, others: Mapping[str, pd.DataFrame], path: PathLike) -> None:
    """Write an .xlsx file as `write_table` does, with further sheets by title."""
    check_table_path(path)
    with atomic_file(path) as draft, draft.open("wb") as file:
        xlsx = XlsxWriter(file, Path(path).name)
        xlsx.add(_as_arrow(first))
        for title, frame in others.items():
            xlsx.start_sheet(title)
            xlsx.add(_as_arrow(frame))
        xlsx.flush()


@contextmanager
def table_writer(
    path: Path, name: str | None = None
) -> Iterator[Callable[[pd.DataFrame | pa.Table], None]]:
    """Yield a function that adds rows to a new file. Call it at least once.

    `name` gives the format and appears in messages. By default it is the file's own.
    """
    name = name or path.name
    suffix = Path(name).suffix.lower()
    with path.open("wb") as file:
        if suffix == ".parquet":
            with closing(ParquetWriter(file)) as parquet:
                yield lambda rows: parquet.add(_as_arrow(rows))
                parquet.flush()
        elif suffix == ".xlsx":
            xlsx = XlsxWriter(file, name)
            yield lambda rows: xlsx.add(_as_arrow(rows))
            xlsx.flush()
        else:
            csv = CsvWriter(file)
            yield lambda rows: csv.add(_as_arrow(rows))
            _warn_of_guards(name, csv.guarded_ids)


def encoded(codes: Ints, ids: Ids) -> pa.DictionaryArray:
    """The column `ids[codes]` without a copy of the id in each row. A negative code is a blank."""
    indices = pa.array(codes.astype(np.int32, copy=False), mask=codes < 0)
    return pa.DictionaryArray.from_arrays(indices, pa.array(ids, pa.string()))


def _as_arrow(rows: pd.DataFrame | pa.Table) -> pa.Table:
    if not isinstance(rows, pd.DataFrame):
        return rows
    columns = [_column_of(values) for _, values in rows.items()]
    return pa.table(columns, names=[str(name) for name in rows.columns])


def _column_of(values: pd.Series) -> pa.Array:
    try:
        column = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        return pa.array(values.astype("string"))  # Mixed types, or integers beyond 64 bits.
    return column.cast(pa.string()) if pa.types.is_null(column.type) else column


def _warn_of_guards(name: str, ids: set[str]) -> None:
    if not ids:
        return
    which = f"the id {min(ids)!r}" if len(ids) == 1 else f"{len(ids):,} ids such as {min(ids)!r}"
    _log.warning(
        "%s: put an apostrophe before %s, which a spreadsheet would run as a formula. "
        "Parquet and xlsx keep every id exact.",
        name,
        which,
    )
