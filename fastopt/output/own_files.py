"""Telling the tables that any release of fastopt wrote from files that only have their names."""

import csv
from pathlib import Path

# A comparison puts the column `method` before those of a run.
_WHOLE_HEADERS = (
    "round,user,position,service,kind",
    "user,rounds,quality,fairness",
    "service,listed,granted,overall_probability",
)
_STARTS_OF_HEADERS = (
    "round,users,quality,variance,seconds,short_lists",
    "instance,method,fairness_weight,seed,quality",
    "experiment,setting,seed,method",
    "experiment,claim,measure",
)
_REPORT_TITLE = b"<title>The FAST paper, rerun</title>"


def is_own_file(path: Path) -> bool:
    """Whether fastopt wrote this file, going by a table's header or a report's title."""
    try:
        if path.suffix == ".html":
            with path.open("rb") as file:
                return _REPORT_TITLE in file.read(4096)
        header = ",".join(_header_of(path)).removeprefix("method,")
    except Exception:  # Whatever cannot be read as such a table is not one.
        return False
    return header in _WHOLE_HEADERS or header.startswith(_STARTS_OF_HEADERS)


def _header_of(path: Path) -> list[str]:
    if path.suffix == ".parquet":
        from pyarrow import parquet

        return list(parquet.read_schema(path).names)
    if path.suffix == ".xlsx":
        import openpyxl

        with path.open("rb") as file:
            book = openpyxl.load_workbook(file, read_only=True)
            (sheet,) = book.worksheets
            return list(map(str, next(sheet.iter_rows(values_only=True))))
    with path.open(encoding="utf-8", newline="") as text:
        return next(csv.reader([text.readline(4096)]))
