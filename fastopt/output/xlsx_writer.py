"""Excel workbooks, in which every id is text."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

from fastopt.support.errors import InputError

if TYPE_CHECKING:
    from openpyxl.worksheet._write_only import WriteOnlyWorksheet

MAX_ROWS = 1_048_575  # Excel's rows, less the header.
_MAX_CHARACTERS = 32_767
# XML has no control characters and drops carriage returns, and Excel reads _x0041_ as A.
UNWRITABLE = r"[\x00-\x08\x0b-\x1f\x{fffe}\x{ffff}]|_x[[:xdigit:]]{4}_"
BY_SERVICE = "by service"
"""The second sheet of a workbook of places, by which a reader knows to take the first."""
_CURE = "Write CSV or Parquet instead."


def check_rows(name: str, rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"Cannot write {name}: it may need {rows:,} rows or more, "
            f"and an Excel sheet holds {MAX_ROWS:,}. {_CURE}"
        )


def check_texts(name: str, texts: pa.Array | pa.ChunkedArray) -> None:
    too_long = pc.greater(pc.utf8_length(texts), _MAX_CHARACTERS)
    wrong = texts.filter(pc.or_(too_long, pc.match_substring_regex(texts, UNWRITABLE)))
    if len(wrong):
        raise InputError(
            f"Cannot write {name}: Excel cannot hold the id {wrong[0].as_py()[:40]!r}, which has a "
            f"control character, its escape, or over {_MAX_CHARACTERS:,} characters. {_CURE}"
        )


class XlsxWriter:
    """Writes Arrow tables as the sheets of one workbook.

    The rows are held until `flush`, so that any refusal precedes the slow part. That is affordable,
    since a sheet takes few rows.
    """

    def __init__(self, file: BinaryIO, name: str) -> None:
        self._file = file
        self._name = name
        self._sheets: list[tuple[str, list[pa.Table]]] = []
        self.start_sheet(_title(name))

    def start_sheet(self, title: str) -> None:
        self._tables: list[pa.Table] = []
        self._sheets.append((title, self._tables))
        self._rows = 0

    def add(self, table: pa.Table) -> None:
        self._rows += len(table)
        check_rows(self._name, self._rows)
        columns = [
            column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column
            for column in table.columns
        ]
        for column in columns:
            if column.type in (pa.string(), pa.large_string()):
                check_texts(self._name, column)
        self._tables.append(pa.table(columns, names=table.column_names))

    def flush(self) -> None:
        import openpyxl  # Here, so that other formats do not wait for it.

        book = openpyxl.Workbook(write_only=True)
        for title, tables in self._sheets:
            sheet = book.create_sheet(title)
            sheet.freeze_panes = "A2"
            sheet.append([_cell(sheet, name) for name in tables[0].column_names])
            for batch in pa.concat_tables(tables).to_batches(10_000):
                for row in zip(*(column.to_pylist() for column in batch.columns), strict=True):
                    sheet.append([_cell(sheet, value) for value in row])
        book.save(self._file)


def _title(name: str) -> str:
    """A sheet's title from its file's name. Excel takes at most 31 characters."""
    return "".join(filter(str.isalnum, Path(name).stem))[:31] or "table"


def _cell(sheet: "WriteOnlyWorksheet", value: object) -> object:
    """What to hand to openpyxl, so that Excel shows the value as it is."""
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if not isinstance(value, str) or not value.startswith(("=", "#")):
        return value
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, value)
    cell.data_type = "s"  # openpyxl has taken it for a formula, or an error such as #N/A.
    return cell
