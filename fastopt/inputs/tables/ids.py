"""Columns of ids. An id is text, and is never parsed as a number."""

import unicodedata
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastopt.inputs.tables.number_columns import refuse
from fastopt.inputs.tables.table import Table, quoted
from fastopt.inputs.tables.text_codes import numbered
from fastopt.output import formulas
from fastopt.support.arrays import Bools, Ids, Ints
from fastopt.support.lookup import as_text, positions_in

BLANK = -1
_PADDING = " \t\r\n\0\N{NO-BREAK SPACE}\N{ZERO WIDTH SPACE}\N{ZERO WIDTH NO-BREAK SPACE}"


@dataclass(frozen=True)
class IdColumn:
    """Distinct ids, and for each row the position of its id among them, or `BLANK`."""

    ids: Ids
    codes: Ints

    @classmethod
    def of(cls, texts: pa.ChunkedArray) -> "IdColumn":
        distinct, codes = numbered(texts.fill_null("") if texts.null_count else texts)
        ids = np.asarray(distinct, dtype=object)
        return cls(ids, codes).without(ids == "")

    @cached_property
    def texts(self) -> pa.Array:
        return as_text(self.ids)

    @property
    def blank(self) -> Bools:
        return np.less(self.codes, 0)

    @property
    def by_row(self) -> pa.Array:
        """Each row's id, or null."""
        return self.texts.take(pa.array(self.codes, mask=self.blank))

    def take(self, rows: Ints | Bools) -> "IdColumn":
        return IdColumn(self.ids, self.codes[rows])

    def without(self, unwanted: Bools) -> "IdColumn":
        """Make the unwanted ids blank."""
        if not unwanted.any():
            return self
        return self._recoded(
            self.ids[~unwanted], np.where(unwanted, BLANK, np.cumsum(~unwanted) - 1)
        )

    def cleaned(self) -> "IdColumn":
        """The ids without what the eye cannot see: padding, and accents stored apart."""
        texts = pc.utf8_trim(self.texts, _PADDING)
        if not pc.all(pc.string_is_ascii(texts)).as_py():
            composed = [unicodedata.normalize("NFC", text) for text in texts.to_pylist()]
            texts = pa.array(composed, pa.large_string())
        return self._respelled(texts)

    def unguarded(self) -> "IdColumn":
        """The ids without the apostrophe that `save` puts before the likes of a formula."""
        return self._respelled(formulas.unguarded(self.texts))

    def without_float_tails(self) -> "IdColumn":
        """The ids as 1 and 2, if all look like 1.0 and 2.0, as a float column leaves them."""
        texts = self.texts
        if not pc.all(pc.match_substring_regex(texts, r"^-?(0|[1-9]\d*)\.0$")).as_py():
            return self
        return self._respelled(pc.utf8_slice_codeunits(texts, 0, -2))

    def _respelled(self, texts: pa.Array) -> "IdColumn":
        if texts.equals(self.texts):
            return self
        merged = IdColumn.of(pa.chunked_array([texts]))
        return self._recoded(merged.ids, merged.codes)

    def _recoded(self, ids: Ids, new_code: Ints) -> "IdColumn":
        # BLANK indexes the last entry, so blanks stay blank.
        return IdColumn(ids, np.append(new_code, BLANK).astype(np.int32)[self.codes])


def read_ids(table: Table, column: int, *, clean: bool = True) -> IdColumn:
    table.refuse_flaws(column, as_ids=True)
    cells = table.columns[column]
    if pa.types.is_floating(cells.type):
        cells = _float_ids(table, column)
    try:
        ids = IdColumn.of(cells if cells.type == pa.string() else cells.cast(pa.large_string()))
    except pa.ArrowException:
        raise table.cell_fault(0, column, "is not an id. Give text or whole numbers.") from None
    if table.reading.verbatim_ids and table.delimiter is not None:
        return ids.unguarded()
    return ids.cleaned() if clean and table.is_typed else ids


def tidied(table: Table, written: IdColumn, what: str, known: Ids | None = None) -> IdColumn:
    """The ids without float tails, unless they match the known ids better as they are."""
    if table.reading.verbatim_ids:
        return written
    tidy = written.without_float_tails()
    if tidy is written:
        return written
    if known is not None and overlap(written, known) > overlap(tidy, known):
        return written
    example = min(tidy.ids)
    table.note(f"read {what} ids such as {quoted(example + '.0')} as {quoted(example)}.")
    return tidy


def overlap(column: IdColumn, known: Ids) -> int:
    return int(np.count_nonzero(positions_in(known, column.ids) >= 0))


def _float_ids(table: Table, column: int) -> pa.ChunkedArray:
    """Whole floats as integers, since pandas turns integer ids into floats beside a blank."""
    cells = table.columns[column]
    values = np.asarray(cells)
    inexact = np.abs(values) > 2.0 ** (np.finfo(values.dtype).nmant + 1)
    refuse(table, column, inexact, "is a float too large to be an exact id. Give ids as text.")
    has_fractions = np.any(values % 1 > 0)
    return cells if has_fractions else cells.cast(pa.int64())
