"""A large JSON Lines file as a series of small tables, so that it is never in memory at once."""

import codecs
import gzip
import os
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from fastopt.inputs.formats.decoding import to_utf8
from fastopt.inputs.formats.json_files import read_json
from fastopt.inputs.formats.packing import damaged
from fastopt.inputs.nesting import unnested
from fastopt.inputs.sources import TableSource, read_table
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.table import Table
from fastopt.support import limits
from fastopt.support.errors import InputError

BLOCK_BYTES = 1 << 23


def tables_in(source: TableSource, what: str, reading: Reading) -> Iterator[Table]:
    """The source's rows: block by block from a large JSON Lines file, and otherwise whole."""
    if isinstance(source, str | os.PathLike) and _is_large_json_lines(os.fspath(source)):
        yield from _tables(os.fspath(source), what, reading)
    else:
        yield read_table(source, what, reading)


def _is_large_json_lines(origin: str) -> bool:
    # A pipe is not a file, and would not survive a look at its start.
    if not os.path.isfile(Path(origin).expanduser()):  # noqa: PTH113 (is_file can raise)
        return False
    first = next(_blocks(origin))
    start = first.removeprefix(codecs.BOM_UTF8).lstrip()
    is_utf16 = start.startswith(b"{\0")
    return len(first) >= BLOCK_BYTES and start.startswith(b"{") and not is_utf16


def _blocks(origin: str) -> Iterator[bytes]:
    """The file's content, unpacked, in blocks that end where a line does."""
    try:
        with Path(origin).expanduser().open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            unpacked = 0
            limits.check_file_size(origin, size)
            stream = gzip.GzipFile(fileobj=file) if file.peek().startswith(b"\x1f\x8b") else file
            block = bytearray()
            while True:
                # A block that stops within a line is read on to the end of that line.
                piece = stream.readline(BLOCK_BYTES) if block else stream.read(BLOCK_BYTES)
                if not piece:
                    break
                unpacked += len(piece)
                limits.check_unpacked_size(origin, unpacked, size)
                block += piece
                if block.endswith(b"\n"):
                    yield bytes(block)
                    block.clear()
            yield bytes(block)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise damaged(origin, "gzip", error) from None
    except OSError as error:
        raise InputError(f"Cannot read {origin}: {error.strerror}. Check the path.") from None


def _tables(origin: str, what: str, reading: Reading) -> Iterator[Table]:
    # A code page guessed from one block might not be the one guessed from the next.
    reading = replace(reading, known_spellings=None)
    lines_before = 0
    for block in _blocks(origin):
        if block.strip():
            yield unnested(_table(block, lines_before, origin, reading), what)
        lines_before += block.count(b"\n")


def _table(block: bytes, lines_before: int, origin: str, reading: Reading) -> Table:
    """The block's records, numbered by their lines in the whole file."""

    def parse(data: bytes) -> Table:
        return read_json(to_utf8(data, origin, reading), origin, "reviews", reading)

    try:
        table = parse(block)
    except InputError:
        # Blank lines in place of the earlier blocks make the error name the right line.
        return parse(b"\n" * lines_before + block)
    return replace(table, place=lambda row: lines_before + table.place(row))
