"""Parquet: one file, or the folder of parts that Spark writes."""

from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from fastopt.inputs.formats.packing import damaged, read_bytes
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.table import Table, counting_from
from fastopt.support import limits
from fastopt.support.errors import InputError

# Arrow's own errors derive from these, and spoiled pandas metadata raises them too.
_ERRORS = (ValueError, LookupError, TypeError, NotImplementedError, OSError)
_WATCHED_ROWS = 4096
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def read_parquet(data: bytes, origin: str, reading: Reading) -> Table:
    (table,) = _read_parts({origin: data}, origin)
    return _table_of(table, origin, reading)


def read_parquet_folder(folder: Path, origin: str, reading: Reading) -> Table:
    paths = [
        path
        for path in sorted(folder.rglob("*.parquet"))
        if path.is_file() and not any(part[0] in "._" for part in path.relative_to(folder).parts)
    ]
    if not paths:
        raise InputError(f"{origin} is a folder with no .parquet parts in it. Name a file.")
    limits.check_file_size(origin, sum(path.stat().st_size for path in paths))
    parts = _read_parts({str(path): read_bytes(path) for path in paths}, origin)
    parts = [
        _with_partitions(part, path.relative_to(folder))
        for part, path in zip(parts, paths, strict=True)
    ]
    for part, path in zip(parts, paths, strict=True):
        if sorted(part.column_names) != sorted(parts[0].column_names):
            raise InputError(f"{path} has other columns than {paths[0]}. Name one file or table.")
    try:
        return _table_of(pa.concat_tables(parts, promote_options="default"), origin, reading)
    except pa.ArrowException as error:
        raise InputError(f"{origin}: the parts differ ({error}). Export them again.") from None


def _table_of(table: pa.Table, origin: str, reading: Reading) -> Table:
    return Table(origin, table.column_names, table.columns, reading, "row", counting_from(1))


def _read_parts(parts: dict[str, bytes], origin: str) -> list[pa.Table]:
    """Read each part, once the footers have shown the whole to be within the limits."""
    files = {}
    tables = []
    name = origin  # The part at hand, which an error names.
    rows = 0
    cells = 0
    size = 0
    try:
        for name, data in parts.items():
            file = _open(data)
            files[name] = file
            groups = [file.metadata.row_group(n) for n in range(file.num_row_groups)]
            size += sum(group.total_byte_size for group in groups)
            limits.check_unpacked_size(origin, size)
            lengths = _column_lengths(file, groups)
            rows += max(lengths, default=0)
            cells += sum(lengths)
            limits.check_pairs(origin, rows)
            limits.check_cells(origin, cells)
        for name in parts:
            table = _index_first(_read(files[name], parts[name], origin))
            table.validate(full=True)
            tables.append(table)
    except InputError:
        raise
    except _ERRORS as error:
        raise damaged(name, "Parquet", error) from None
    chunks = (chunk for table in tables for column in table.columns for chunk in column.chunks)
    limits.check_unpacked_size(origin, sum(map(_decoded_size, chunks)))
    return tables


def _open(data: bytes) -> pq.ParquetFile:
    # Text stays encoded for now, since one long value can stand for a billion rows.
    schema = pq.read_metadata(pa.BufferReader(data)).schema
    texts = [leaf.path for leaf in schema if leaf.physical_type == "BYTE_ARRAY"]
    return pq.ParquetFile(
        pa.BufferReader(data), read_dictionary=texts, page_checksum_verification=True
    )


def _read(file: pq.ParquetFile, data: bytes, origin: str) -> pa.Table:
    try:
        return file.read()
    except _ERRORS:
        # Delta-encoded text cannot stay encoded, so watch it grow. Real damage fails again.
        plain = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
        batches = []
        size = 0
        for batch in plain.iter_batches(_WATCHED_ROWS):
            size += batch.nbytes
            limits.check_unpacked_size(origin, size)
            batches.append(batch)
        return pa.Table.from_batches(batches, plain.schema_arrow)


def _column_lengths(file: pq.ParquetFile, groups: list[pq.RowGroupMetaData]) -> list[int]:
    """How many values each column holds, counting every entry of a list."""
    leaves = list(file.schema)
    if not any(leaf.max_repetition_level for leaf in leaves):
        return [sum(group.num_rows for group in groups)] * len(leaves)
    # On a damaged footer `group.column` aborts the process. A scan raises, and keeps nothing.
    file.scan_contents()
    return [sum(group.column(n).num_values for group in groups) for n in range(len(leaves))]


def _decoded_size(values: pa.Array) -> int:
    if pa.types.is_dictionary(values.type):
        return pc.sum(pc.binary_length(values.dictionary).take(values.indices)).as_py() or 0
    if pa.types.is_struct(values.type):
        return sum(map(_decoded_size, values.flatten()))
    if hasattr(values, "values"):  # a list of any kind
        return _decoded_size(values.values)
    return int(values.nbytes)


def _index_first(table: pa.Table) -> pa.Table:
    """Put a pandas index where `to_csv` would. Parquet has it last, or only in the metadata."""
    indexes = (table.schema.pandas_metadata or {}).get("index_columns", [])
    for position, index in enumerate(indexes):
        if isinstance(index, dict):
            span = range(index["start"], index["stop"], index["step"])
            if len(span) == len(table) and index["name"] not in table.column_names:
                numbers = pa.array(np.arange(span.start, span.stop, span.step))
                table = table.add_column(position, str(index["name"] or ""), numbers)
        elif index in table.column_names:
            name = "" if index.startswith("__index_level_") else index
            table = table.drop_columns(index).add_column(position, name, table[index])
    return table


def _with_partitions(table: pa.Table, path: Path) -> pa.Table:
    """Add the columns that a path such as `round=3/part-0.parquet` stands for, as text."""
    for folder in path.parent.parts:
        name, equals, value = folder.partition("=")
        if equals and name not in table.column_names:
            cell = pa.scalar(None if value == _NULL_PARTITION else unquote(value), pa.string())
            table = table.append_column(name, pa.repeat(cell, len(table)))
    return table
