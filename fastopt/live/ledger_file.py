"""What a ledger's file holds: a line for each round, and Parquet tables, all with checksums.

`PRAGMA application_id` is FAST. `PRAGMA user_version` is the format's version, and a release
refuses one that is too new for it. It is 2 for a ledger of places, and 3 for one of lists. Lists in
format 1 lack the users' sums of value, and become format 3 when they are next written to.

A row of `rounds` has a round's number and id, its settings, digests of its input, and its figures.
A row of `frames` has one table of one round: users, services, pairs, and perhaps amended. Round 0
is the totals. `Totals` and `RoundRecord` list the columns, and for places `PlaceTotals` and
`PlaceRecord` do. Every row has a CRC-32.
"""

import json
import sqlite3
import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from fastopt.core.sheets import SHEETS, Sheets

_Sheets = TypeVar("_Sheets", bound=Sheets)

TOTALS = 0
"""The round number under which the running totals are filed."""

TABLES = (
    """CREATE TABLE rounds (
        number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE,
        details TEXT NOT NULL, checksum INTEGER NOT NULL)""",
    """CREATE TABLE frames (
        round INTEGER NOT NULL, name TEXT NOT NULL,
        checksum INTEGER NOT NULL, parquet BLOB NOT NULL, PRIMARY KEY (round, name))""",
)


class Entry(NamedTuple):
    """A round's line in the ledger: what went in, and the figures that came out, both as JSON."""

    number: int
    id: str
    inputs: dict[str, Any]
    figures: dict[str, Any]


class LedgerFile:
    """One open transaction. Damage that it finds is raised as SQLite's own would be."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._execute = connection.execute

    @property
    def last_number(self) -> int:
        """The number of the last round, or 0 where there is none."""
        query = "SELECT (SELECT max(number) FROM rounds), (SELECT max(round) FROM frames)"
        in_rounds, in_frames = (number or 0 for number in self._execute(query).fetchone())
        if in_rounds != in_frames:
            raise sqlite3.DatabaseError("part of the last round is missing")
        return int(in_rounds)

    @property
    def revision(self) -> object:
        """A token of the ledger's state, which differs once the totals have changed."""
        sums = self._execute("SELECT checksum FROM frames WHERE round = ? ORDER BY name", [TOTALS])
        return self.last_number, sums.fetchall()

    def entries(self) -> list[Entry]:
        return [_entry(*row) for row in self._execute("SELECT * FROM rounds ORDER BY number")]

    def entry(self, round_id: str | None) -> Entry | None:
        """The round of that id. With no id, the last one."""
        if round_id is None:
            found = self._execute("SELECT * FROM rounds WHERE number = ?", [self.last_number])
        else:
            found = self._execute("SELECT * FROM rounds WHERE id = ?", [round_id])
        row = found.fetchone()
        return None if row is None else _entry(*row)

    def add(self, entry: Entry) -> None:
        details = json.dumps({"inputs": entry.inputs, "figures": entry.figures}, allow_nan=False)
        row = entry.number, entry.id, details
        self._execute("INSERT INTO rounds VALUES (?, ?, ?, ?)", [*row, _row_checksum(*row)])

    def delete(self, number: int) -> None:
        self._execute("DELETE FROM rounds WHERE number = ?", [number])
        self._execute("DELETE FROM frames WHERE round = ?", [number])

    def has(self, number: int, name: str) -> bool:
        query = "SELECT 1 FROM frames WHERE round = ? AND name = ?"
        return self._execute(query, [number, name]).fetchone() is not None

    def read(self, number: int, name: str) -> pd.DataFrame:
        source = pa.BufferReader(self._verified(number, name))
        frame: pd.DataFrame = parquet.ParquetFile(source).read(use_threads=False).to_pandas()
        return frame

    def sheets(self, kind: type[_Sheets], number: int) -> _Sheets:
        """Read the three tables of a round, or of the totals."""
        return kind(*(self.read(number, name) for name in SHEETS))

    def keep(self, number: int, sheets: Sheets) -> None:
        """Write the three tables of a round, or of the totals."""
        if number == TOTALS:
            self._execute(f"PRAGMA user_version = {sheets.format_version}")
        self.write(number, {name: getattr(sheets, name) for name in SHEETS})

    def write(self, number: int, frames: Mapping[str, pd.DataFrame]) -> None:
        for name, frame in frames.items():
            table = pa.Table.from_pandas(frame, preserve_index=False)
            sink = pa.BufferOutputStream()
            parquet.write_table(table.replace_schema_metadata(), sink, compression="zstd")
            content = sink.getvalue().to_pybytes()
            row = number, name, zlib.crc32(content), content
            self._execute("INSERT OR REPLACE INTO frames VALUES (?, ?, ?, ?)", row)

    def scrub(self) -> None:
        """Write all tables anew, so that no byte of an earlier one stays in the file.

        SQLite zeroes what it frees, but not the copies that it leaves when it moves a row. VACUUM
        would remove those, but cannot be part of the transaction.
        """
        self._execute("CREATE TEMP TABLE kept AS SELECT * FROM frames")
        self._execute("DELETE FROM frames")
        self._execute("INSERT INTO frames SELECT * FROM kept")
        self._execute("DROP TABLE kept")

    def check_whole(self) -> None:
        (verdict,) = self._execute("PRAGMA integrity_check(1)").fetchone()
        if verdict != "ok":
            raise sqlite3.DatabaseError(" ".join(verdict.split()))
        if len(self.entries()) != self.last_number:
            raise sqlite3.DatabaseError("a round is missing")
        for number, name in self._execute("SELECT round, name FROM frames").fetchall():
            self._verified(number, name)

    def _verified(self, number: int, name: str) -> bytes:
        """The bytes of a stored table, once they have matched their checksum."""
        query = "SELECT checksum, parquet FROM frames WHERE round = ? AND name = ?"
        checksum, content = self._execute(query, [number, name]).fetchone() or (None, None)
        if not isinstance(content, bytes) or zlib.crc32(content) != checksum:
            whose = "the totals" if number == TOTALS else f"round {number}"
            raise sqlite3.DatabaseError(f"the {name} of {whose} are missing or altered")
        return content


def _entry(number: int, round_id: str, details: str, checksum: int) -> Entry:
    if _row_checksum(number, round_id, details) != checksum:
        raise sqlite3.DatabaseError(f"the entry of round {number} is altered")
    return Entry(number, round_id, **json.loads(details))


def _row_checksum(number: int, round_id: str, details: str) -> int:
    return zlib.crc32(f"{number}\n{round_id}\n{details}".encode())
