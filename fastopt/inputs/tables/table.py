"""The one in-memory form that every source takes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from fastopt.inputs.tables.reading import Reading
from fastopt.support.arrays import Bools
from fastopt.support.errors import InputError

_SHOWN_ITEMS = 6
_SHOWN_CHARACTERS = 40


class Flaw(NamedTuple):
    """A cell that cannot be trusted. It is an error only if its column is read."""

    column_name: str
    place: int
    message: str
    only_as_id: bool


@dataclass(frozen=True)
class Table:
    """Named columns, with what a message needs to point at a row.

    `place` turns a row's position into its number in the source, counted in `unit`s. It is a
    function because only a faulty row needs the answer.
    `delimiter` is None unless the source is delimited text or a worksheet.
    `codes` are a survey tool's short names for the columns, whose `names` are the questions.
    `what` is its name in options, such as "ratings". `Columns` fills that in.
    If `has_header` is false, the source's first row is among the cells, and the names are made up.
    """

    origin: str
    names: list[str]
    columns: list[pa.ChunkedArray]
    reading: Reading
    unit: str = "row"
    place: Callable[[int], int] = int
    delimiter: str | None = None
    flaws: Sequence[Flaw] = ()
    is_json: bool = False
    header_place: int = 1
    codes: Sequence[str] = ()
    what: str = ""
    has_header: bool = True

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    @property
    def is_typed(self) -> bool:
        """Whether this is text that a person may have typed, and not ids exactly as meant."""
        return (self.delimiter is not None or self.is_json) and not self.reading.verbatim_ids

    def keep(self, wanted: Bools) -> "Table":
        """The table with only the wanted rows."""
        place = self.place  # and not `self`, whose cells would stay in memory
        gone = {place(int(row)) for row in np.flatnonzero(~wanted)} if self.flaws else set()
        return replace(
            self,
            columns=[column.filter(wanted) for column in self.columns],
            place=lambda row: place(int(np.flatnonzero(wanted)[row])),
            flaws=[flaw for flaw in self.flaws if flaw.place not in gone],
        )

    def where(self, *rows: int) -> str:
        if not rows:
            return self.origin
        places = " and ".join(str(self.place(int(row))) for row in rows)
        unit = self.unit if len(rows) == 1 else f"{self.unit}s"
        return f"{self.origin}, {unit} {places}"

    def fault(self, message: str, *rows: int) -> InputError:
        return InputError(f"{self.where(*rows)}: {message}")

    def cell_fault(self, row: int, column: int, message: str) -> InputError:
        """An error whose message goes on from the cell's content and its column's name."""
        cell = self.columns[column][int(row)].as_py()
        content = "a blank" if cell in (None, "") else quoted(cell)
        return self.fault(f"{content} in column {quoted(self.names[column])} {message}", row)

    def refuse_flaws(self, column: int, *, as_ids: bool) -> None:
        name = self.names[column]
        for flaw in self.flaws:
            if flaw.column_name == name and (as_ids or not flaw.only_as_id):
                where = f"{self.origin}, {self.unit} {flaw.place}"
                raise InputError(f"{where}: the cell in column {quoted(name)} {flaw.message}")

    def note(self, message: str) -> None:
        self.reading.note(self.origin, message)


def counting_from(first: int) -> Callable[[int], int]:
    """The `place` of a table whose rows follow one another in the source without gaps."""
    return first.__add__


def quoted(value: object) -> str:
    text = str(value)
    return repr(text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "...")


def listed(values: Iterable[object], most: int = _SHOWN_ITEMS) -> str:
    """The first few values, and how many follow."""
    items = list(values)
    shown = ", ".join(map(quoted, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"
