"""Any source to a table."""

import os
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fastopt.inputs.formats.files import read_file
from fastopt.inputs.formats.header import COMMENT_PATTERN
from fastopt.inputs.formats.mappings import rating_columns
from fastopt.inputs.nesting import unnested
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.roles import ROLES_OF, key_of
from fastopt.inputs.tables.table import Table
from fastopt.support import limits
from fastopt.support.arrays import Bools
from fastopt.support.atomic import PathLike
from fastopt.support.display import counted
from fastopt.support.errors import InputError

TableSource: TypeAlias = PathLike | pd.DataFrame


@dataclass(frozen=True)
class FileAndOptions:
    """A path that brings the command line's reading flags to whichever function reads it."""

    path: PathLike
    options: Mapping[str, Any]

    def __fspath__(self) -> str:
        return os.fspath(self.path)


def reading_for(source: object, reading: Reading, ids: Callable[[], Iterable[str]]) -> Reading:
    """The options for a table that is read after the instance, whose `ids` it refers to."""
    options = source.options if isinstance(source, FileAndOptions) else {}
    return replace(reading, known_spellings=ids, **options)


def shorthands_in(file: FileAndOptions, what: str) -> dict[str, list[str]]:
    """The columns of this table that `--user-column` and the like name, by `table.role`."""
    reading = Reading(**file.options)
    shorthands = {role: reading.shorthand(role) for role in ROLES_OF[what]}
    named = {role: header for role, header in shorthands.items() if header}
    if named and not Path(file).is_fifo():  # A pipe can be read only once.
        with suppress(InputError):  # which its own reader will report
            table = read_table(file, what, reading)
            keys = {*map(key_of, [*table.names, *table.codes])}
            named = {role: header for role, header in named.items() if key_of(header) in keys}
    return {f"{what}.{role.name}": [header] for role, header in named.items()}


def opened(source: object, what: str, reading: Reading) -> object:
    """The table in a file or a DataFrame, or a NumPy file's arrays. Anything else stays as it is.

    `what` names the purpose: ratings, capacities, arrivals or users.
    """
    if isinstance(source, str | os.PathLike):
        origin = os.fspath(source)
        source = read_file(source, what, reading)
    else:
        origin = what
    if isinstance(source, np.ndarray) and source.dtype.names and source.ndim == 1:
        source = table_of(origin, [(name, source[name]) for name in source.dtype.names], reading)
    elif isinstance(source, Mapping) and what == "ratings":
        source = table_of(what, rating_columns(source, origin).items(), reading)
    elif isinstance(source, pd.DataFrame):
        source = _table_of_frame(source, what, reading)
    elif not isinstance(source, Table):
        return source
    table = unnested(source, what)
    table = replace(table, columns=[_decoded(column) for column in table.columns])
    if table.delimiter is None:
        return table
    return _with_questions(_without_comments(_without_blanks(table)))


def read_table(source: object, what: str, reading: Reading) -> Table:
    """The table in a source. Unlike `opened`, this refuses anything else."""
    table = source if isinstance(source, Table) else opened(source, what, reading)
    if isinstance(table, Table):
        return table
    if isinstance(source, str | os.PathLike):
        kind = f"array in {os.fspath(source)}"
    else:
        kind = type(source).__name__
    raise InputError(f"Cannot read {what} from the {kind}. Give a table with named columns.")


def _table_of_frame(source: pd.DataFrame, what: str, reading: Reading) -> Table:
    limits.check_pairs(what, len(source))
    limits.check_cells(what, source.size)
    if source.columns.nlevels > 1:
        raise InputError(f"{what}: the columns have several levels. Keep one, with droplevel.")
    # The index comes first, as in the file that `to_csv` would write.
    index = [source.index.get_level_values(level) for level in range(source.index.nlevels)]
    columns = [(level.name, level) for level in index if level.name not in source.columns]
    return table_of(what, [*columns, *source.items()], reading)


def table_of(
    what: str, columns: Iterable[tuple[object, Collection[object]]], reading: Reading
) -> Table:
    """A table of named sequences."""
    names, values = zip(*columns, strict=True)
    headers = ["" if name is None else str(name) for name in names]
    return Table(what, headers, [_column_of(sequence) for sequence in values], reading)


def _column_of(values: Collection[object]) -> pa.ChunkedArray:
    try:
        column = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        # Mixed types, or integers beyond 64 bits: as text, they read as they would from a file.
        missing = pd.Series(list(values), dtype=object).isna().to_numpy()
        column = pa.array([str(cell) for cell in values], pa.string(), mask=missing)
        if any(isinstance(cell, list | tuple | dict | np.ndarray) for cell in values):
            column = pa.StructArray.from_arrays([column], ["mixed types"])  # Neither id nor number.
    return _decoded(column if isinstance(column, pa.ChunkedArray) else pa.chunked_array([column]))


def _decoded(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column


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
    return table.keep(~blank)


def _without_comments(table: Table) -> Table:
    """Drop the rows that start with `# `, and have nothing in their other cells."""
    if table.reading.verbatim_ids or len(table.columns) < 2:
        return table
    first, *others = table.columns
    if not pc.any(pc.starts_with(first, "#")).as_py():
        return table
    is_marked = np.asarray(pc.match_substring_regex(first, COMMENT_PATTERN), dtype=bool)
    is_bare = np.all([_blank_cells(column, verbatim=False) for column in others], axis=0)
    is_comment = is_marked & is_bare
    is_doubtful = is_marked & ~is_bare
    if is_doubtful.any():
        row = int(is_doubtful.argmax())
        table.note(
            f"warning: {table.unit} {table.place(row)} starts with '#', but fills its cells "
            "and was read as a row. Remove it if it is a comment."
        )
    if is_comment.any():
        table.note(f"skipped {counted(int(is_comment.sum()), 'comment')}.")
    return table.keep(~is_comment)


def _with_questions(table: Table) -> Table:
    """A Qualtrics export with its questions as the header. Any other table is left as it is.

    Its header has codes. The questions are in the next row, and in CSV a row of import ids follows.
    """
    if len(table) < 2:
        return table
    has_ids = any(column[1].as_py().startswith('{"ImportId"') for column in table.columns)
    has_start_date = table.names[0] == "StartDate" and table.columns[0][0].as_py() == "Start Date"
    if not (has_ids or has_start_date):
        return table
    texts = (" ".join(column[0].as_py().split()) for column in table.columns)
    questions = [text or code for text, code in zip(texts, table.names, strict=True)]
    renamed = dict(zip(table.names, questions, strict=True))
    flaws = [flaw._replace(column_name=renamed[flaw.column_name]) for flaw in table.flaws]
    table = replace(table, names=questions, codes=table.names, flaws=flaws)
    header_rows = 2 if has_ids else 1
    return table.keep(np.arange(len(table)) >= header_rows)


def _blank_cells(column: pa.ChunkedArray, verbatim: bool) -> Bools:
    empty = pc.equal(column, "")
    return np.asarray(empty if verbatim else pc.or_(empty, pc.utf8_is_space(column)), dtype=bool)
