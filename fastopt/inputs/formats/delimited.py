"""Delimited text to a table of text cells."""

import codecs
import csv
import re
from collections.abc import Callable
from itertools import islice

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from fastopt.inputs.formats.header import Header, find_header, is_comment, text_lines
from fastopt.inputs.formats.ragged import advice_on_ragged_lines
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.table import Table, counting_from, quoted
from fastopt.support import limits
from fastopt.support.display import counted
from fastopt.support.errors import InputError

_BLOCK_BYTES = 1 << 24  # A row must fit in a block, and a matrix has long rows.
_COUNT_BYTES = 1 << 18
_DOUBLE_COLONS = re.compile(rb"\s*[^\s,;|:]+(::[^\s,;|:]+){2,} *([\r\n]|$)")  # as in MovieLens


class _UnevenRowError(InputError):
    """A row has more or fewer cells than the first."""


def read_delimited(data: bytes, origin: str, reading: Reading, what: str = "") -> Table:
    if reading.delimiter is None and _DOUBLE_COLONS.match(data):
        data = data.replace(b"::", b"\t")
    header = find_header(data, origin, reading.delimiter)
    try:
        return read_rows(data, origin, header, reading)
    except _UnevenRowError as error:
        message = str(error)
        may_be_choices = what == "ratings" and not header.names_roles
        if may_be_choices:
            message += f" {advice_on_ragged_lines()}"
        raise InputError(message) from None


def read_rows(data: bytes, origin: str, header: Header, reading: Reading) -> Table:
    """The rows below the header of UTF-8 text."""
    _check_size(data, origin, header)
    above = "".join(islice(text_lines(data), header.last_line)).encode()
    body = pa.py_buffer(data)[len(above) :]
    has_quotes = data.find(b'"', len(above)) >= 0
    skips_spaces = not reading.verbatim_ids and header.delimiter != " "
    # Arrow would drop a leading U+FEFF, and keep the quotes of a cell that starts with a space.
    starts_with_mark = data.startswith(codecs.BOM_UTF8, len(above))
    has_spaced_quote = skips_spaces and has_quotes and f'{header.delimiter} "'.encode() in data
    columns = None
    if not starts_with_mark and not has_spaced_quote:
        columns = _parse_evenly(body, header, has_quotes)
    if columns is None:
        columns, line_of = _parse_carefully(
            data, origin, header, skips_spaces, may_have_comments=not reading.verbatim_ids
        )
    else:
        line_of = counting_from(header.last_line + 1)
    return Table(
        origin,
        header.names,
        columns,
        reading,
        "line",
        line_of,
        header.delimiter,
        header_place=header.first_line,
    )


def _check_size(data: bytes, origin: str, header: Header) -> None:
    text = np.frombuffer(data, np.uint8)
    blocks = (text[start : start + _COUNT_BYTES] for start in range(0, len(text), _COUNT_BYTES))
    # NumPy counts several times faster than `bytes.count`.
    lines = sum(int(np.count_nonzero(block == ord("\n"))) for block in blocks)
    if lines == 0:
        lines = data.count(b"\r")
    rows = lines - header.last_line
    limits.check_pairs(origin, rows)
    limits.check_cells(origin, rows * len(header.names))


def _parse_evenly(
    body: pa.Buffer, header: Header, has_quotes: bool
) -> list[pa.ChunkedArray] | None:
    """Parse fast, with Arrow. None unless each line is empty, or one row as wide as the header."""
    names = [str(column) for column in range(len(header.names))]
    types = dict.fromkeys(names, pa.string())
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(body),
            arrow_csv.ReadOptions(column_names=names, block_size=_BLOCK_BYTES),
            arrow_csv.ParseOptions(
                delimiter=header.delimiter, newlines_in_values=has_quotes, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(column_types=types, check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    # An unclosed quote swallows the lines after it, and Arrow does not mind.
    if has_quotes and any(map(_holds_line_break, table.columns)):
        return None
    columns: list[pa.ChunkedArray] = table.columns
    return columns


def _holds_line_break(column: pa.ChunkedArray) -> bool:
    texts = (chunk.buffers()[2].to_pybytes() for chunk in column.chunks)
    return any(b"\n" in text or b"\r" in text for text in texts)


def _parse_carefully(
    data: bytes, origin: str, header: Header, skips_spaces: bool, may_have_comments: bool
) -> tuple[list[pa.ChunkedArray], Callable[[int], int]]:
    """Parse slowly, for uneven rows and cells of several lines. An error names the faulty line.

    Returns the columns, and a function that gives each row's line.
    """
    body = islice(text_lines(data), header.last_line, None)
    reader = csv.reader(
        body, delimiter=header.delimiter, skipinitialspace=skips_spaces, strict=True
    )
    width = len(header.names)
    columns: list[list[str]] = [[] for _ in range(width)]
    lines = []
    line = header.last_line + 1
    try:
        for cells in reader:
            if len(cells) != width:
                if may_have_comments and cells and is_comment(cells[0]):
                    cells = [header.delimiter.join(cells), *[""] * (width - 1)]
                else:
                    cells = _fitted(cells, header, f"{origin}, line {line}")
            for column, cell in zip(columns, cells, strict=True):
                column.append(cell)
            lines.append(line)
            line = header.last_line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{origin}, line {line}: a cell does not end where it should ({error}). "
            'Close its quote, and write a quote inside it as "".'
        ) from None
    return [pa.chunked_array([column], pa.string()) for column in columns], lines.__getitem__


def _fitted(cells: list[str], header: Header, where: str) -> list[str]:
    """The row at the header's width, provided that only blank cells make the difference."""
    width = len(header.names)
    named_width = max(column for column, name in enumerate(header.names, start=1) if name)
    is_blank = not "".join(cells).strip()
    overflow = "".join(cells[width:]).strip()
    if is_blank or (len(cells) >= named_width and not overflow):
        return (cells + [""] * width)[:width]
    model = f"the header on line {header.first_line}" if header.first_line else "a whole row"
    raise _UnevenRowError(
        f"{where}: {quoted(header.delimiter.join(cells))} has {counted(len(cells), 'cell')}, but "
        f"{model} has {width}. Complete or remove the row, "
        f"quote any cell that holds {header.delimiter!r}, or use `delimiter`."
    )
