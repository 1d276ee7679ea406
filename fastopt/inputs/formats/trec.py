"""TREC runs: `qid Q0 docno rank score run_id`, with no header and any white space between."""

import re
from dataclasses import replace

from fastopt.inputs.formats.delimited import read_rows
from fastopt.inputs.formats.header import Header
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.table import Table

_NAMES = ["qid", "Q0", "docno", "rank", "score", "run_id"]
_FIRST_ROW = re.compile(
    rb"(?P<above>\s*)[^\s,;]+[ \t]+[Qq]0[ \t]+\S+[ \t]+(\d+|(?P<header>rank))([ \t]+\S+){2}"
    rb"[ \t]*([\r\n]|$)"
)
_SPARE_SPACE = re.compile(rb"^ +| +(?=[ \r\n]|\Z)", re.MULTILINE)


def is_trec(data: bytes) -> bool:
    return _FIRST_ROW.match(data) is not None


def read_trec(data: bytes, origin: str, reading: Reading) -> Table:
    first = _FIRST_ROW.match(data)
    header_line = 0
    if first and first["header"]:
        header_line = first["above"].count(b"\n") + 1
    data = data.replace(b"\t", b" ")
    if data.startswith(b" ") or any(gap in data for gap in (b"  ", b"\n ", b" \n", b" \r")):
        data = _SPARE_SPACE.sub(b"", data)
    header = Header(" ", _NAMES, header_line, header_line)
    return read_rows(data, origin, header, replace(reading, decimal=None))
