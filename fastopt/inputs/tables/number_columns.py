"""Columns of numbers, however they are spelled."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastopt.inputs.tables.table import Table, listed
from fastopt.support.arrays import Bools, Floats, Ints
from fastopt.support.limits import MAX_CAPACITY

_UNLIMITED = r"^\s*(unlimited|no limit|infinite|\x{221e})\s*$"
_MISSING = pa.array(["", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "\\n"])
_NUMBER = r"^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)$"
_SPACING = r" '\x{2019}\x{a0}\x{202f}"
# 1,234 and 1.234 are a thousand times more in one country than in the next.
_TWO_READINGS = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
# A mark is decimal if it comes once and last, or if the other mark comes twice.
_SHOWS_COMMA = r"^[^,]*,\d*(e[+-]?\d+)?$|\.\d{3}\."
_SHOWS_POINT = r"^[^.]*\.\d*(e[+-]?\d+)?$|,\d{3},"


def read_numbers(table: Table, column: int, *, whole: bool = False) -> Floats:
    """The column as floats, with NaN for a blank. `whole` says that fractions are unlikely."""
    table.refuse_flaws(column, as_ids=False)
    cells = table.columns[column]
    if _is_text(cells):
        # Where the comma is the decimal mark, spreadsheets delimit with semicolons or tabs.
        point_may_group = table.delimiter == ";" or (whole and table.delimiter == "\t")
        return _parse(table, column, point_may_group)
    try:
        return np.asarray(cells.cast(pa.float64(), safe=False), dtype=np.float64)
    except pa.ArrowException:
        raise table.cell_fault(0, column, "is not a number. Give numbers there.") from None


def read_whole_numbers(table: Table, column: int, lowest: int, highest: int) -> Ints:
    values = read_numbers(table, column, whole=True)
    wrong = ~((values >= lowest) & (values <= highest) & (values == np.floor(values)))
    refuse(
        table, column, wrong, f"must be a whole number from {lowest} to {highest:,}. Correct it."
    )
    return values.astype(np.int64)


def read_counts(table: Table, column: int) -> Floats:
    """Numbers of seats or places, with NaN for a blank."""
    cells = table.columns[column]
    if _is_text(cells):
        is_unlimited = pc.match_substring_regex(cells, _UNLIMITED, ignore_case=True)
        columns = [*table.columns]
        columns[column] = pc.if_else(is_unlimited, pa.scalar("inf", cells.type), cells)
        table = replace(table, columns=columns)
    values = read_numbers(table, column, whole=True)
    counts = np.where(values == np.inf, MAX_CAPACITY, values)
    wrong = (counts < 0) | (counts > MAX_CAPACITY) | (counts > np.floor(counts))
    message = f"must be a whole number from 0 to {MAX_CAPACITY:,}, or 'unlimited'. Correct it."
    refuse(table, column, wrong, message)
    return counts


def refuse(table: Table, column: int, wrong: Bools, message: str) -> None:
    """Raise an error about the first wrong cell, if there is one."""
    if wrong.any():
        raise table.cell_fault(int(wrong.argmax()), column, message)


def _is_text(cells: pa.ChunkedArray) -> bool:
    return bool(pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type))


def _parse(table: Table, column: int, point_may_group: bool) -> Floats:
    cells = table.columns[column]
    if table.reading.decimal != "," and not point_may_group:
        try:
            return np.asarray(cells.cast(pa.float64()), dtype=np.float64)
        except pa.ArrowInvalid:
            pass  # Not all are plain numbers.
    text = pc.utf8_lower(pc.utf8_trim_whitespace(cells))
    text = pc.if_else(pc.is_in(text, _MISSING), None, text)
    text = pc.replace_substring(text, "\N{MINUS SIGN}", "-")
    text = pc.replace_substring_regex(text, rf"[{_SPACING}]?%$", "e-2")
    decimal = table.reading.decimal or _decimal_mark(table, column, text, point_may_group)
    text = _with_decimal_point(text, decimal)
    is_filled = np.asarray(text.is_valid())
    wrong = is_filled & ~_matches(text, _NUMBER)
    cure = "Correct it, or leave the cell blank."
    if wrong.any() and _are_mostly_words(text, is_filled):
        words = listed(cells.filter(wrong).unique()[:100].to_pylist())
        cure = (
            f"The column holds words: {words}. Replace each by a number, higher for better, such "
            "as yes by 2, maybe by 1 and no by 0."
        )
    refuse(table, column, wrong, f"is not a number. {cure}")
    return np.asarray(text.cast(pa.float64()), dtype=np.float64)


def _are_mostly_words(text: pa.ChunkedArray, is_filled: Bools) -> bool:
    words = _matches(text, r"^\pL").sum()
    return bool(words > 1 and words > is_filled.sum() / 2)


def _decimal_mark(table: Table, column: int, text: pa.ChunkedArray, point_may_group: bool) -> str:
    """The decimal mark, as shown by the cells that can be read in only one way."""
    unclear = _matches(text, _TWO_READINGS)
    shows_comma = (_matches(text, _SHOWS_COMMA) & ~unclear).any()
    shows_point = (_matches(text, _SHOWS_POINT) & ~unclear).any()
    if shows_comma == shows_point:
        in_doubt = unclear if shows_comma or point_may_group else unclear & _matches(text, ",")
        cure = "Name the decimal mark with `decimal='.'` or `decimal=','`."
        refuse(table, column, in_doubt, f"can be read in two ways. {cure}")
    return "," if shows_comma else "."


def _with_decimal_point(text: pa.ChunkedArray, decimal: str) -> pa.ChunkedArray:
    """Drop thousands separators that stand where they should, and make the mark a point."""
    other = "," if decimal == "." else "."
    separator = f"[{other}{_SPACING}]"
    grouped = _matches(text, rf"^[+-]?[1-9]\d{{0,2}}({separator}\d{{3}})+([{decimal}]\d*)?$")
    if grouped.any():
        text = pc.if_else(grouped, pc.replace_substring_regex(text, separator, ""), text)
    return pc.replace_substring(text, ",", ".") if decimal == "," else text


def _matches(text: pa.ChunkedArray, pattern: str) -> Bools:
    return np.asarray(pc.match_substring_regex(text, pattern).fill_null(False), dtype=bool)
