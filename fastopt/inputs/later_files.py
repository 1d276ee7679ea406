"""How the options for reading files reach the tables that are read after the instance.

One `--sheet` or `--delimiter` stands beside several files, and may be meant for any of them. So a
later table heeds each only where its own file calls for it.
"""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TypedDict, TypeVar

from fastopt.inputs.formats.workbook import LATER_TABLES, OpenSheetError
from fastopt.inputs.sources import FileAndOptions, read_table
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.roles import ROLES_OF
from fastopt.support.errors import InputError, check_choice

Source = TypeVar("Source")

# The sheet of the ratings can also list the users or their groups, but is never one of these.
_TABLES_OF_PAIRS = ("fixed", "barred", "keep", "lists")


class FileOptions(TypedDict, total=False):
    """These settle what a file leaves open. `sheet` may map each table to its own."""

    encoding: str | None
    delimiter: str | None
    header: bool | None
    sheet: str | Mapping[str, str] | None


def with_file_options(
    tables: Mapping[str, Source], options: FileOptions
) -> dict[str, Source | FileAndOptions]:
    """The sources of the tables, by name, where each path carries the options that it heeds."""
    carrying: dict[str, Source | FileAndOptions] = dict(tables)
    for what, source in tables.items():
        if isinstance(source, str | os.PathLike) and not isinstance(source, FileAndOptions):
            others = [other for name, other in tables.items() if name != what]
            carrying[what] = FileAndOptions(source, options_for(source, what, options, others))
    return carrying


def options_for(
    path: str | os.PathLike[str], what: str, options: FileOptions, others: Collection[object]
) -> dict[str, object]:
    """The fields of `Reading` for one table. `others` are the sources of the other tables."""
    encoding = options.get("encoding")
    delimiter = options.get("delimiter")
    sheet = options.get("sheet")
    if isinstance(sheet, Mapping):
        for name in sheet:
            check_choice("table in `sheet`", name, LATER_TABLES)
        sheet = sheet.get(what)
    elif sheet is not None and any(isinstance(other, str | os.PathLike) for other in others):
        is_for_another = what in _TABLES_OF_PAIRS and any(
            _is_same_file(path, other) for other in others
        )
        if is_for_another or not _needs_sheet(path, what, encoding):
            sheet = None
    if delimiter is not None and not _needs_delimiter(path, what, encoding, delimiter):
        delimiter = None
    header = options.get("header")
    heeded = {"encoding": encoding, "delimiter": delimiter, "header": header, "sheet": sheet}
    return {name: value for name, value in heeded.items() if value is not None}


def _is_same_file(path: str | os.PathLike[str], other: object) -> bool:
    if not isinstance(other, str | os.PathLike):
        return False
    return os.path.realpath(Path(path).expanduser()) == os.path.realpath(Path(other).expanduser())


def _is_pipe(path: str | os.PathLike[str]) -> bool:
    """Whether the path is a pipe, which can be read only once, and so cannot be tried out."""
    try:
        return Path(path).is_fifo()
    except OSError:
        return False


def _needs_sheet(path: str | os.PathLike[str], what: str, encoding: str | None) -> bool:
    if _is_pipe(path):
        return False
    try:
        read_table(path, what, Reading(encoding=encoding))
    except InputError as error:
        return isinstance(error, OpenSheetError)
    return False


def _needs_delimiter(
    path: str | os.PathLike[str], what: str, encoding: str | None, delimiter: str
) -> bool:
    """Whether this delimiter splits the table, and the detected one gives no known header."""
    if _is_pipe(path):
        return True
    given = _headers(path, what, Reading(encoding=encoding, delimiter=delimiter))
    detected = _headers(path, what, Reading(encoding=encoding))
    if not detected:
        return True
    is_known = any(role.fits(name) for name in detected for role in ROLES_OF[what])
    return len(given) > 1 and not is_known


def _headers(path: str | os.PathLike[str], what: str, reading: Reading) -> list[str]:
    """The file's headers, or none if it cannot be read this way. Its own reader will say why."""
    try:
        return read_table(path, what, reading).names
    except InputError:
        return []
