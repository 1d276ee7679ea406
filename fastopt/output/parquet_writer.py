"""Parquet, written in row groups as the rows come."""

from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

# Small tables are gathered first, since every row group stays in the footer, and so in memory.
_GROUP_BYTES = 1 << 24
_GROUP_TABLES = 1000
_GROUP_ROWS = 1 << 23


class ParquetWriter:
    """Writes Arrow tables as the rows of one Parquet file. End with `flush` and `close`."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._writer: pq.ParquetWriter | None = None
        self._waiting: list[pa.Table] = []
        self._waiting_bytes = 0

    def add(self, table: pa.Table) -> None:
        self._waiting.append(table)
        self._waiting_bytes += table.nbytes
        if self._waiting_bytes >= _GROUP_BYTES or len(self._waiting) >= _GROUP_TABLES:
            self.flush()

    def flush(self) -> None:
        if not self._waiting:
            return
        table = pa.concat_tables(self._waiting)
        if self._writer is None:
            # Without Arrow's own schema in the file, encoded ids read back as plain text.
            self._writer = pq.ParquetWriter(self._file, table.schema, store_schema=False)
        self._writer.write_table(table, row_group_size=_GROUP_ROWS)
        self._waiting = []
        self._waiting_bytes = 0

    def close(self) -> None:
        if self._writer is not None:
            self._writer.close()
