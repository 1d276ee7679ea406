"""Finding the delimiter and the header row of delimited text."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

from fastopt.inputs.tables.roles import TELLING, USER
from fastopt.support.errors import InputError

# The comma comes last, since a decimal comma can split every row just as evenly.
DELIMITERS = "\t;|,"
_SEP_LINE = re.compile(r'"?sep=([\t -~])"?[,;\t ]*[\r\n]', re.IGNORECASE)
_SCORE = re.compile(r"\d{1,2}([.,]\d+)?")
COMMENT_PATTERN = r"^#+( |$)"
"""The start of a comment. The space tells it from an id such as #12."""
_COMMENT = re.compile(COMMENT_PATTERN)
SAMPLE_ROWS = 30


@dataclass(frozen=True)
class Header:
    """A header row, which takes up the lines from `first_line` to `last_line`: 0 if implied."""

    delimiter: str
    names: list[str]
    first_line: int
    last_line: int

    @property
    def names_roles(self) -> bool:
        """Whether the row names at least two of the roles that tell a header."""
        return sum(any(role.fits(name) for name in self.names) for role in TELLING) > 1

    @property
    def looks_like_title(self) -> bool:
        is_alone = not any(self.names[1:]) and not _SCORE.fullmatch(self.names[0])
        return is_alone or self.names[0].startswith("#")


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def text_lines(data: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")


def find_header(data: bytes, origin: str, delimiter: str | None) -> Header:
    """The first row that names known columns, or else the first that is no title."""
    if delimiter and delimiter.encode() not in data:
        # The delimiter may be meant for another of the files.
        detected = find_header(data, origin, None)
        if detected.names_roles:
            return detected
    declared = _SEP_LINE.match(data[:200].decode(errors="ignore"))
    if delimiter:
        delimiters = delimiter
    elif declared:
        delimiters = declared[1]
    else:
        delimiters = DELIMITERS
    samples = [_sample(data, mark, after_line=1 if declared else 0) for mark in delimiters]
    named = [row for rows in samples for row in rows if row.names_roles]
    if named:
        return min(named, key=lambda row: row.first_line)
    rows = max(samples, key=_evenness)
    if not rows:
        raise InputError(f"{origin}: no rows of text found. Give a CSV file with a header row.")
    if _evenness(rows) > sum(not is_comment(row.names[0]) for row in rows) / 2:
        return choose_header(rows)
    # A single column, in which a stray semicolon is just text.
    return _single_heading(samples[-1] or rows)


def choose_header(rows: list[Header]) -> Header:
    """The header among a table's first rows, once they are split into cells."""
    for row in rows:
        if row.names_roles:
            return row
    for row in rows:
        if not row.looks_like_title:
            return row
    return _single_heading(rows)


def _single_heading(rows: list[Header]) -> Header:
    """The header of a single column: the first row that names the user, or else the first row."""
    return next((row for row in rows if USER.fits(row.names[0])), rows[0])


def _sample(data: bytes, delimiter: str, after_line: int) -> list[Header]:
    """The first rows that are not blank, each as a candidate for the header."""
    reader = csv.reader(text_lines(data), delimiter=delimiter, skipinitialspace=delimiter != " ")
    rows = []
    line = 1
    try:
        for cells in islice(reader, SAMPLE_ROWS):
            names = [cell.strip() for cell in cells]
            if any(names) and line > after_line:
                rows.append(Header(delimiter, names, line, reader.line_num))
            line = reader.line_num + 1
    except csv.Error:
        pass  # A wrong delimiter can make a cell too long. The rows so far are sample enough.
    return rows


def _evenness(rows: list[Header]) -> int:
    """How many rows split into the same number of cells, two or more."""
    widths = Counter(len(row.names) for row in rows if len(row.names) > 1)
    return max(widths.values(), default=0)
