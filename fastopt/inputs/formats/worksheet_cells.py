"""A worksheet's cells as the text that a person sees in them.

A number is `7`, or `007` under the format `000`, and a date is `2026-03-01`. A formula counts by
its stored result, and a merged cell for all that it covers. `#N/A` as a rating is skipped. Other
error values, a formula with no result, and an id of over 15 digits are flaws.
"""

import datetime
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

_EXACT_BELOW = 10**15  # Excel keeps 15 digits of a number.
_LEADING_ZEROS = re.compile(r"00+")
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]{1,3}\d+:[A-Z]{1,3}\d+)"')

_NO_RESULT = (
    "is a formula with no stored result. Open and save the workbook in a spreadsheet program, "
    "or write values."
)
_ROUNDED = "is a number of over 15 digits, which Excel rounds. Export the ids as text."
_ERROR = "is a formula's error. Correct the formula."


class Cell(Protocol):
    """What is read of openpyxl's cells."""

    @property
    def value(self) -> object: ...

    @property
    def data_type(self) -> str: ...

    @property
    def number_format(self) -> str: ...


class Sheet(Protocol):
    """What is used of openpyxl's read-only worksheets."""

    @property
    def title(self) -> str: ...

    @property
    def sheet_state(self) -> str: ...

    def reset_dimensions(self) -> None: ...

    def iter_rows(self) -> Iterable[Sequence[Cell]]: ...


class CellFlaw(NamedTuple):
    """Why a cell cannot be trusted, and whether that only rules it out as an id."""

    message: str
    only_as_id: bool


@dataclass(frozen=True, slots=True)
class Row:
    """A row's cells that are not empty, and their flaws, by column."""

    number: int
    cells: dict[int, str] = field(default_factory=dict)
    flaws: dict[int, CellFlaw] = field(default_factory=dict)
    formulas: list[int] = field(default_factory=list)


class Merged(NamedTuple):
    """The range that a merged cell covers. Rows go by their numbers, and columns count from 0."""

    rows: range
    columns: range


def read_cells(sheet: Sheet, decimal: str) -> Iterator[Row]:
    """The rows that are not empty. Formulas are only marked: see `fill_in_results`."""
    for number, cells in _numbered_rows(sheet):
        row = Row(number)
        for column, cell in enumerate(cells):
            if cell.data_type == "f":
                row.formulas.append(column)
            elif cell.value is not None:
                _put(row, column, cell, decimal)
        if row.cells or row.formulas:
            yield row


def fill_in_results(rows: list[Row], results: Sheet, decimal: str, uncalculated: bool) -> None:
    """Give the formulas their stored results. In an uncalculated workbook, 0 is a placeholder."""
    by_number = {row.number: row for row in rows if row.formulas}
    for number, cells in _numbered_rows(results):
        if number not in by_number:
            continue
        row = by_number[number]
        for column in row.formulas:
            cell = cells[column]
            is_missing = cell.value is None and cell.data_type != "str"
            if is_missing or (uncalculated and cell.value == 0):
                row.cells[column] = "="
                row.flaws[column] = CellFlaw(_NO_RESULT, only_as_id=False)
            elif cell.value is not None:
                _put(row, column, cell, decimal)


def merged_ranges(sheet: Any) -> list[Merged]:
    """The merged cells, from the XML. openpyxl gives them only if it loads every cell at once."""
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as source:  # private, and so untyped
        found = _MERGED.findall(source.read())
    corners: Any = (range_boundaries(each.decode()) for each in found)
    return [
        Merged(range(top, end + 1), range(left - 1, right)) for left, top, right, end in corners
    ]


def fill_in_merged(body: list[Row], merged: list[Merged], used: list[int]) -> None:
    """Copy each merged cell to all that it covers, unless it is a heading across the table."""
    numbers = [row.number for row in body]
    for rows, columns in merged:
        covered = body[bisect_left(numbers, rows[0]) : bisect_right(numbers, rows[-1])]
        across = [column for column in used if column in columns]
        if not covered or covered[0].number != rows[0] or len(across) == len(used):
            continue
        first = covered[0]
        corner = columns[0]
        if corner not in first.cells:
            continue
        for row in covered:
            row.cells.update(dict.fromkeys(across, first.cells[corner]))
            if corner in first.flaws:
                row.flaws.update(dict.fromkeys(across, first.flaws[corner]))


def _numbered_rows(sheet: Sheet) -> Iterator[tuple[int, Sequence[Cell]]]:
    sheet.reset_dimensions()  # Some programs declare too small a range, and rows would be lost.
    return enumerate(sheet.iter_rows(), start=1)


def _put(row: Row, column: int, cell: Cell, decimal: str) -> None:
    value = cell.value
    if cell.data_type == "e":
        row.flaws[column] = CellFlaw(_ERROR, only_as_id=True)
    if isinstance(value, int | float) and not isinstance(value, bool):
        row.cells[column] = _number_text(value, cell.number_format, decimal)
        if abs(value) >= _EXACT_BELOW:
            row.flaws[column] = CellFlaw(_ROUNDED, only_as_id=True)
    elif isinstance(value, datetime.datetime):
        row.cells[column] = str(value).removesuffix(" 00:00:00")
    else:
        row.cells[column] = str(value).replace("_x000D_", "\r")


def _number_text(value: float, number_format: str, decimal: str) -> str:
    if value % 1 or abs(value) >= _EXACT_BELOW:
        return repr(value).replace(".", decimal)
    # Under the format 000, the number 7 is the id 007 to whoever looks at the sheet.
    width = len(number_format) if _LEADING_ZEROS.fullmatch(number_format) else 0
    return str(int(value)).zfill(width)
