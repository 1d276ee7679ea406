"""Excel workbooks: choosing a sheet, and finding the table on it."""

import io
import re
import warnings
import zipfile
from dataclasses import replace
from itertools import islice
from typing import Any

import pyarrow as pa

from fastopt.inputs.formats.header import SAMPLE_ROWS, Header, choose_header
from fastopt.inputs.formats.packing import damaged
from fastopt.inputs.formats.worksheet_cells import (
    Merged,
    Row,
    fill_in_merged,
    fill_in_results,
    merged_ranges,
    read_cells,
)
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.table import Flaw, Table, listed, quoted
from fastopt.output.xlsx_writer import BY_SERVICE
from fastopt.support import limits
from fastopt.support.errors import InputError
from fastopt.support.wording import is_command_line

_STRICT = re.compile(rb'(?<=")http://purl\.oclc\.org/ooxml/(\w+)/')
_TRANSITIONAL = rb"http://schemas.openxmlformats.org/\1/2006/"

LATER_TABLES = ("users", "fixed", "barred", "keep", "groups", "lists")
"""The tables that are read after the instance. `sheet` can name a sheet for each."""
# These share `sheet` with the ratings, and so heed it only where they need it.
_BESIDE_THE_RATINGS = ("capacities", "arrivals", "businesses")


class OpenSheetError(InputError):
    """Several sheets could hold a table, and no option says which."""


def read_workbook(data: bytes, origin: str, what: str, reading: Reading) -> Table:
    decimal = reading.decimal or "."
    try:
        # openpyxl warns of each feature that it would drop on saving, which nobody does here.
        with warnings.catch_warnings(action="ignore"):
            data = _transitional(data)
            title, rows, merged = _chosen_rows(data, origin, what, reading)
            if any(row.formulas for row in rows):
                results = _open(data, results=True)[title]
                fill_in_results(rows, results, decimal, _awaits_calculation(data))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets every error of the layers below it through.
        raise damaged(origin, "xlsx", error) from None
    rows = [row for row in rows if row.flaws or any(map(str.strip, row.cells.values()))]
    if not rows:
        raise InputError(f"{origin}: the sheet {quoted(title)} is empty. Put the table on it.")
    return _table_of(rows, merged, origin, reading)


def _transitional(data: bytes) -> bytes:
    """Strict Open XML differs, as far as cells go, only in its namespaces."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        books = (name for name in archive.namelist() if name.startswith("xl/workbook"))
        if not any(b"purl.oclc.org/ooxml" in archive.read(name) for name in books):
            return data
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as rewritten:
            for name in archive.namelist():
                rewritten.writestr(name, _STRICT.sub(_TRANSITIONAL, archive.read(name)))
    return copy.getvalue()


def _open(data: bytes, *, results: bool) -> Any:
    import openpyxl  # Here, so that other formats do not wait for it.

    return openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=results, keep_links=False
    )


def _awaits_calculation(data: bytes) -> bool:
    """Whether a program wrote the workbook, and left its formulas for Excel to work out."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = (name for name in archive.namelist() if name.startswith("xl/workbook"))
        return any(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(name)) for name in parts)


def _chosen_rows(
    data: bytes, origin: str, what: str, reading: Reading
) -> tuple[str, list[Row], list[Merged]]:
    book = _open(data, results=False)
    sheet = _choose_sheet(book.worksheets, origin, what, reading)
    if len(book.worksheets) > 1:
        purpose = "places" if what in ("keep", "barred", "fixed") else what
        reading.note(origin, f"took the sheet {quoted(sheet.title)} for the {purpose}.")
    return sheet.title, list(read_cells(sheet, reading.decimal or ".")), merged_ranges(sheet)


def _choose_sheet(sheets: list[Any], origin: str, what: str, reading: Reading) -> Any:
    by_title = {sheet.title.strip().casefold(): sheet for sheet in sheets}
    chosen = reading.capacity_sheet if what == "capacities" else None
    widths = {sheet: _width(sheet) for sheet in sheets if sheet.sheet_state == "visible"}
    # A single column is a page of remarks, unless it is a list of users or all that there is.
    narrowest = 1 if what == "users" or max(widths.values(), default=0) < 2 else 2
    filled = [sheet for sheet, width in widths.items() if width >= narrowest]
    if [sheet.title for sheet in sheets[1:2]] == [BY_SERVICE]:
        filled = sheets[:1]
    is_plain = what in by_title or len(filled) <= 1
    if chosen is None and (what not in _BESIDE_THE_RATINGS or not is_plain):
        chosen = reading.sheet
    if chosen is None and is_plain:
        return by_title.get(what) or (filled or sheets)[0]
    if chosen is not None and chosen.strip().casefold() in by_title:
        return by_title[chosen.strip().casefold()]
    cure = _how_to_choose(what, listed(sheet.title for sheet in sheets))
    if chosen is not None:
        raise InputError(f"{origin}: there is no sheet {quoted(chosen)}. {cure}")
    raise OpenSheetError(f"{origin}: several sheets could hold the table {what!r}. {cure}")


def _how_to_choose(what: str, titles: str) -> str:
    if what == "capacities":
        return f"Give `capacity_sheet` one of {titles}."
    if what not in LATER_TABLES:
        return f"Give `sheet` one of {titles}."
    rename = f"Or name the sheet {what!r}."
    if is_command_line():
        return f'Add `sheet` "{what}=NAME", where NAME is one of {titles}. {rename}'
    if what == "users":  # `read_users` takes no mapping.
        return f"Give `sheet` one of {titles}. {rename}"
    return f"Add `sheet={{{what!r}: NAME}}`, where NAME is one of {titles}. {rename}"


def _width(sheet: Any) -> int:
    sample = islice(read_cells(sheet, "."), SAMPLE_ROWS)
    return max((len(row.cells) + len(row.formulas) for row in sample), default=0)


def _table_of(rows: list[Row], merged: list[Merged], origin: str, reading: Reading) -> Table:
    used = sorted({column for row in rows for column in row.cells})
    limits.check_cells(origin, len(rows) * len(used))
    # Numbers typed as text read as they would in the tab-delimited text that Excel copies.
    sample = [
        Header("\t", [row.cells.get(column, "").strip() for column in used], row.number, row.number)
        for row in rows[:SAMPLE_ROWS]
    ]
    header = choose_header(sample)
    heading, *body = rows[sample.index(header) :]
    for message, _ in heading.flaws.values():
        raise InputError(f"{origin}, row {heading.number}: a cell of the header {message}")
    fill_in_merged(body, merged, used)
    names = dict(zip(used, header.names, strict=True))
    flaws = [
        Flaw(names[column], row.number, *flaw) for row in body for column, flaw in row.flaws.items()
    ]
    columns = [
        pa.chunked_array([[row.cells.get(column, "") for row in body]], pa.string())
        for column in used
    ]
    place = [row.number for row in body].__getitem__
    table = Table(origin, header.names, columns, reading, "row", place, header.delimiter, flaws)
    return replace(table, header_place=heading.number)
