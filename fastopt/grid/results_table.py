"""The table of a grid, read back from a file or a DataFrame."""

import numpy as np
import pandas as pd
import pyarrow as pa

from fastopt.inputs.sources import TableSource, read_table
from fastopt.inputs.tables.ids import IdColumn, read_ids
from fastopt.inputs.tables.number_columns import read_numbers, refuse
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.roles import key_of
from fastopt.inputs.tables.table import Table, listed, quoted
from fastopt.support.arrays import Bools, Floats
from fastopt.support.errors import InputError
from fastopt.support.measure_table import Measure
from fastopt.support.wording import worded

MAX_VALUE = 1e100
"""An interval squares the values, which must not overflow."""

_NAMES = ("instance", "method")
_NUMBERS = ("variance", "top_n", "rounds", "attendance", "late_share", "noise", "persistence")
_WORDS = (
    "error",
    "status",
    "matched_status",
    "fair_ilp_status",
    "checksum",
    "generated",
    "ties",
    "fill",
    "user_ties",
)
_BLANKS = ("na", "n/a", "#n/a", "<na>", "nan", "null", "none")
_PLACE = ["instance", "method", "fairness_weight", "seed"]


def read_cells(source: TableSource, measure: Measure, reading: Reading) -> pd.DataFrame:
    """A row for each cell, with the measure as `value`. A column that the table lacks is blank."""
    table = read_table(source, "results", reading)
    table = table.keep(~_blank_rows(table))
    if not len(table):
        raise table.fault("the table has no rows. Give a table from bench.")
    cells = pd.DataFrame({name: _names(table, name) for name in _NAMES})
    cells["value"] = _values(table, measure)
    cells["fairness_weight"] = _weights(table)
    cells["seed"] = _seeds(table)
    for name in _NUMBERS:
        cells[name] = _numbers(table, name)
    for name in _WORDS:
        cells[name] = _words(table, name)
    _refuse_repeats(table, cells)
    return cells


def cleaned_name(name: str) -> str:
    """A method's name as it would be read from a table."""
    return "".join(IdColumn.of(pa.chunked_array([[name]])).cleaned().ids)


def _position(table: Table, name: str) -> int | None:
    """The position of the column of this name, if the table has one."""
    found = [k for k, header in enumerate(table.names) if key_of(header) == key_of(name)]
    if len(found) > 1:
        raise table.fault(f"two columns are called {name!r}. Remove one.")
    return found[0] if found else None


def _blank_rows(table: Table) -> Bools:
    is_blank = np.ones(len(table), dtype=bool)
    for name, column in zip(table.names, table.columns, strict=True):
        if name and is_blank.any():
            is_blank &= [cell is None or not str(cell).strip() for cell in column.to_pylist()]
    return is_blank


def _texts(table: Table, position: int) -> "pd.Series[str]":
    """A column's texts, without padding and with composed accents. A blank is the empty text."""
    column = read_ids(table, position).cleaned()
    texts = np.append(column.ids, "")  # A blank has the code -1, which picks the last.
    return pd.Series(texts[column.codes], dtype=str)


def _names(table: Table, name: str) -> "pd.Series[str]":
    """A required column, with a name in every row."""
    position = _position(table, name)
    if position is None:
        raise table.fault(f"the table has no column {name!r}. Give a table from bench.")
    names = _texts(table, position)
    refuse(table, position, (names == "").to_numpy(), "is no name. Fill it in, or remove the row.")
    distinct = names.drop_duplicates()
    twins = distinct[distinct.str.casefold().duplicated(keep=False)]
    if len(twins):
        table.note(f"{listed(twins)} differ only in case, and count as different {name}s.")
    return names


def _words(table: Table, name: str) -> "pd.Series[str]":
    """An optional column of texts, in lower case, and missing where a text stands for a blank."""
    position = _position(table, name)
    if position is None:
        return pd.Series([None] * len(table), dtype=object)
    words = _texts(table, position).str.lower()
    blanks = {"", *_BLANKS}
    if name == "fill":
        blanks.remove("none")  # It is the name of a fill rule.
    return words.mask(words.isin(blanks))


def _numbers(table: Table, name: str) -> Floats:
    position = _position(table, name)
    if position is None:
        return np.full(len(table), np.nan)
    return read_numbers(table, position)


def _values(table: Table, measure: Measure) -> Floats:
    values = _numbers(table, measure.name)
    position = _position(table, measure.name)
    if position is None or np.isnan(values).all():
        cure = "Choose"
        if measure.option:
            cure = f"Run bench with `{measure.option}=True`, or choose"
        raise InputError(worded(f"The table has no {measure.title}. {cure} another `measure`."))
    message = f"is too large. Give finite numbers up to {MAX_VALUE:g}, or leave the cell blank."
    refuse(table, position, np.abs(values) > MAX_VALUE, message)
    return values


def _weights(table: Table) -> Floats:
    position = _position(table, "fairness_weight")
    if position is None:
        return np.ones(len(table))
    weights = read_numbers(table, position)
    refuse(table, position, ~np.isfinite(weights), "is no weight. Correct it, or remove the row.")
    return weights


def _seeds(table: Table) -> list[int]:
    """The seeds. Plain digits become an int directly, since a float would round a long seed."""
    position = _position(table, "seed")
    if position is None:
        return [0] * len(table)
    numbers = read_numbers(table, position, whole=True)
    is_whole = np.isfinite(numbers) & (numbers == np.floor(numbers))
    refuse(table, position, ~is_whole, "is no seed. Give a whole number, or remove the row.")
    texts = (str(cell).strip() for cell in table.columns[position].to_pylist())
    return [
        int(text) if text.isdecimal() else int(number)
        for text, number in zip(texts, numbers, strict=True)
    ]


def _refuse_repeats(table: Table, cells: pd.DataFrame) -> None:
    first_rows: dict[tuple[object, ...], int] = {}
    for row, place in enumerate(cells[_PLACE].itertuples(index=False, name=None)):
        first = first_rows.setdefault(place, row)
        if first != row:
            instance, method, *_ = place
            raise table.fault(
                f"{quoted(method)} has two rows for one cell of {quoted(instance)}. Keep one or, "
                "if they are from different settings, give the method a name for each.",
                first,
                row,
            )
