"""The flags that say how to read files, and how they reach the later tables.

A later table is one that is read after the instance, such as the file of --users or --barred.
"""

import inspect
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fastopt.cli.signatures import flag
from fastopt.cli.terminal import note
from fastopt.support.errors import InputError

if TYPE_CHECKING:
    from fastopt.inputs.sources import FileAndOptions

_READING = "Reading files (detected where not given)"
_HEADER_OPTION = typer.Option(
    "--header/--no-header",
    help="Whether a first row that could be either is a header.",
    rich_help_panel=_READING,
    show_default=False,
)
_HEADER_FLAG = inspect.Parameter(
    "header",
    inspect.Parameter.KEYWORD_ONLY,
    default=None,
    annotation=Annotated[bool | None, _HEADER_OPTION],
)
COLUMN_FLAGS = (
    flag(
        "column",
        list[str],
        "TABLE.ROLE=HEADER",
        "Give a column its role, as in capacities.service=Club. Can be repeated.",
        _READING,
    ),
    flag("user_column", str, "NAME", "The column of user ids, in any table.", _READING),
    flag("encoding", str, "NAME", "For files that are not Unicode, such as cp1252.", _READING),
    flag("delimiter", str, "CHAR", "What separates cells: a character, or tab.", _READING),
    _HEADER_FLAG,
    flag(
        "sheet",
        list[str],
        "[TABLE=]NAME",
        "The sheet to take from a workbook. Repeat it for a later table, as in barred=Conflicts.",
        _READING,
    ),
)
READING_FLAGS = (
    *COLUMN_FLAGS,
    flag(
        "layout",
        str,
        "long|wide|bare",
        "A row per pair, or per user, or that with no ids.",
        _READING,
    ),
    flag("service_column", str, "NAME", "The column of service ids, in any table.", _READING),
    flag("rating_column", str, "NAME", "The column of scores.", _READING),
    flag("capacity_column", str, "NAME", "The column of capacities.", _READING),
    flag("decimal", str, "CHAR", "The decimal mark: a point or a comma.", _READING),
    flag("capacity_sheet", str, "NAME", "The sheet that holds the capacities.", _READING),
)

LATER_TABLES = {
    "users": "users",
    "fixed": "fixed",
    "barred": "barred",
    "keep": "keep",
    "groups": "groups",
    "lists": "lists",
    "against": "lists",
}
"""From the name of each flag that gives a later table's file to the name of that table."""


@dataclass(frozen=True, kw_only=True)
class Sheets:
    """The titles that --sheet gives: one for any table, and one for each later table it names."""

    for_any_table: str | None
    by_table: Mapping[str, str]


def sheets_in(texts: list[str] | None) -> Sheets:
    """Parse the values of --sheet. Only a later table's name before `=` is split off."""
    for_any_table = None
    by_table = {}
    for text in texts or ():
        table, equals, title = text.partition("=")
        if equals and table in LATER_TABLES.values():
            by_table[table] = title
        else:
            for_any_table = text
    return Sheets(for_any_table=for_any_table, by_table=by_table)


def columns_in(texts: list[str] | None) -> dict[str, list[str]]:
    """Parse the values of --column into the headers of each `table.role`."""
    columns: dict[str, list[str]] = {}
    for text in texts or ():
        key, equals, header = text.partition("=")
        if not equals or "." not in key:
            raise InputError(
                f"--column takes TABLE.ROLE=HEADER, such as capacities.service=Club, not {text!r}."
            )
        headers = columns.setdefault(key, [])
        if header not in headers:
            headers.append(header)
    return columns


@dataclass(frozen=True, kw_only=True)
class LaterReading:
    """The values of those reading flags that also apply to the later tables."""

    columns: Mapping[str, list[str]]
    sheets: Sheets
    user_column: str | None
    encoding: str | None
    delimiter: str | None
    header: bool | None
    service_column: str | None = None
    duplicates: str = "error"

    def file(
        self, path: Path, table: str, other_files: Collection[object] = ()
    ) -> "FileAndOptions":
        """The file of one later table, with the options that its reader should heed."""
        from fastopt.inputs.later_files import FileOptions, options_for
        from fastopt.inputs.sources import FileAndOptions

        column_options = {
            "columns": self.columns,
            "user_column": self.user_column,
            "service_column": self.service_column,
            "duplicates": self.duplicates,
        }
        given = FileOptions(encoding=self.encoding, delimiter=self.delimiter, header=self.header)
        if table in self.sheets.by_table:
            given["sheet"] = {table: self.sheets.by_table[table]}
        else:
            given["sheet"] = self.sheets.for_any_table
        file_options = options_for(path, table, given, other_files)
        return FileAndOptions(path, {**column_options, **file_options})

    def files(
        self, paths: Mapping[str, Path], ratings: Path | str | None
    ) -> dict[str, "FileAndOptions"]:
        """The files of all later tables of a command. They and `paths` go by their flags' names."""
        files = {}
        for name, path in paths.items():
            table = LATER_TABLES[name]
            others = [paths[other] for other in paths if LATER_TABLES[other] != table]
            files[name] = self.file(path, table, [ratings, *others])
        return files

    def columns_for_load(self, files: Mapping[str, "FileAndOptions"]) -> dict[str, list[str]]:
        """The `columns`, plus those that a shorthand such as --user-column names in `files`.

        `load` would refuse a shorthand that fits no table it knows of.
        """
        from fastopt.inputs.sources import shorthands_in

        columns = dict(self.columns)
        for name, file in files.items():
            columns = shorthands_in(file, LATER_TABLES[name]) | columns
        return columns

    def warn_of_unused_sheets(self, given_flags: Collection[str]) -> None:
        absent = _absent_tables(given_flags)
        for table in self.sheets.by_table:
            if table in absent:
                note(
                    f"Note: warning: --sheet names a sheet for {table!r}, "
                    "a table that was not given."
                )

    def warn_of_unused_columns(self, given_flags: Collection[str]) -> None:
        absent = _absent_tables(given_flags)
        for key in self.columns:
            table, _, _ = key.partition(".")
            if table in absent:
                note(f"Note: warning: {key} names a column of a table that was not given.")


def _absent_tables(given_flags: Collection[str]) -> set[str]:
    """The later tables for which none of these flags gives a file."""
    return set(LATER_TABLES.values()) - {LATER_TABLES[name] for name in given_flags}
