"""Excel workbooks: choosing a sheet, and finding the table on it."""

import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from itertools import islice
from typing import TYPE_CHECKING

import pyarrow as pa

from fastopt.inputs.formats.header import SAMPLE_ROWS, Header, choose_header
from fastopt.inputs.formats.packing import damaged
from fastopt.inputs.formats.worksheet_cells import (
    Merged,
    Row,
    Sheet,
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

if TYPE_CHECKING:
    from openpyxl import Workbook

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
    """The workbook in Transitional Open XML. Strict Open XML's cells differ only in namespaces."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        books = (name for name in archive.namelist() if name.startswith("xl/workbook"))
        if not any(b"purl.oclc.org/ooxml" in archive.read(name) for name in books):
            return data
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as rewritten:
            for name in archive.namelist():
                rewritten.writestr(name, _STRICT.sub(_TRANSITIONAL, archive.read(name)))
    return copy.getvalue()


def _open(data: bytes, *, results: bool) -> "Workbook":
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
    """The title, the rows and the merged cells of the sheet that holds the table."""
    book = _open(data, results=False)
    sheet = _choose_sheet(book.worksheets, origin, what, reading)
    if len(book.worksheets) > 1:
        purpose = "places" if what in ("keep", "barred", "fixed") else what
        reading.note(origin, f"took the sheet {quoted(sheet.title)} for the {purpose}.")
    return sheet.title, list(read_cells(sheet, reading.decimal or ".")), merged_ranges(sheet)


def _choose_sheet(sheets: Sequence[Sheet], origin: str, what: str, reading: Reading) -> Sheet:
    """The sheet that an option names, or else the only one that can hold the table."""
    by_title = {sheet.title.strip().casefold(): sheet for sheet in sheets}
    candidates = _candidate_sheets(sheets, what)
    is_obvious = what in by_title or len(candidates) <= 1
    title = _title_by_option(what, reading, is_obvious)
    if title is None and is_obvious:
        if what in by_title:
            return by_title[what]
        return candidates[0] if candidates else sheets[0]
    if title is not None and title.strip().casefold() in by_title:
        return by_title[title.strip().casefold()]
    cure = _how_to_choose(what, listed(sheet.title for sheet in sheets))
    if title is not None:
        raise InputError(f"{origin}: there is no sheet {quoted(title)}. {cure}")
    raise OpenSheetError(f"{origin}: several sheets could hold the table {what!r}. {cure}")


def _candidate_sheets(sheets: Sequence[Sheet], what: str) -> list[Sheet]:
    """The sheets that could hold the table."""
    widths = {sheet: _width(sheet) for sheet in sheets if sheet.sheet_state == "visible"}
    is_written_by_fastopt = len(sheets) > 1 and sheets[1].title == BY_SERVICE
    if is_written_by_fastopt:
        return [sheets[0]]
    # A single column is a page of remarks, unless it is a list of users or all that there is.
    narrowest = 1 if what == "users" or max(widths.values(), default=0) < 2 else 2
    return [sheet for sheet, width in widths.items() if width >= narrowest]


def _title_by_option(what: str, reading: Reading, is_obvious: bool) -> str | None:
    """The title that an option gives for this table's sheet, if the table heeds one."""
    if what == "capacities" and reading.capacity_sheet is not None:
        return reading.capacity_sheet
    if what in _BESIDE_THE_RATINGS and is_obvious:
        return None
    return reading.sheet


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


def _width(sheet: Sheet) -> int:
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
    if heading.flaws:
        first_flaw = next(iter(heading.flaws.values()))
        raise InputError(
            f"{origin}, row {heading.number}: a cell of the header {first_flaw.message}"
        )
    fill_in_merged(body, merged, used)
    names = dict(zip(used, header.names, strict=True))
    flaws = [
        Flaw(names[column], row.number, flaw.message, flaw.only_as_id)
        for row in body
        for column, flaw in row.flaws.items()
    ]
    columns = [
        pa.chunked_array([[row.cells.get(column, "") for row in body]], pa.string())
        for column in used
    ]
    place = [row.number for row in body].__getitem__
    return Table(
        origin,
        header.names,
        columns,
        reading,
        "row",
        place,
        header.delimiter,
        flaws,
        header_place=heading.number,
    )
