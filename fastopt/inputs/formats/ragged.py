"""Text in which each line is a user and then their choices, so that lines differ in length."""

import csv
import re
from dataclasses import replace

import pyarrow as pa

from fastopt.inputs.formats.header import DELIMITERS, is_comment, text_lines
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.roles import CHOICE, ONWARDS
from fastopt.inputs.tables.table import Table
from fastopt.support import limits
from fastopt.support.display import counted
from fastopt.support.errors import InputError
from fastopt.support.wording import options_to_paste

_GAP = re.compile(r"[ \t]+")


def is_ragged(what: str, reading: Reading) -> bool:
    """Whether an option says so, by giving the choices no last column."""
    return any(map(ONWARDS.fullmatch, reading.named(what, CHOICE)))


def advice_on_ragged_lines() -> str:
    options = options_to_paste([("ratings.user", "#1"), ("ratings.choice", "#2-")])
    return f"If each line is a user and then their choices, best first, add: {options}"


def read_ragged(data: bytes, origin: str, reading: Reading) -> Table:
    """A table as wide as the longest line. Its first row is taken for the header, as in any."""
    lines = {}
    comments = 0
    for number, line in enumerate(text_lines(data), start=1):
        if is_comment(line.strip()):
            comments += 1
        elif line.strip():
            lines[number] = line.rstrip().lstrip(" ")  # A leading tab ends a blank cell.
    if comments:
        reading.note(origin, f"skipped {counted(comments, 'comment')}.")
    if not lines:
        raise InputError(f"{origin}: no rows of text found. Give a line for each user.")
    delimiter = _delimiter(list(lines.values()), reading)
    rows = [_cells(line, delimiter, f"{origin}, line {number}") for number, line in lines.items()]
    width = max(map(len, rows))
    limits.check_cells(origin, len(rows) * width)
    first, *body = (row + [""] * (width - len(row)) for row in rows)
    columns = [pa.chunked_array([[row[k] for row in body]], pa.string()) for k in range(width)]
    first_line, *other_lines = lines
    table = Table(origin, first, columns, reading, "line", other_lines.__getitem__, delimiter)
    return replace(table, header_place=first_line)


def _delimiter(lines: list[str], reading: Reading) -> str:
    """A space, unless half of the lines have one of the usual marks."""
    if reading.delimiter is not None:
        return reading.delimiter
    usual = (mark for mark in DELIMITERS if sum(mark in line for line in lines) >= len(lines) / 2)
    mark = next(usual, None)
    has_no_spaces = not any(" " in line for line in lines)
    if mark is None and has_no_spaces:
        mark = next((each for each in DELIMITERS if any(each in line for line in lines)), None)
    return mark or " "


def _cells(line: str, delimiter: str, where: str) -> list[str]:
    if delimiter == " ":
        line = _GAP.sub(" ", line.strip())
    try:
        (cells,) = csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True)
    except csv.Error as error:
        raise InputError(
            f"{where}: a cell does not end where it should ({error}). Close its quote."
        ) from None
    return [cell.strip() for cell in cells]
