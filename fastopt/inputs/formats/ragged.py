"""Text in which each line is a user and then their choices, so that lines differ in length."""

import csv
import re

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
    """Whether an option names the choices with no last column, as `#2-` does."""
    return any(map(ONWARDS.fullmatch, reading.named(what, CHOICE)))


def advice_on_ragged_lines() -> str:
    options = options_to_paste([("ratings.user", "#1"), ("ratings.choice", "#2-")])
    return f"If each line is a user and then their choices, best first, add: {options}"


def read_ragged(data: bytes, origin: str, reading: Reading) -> Table:
    """A table as wide as the longest line. As in any table, the first row becomes the header."""
    lines = _content_lines(data, origin, reading)
    if not lines:
        raise InputError(f"{origin}: no rows of text found. Give a line for each user.")
    delimiter = reading.delimiter or _detect_delimiter(list(lines.values()))
    rows = [_cells(line, delimiter, f"{origin}, line {number}") for number, line in lines.items()]
    width = max(map(len, rows))
    limits.check_cells(origin, len(rows) * width)
    names, *body = (row + [""] * (width - len(row)) for row in rows)
    columns = [pa.chunked_array([[row[k] for row in body]], pa.string()) for k in range(width)]
    header_line, *body_lines = lines.keys()
    line_of = body_lines.__getitem__
    return Table(
        origin, names, columns, reading, "line", line_of, delimiter, header_place=header_line
    )


def _content_lines(data: bytes, origin: str, reading: Reading) -> dict[int, str]:
    """The lines that are neither blank nor comments, by line number."""
    lines = {}
    comments = 0
    for number, line in enumerate(text_lines(data), start=1):
        if is_comment(line.strip()):
            comments += 1
        elif line.strip():
            lines[number] = line.rstrip().lstrip(" ")  # A leading tab ends a blank cell.
    if comments:
        reading.note(origin, f"skipped {counted(comments, 'comment')}.")
    return lines


def _detect_delimiter(lines: list[str]) -> str:
    """The usual mark that half of the lines have, or else a space.

    In text without spaces, one line with the mark is enough.
    """
    for mark in DELIMITERS:
        if sum(mark in line for line in lines) >= len(lines) / 2:
            return mark
    if not any(" " in line for line in lines):
        for mark in DELIMITERS:
            if any(mark in line for line in lines):
                return mark
    return " "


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
