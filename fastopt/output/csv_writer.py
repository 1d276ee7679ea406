"""CSV, with quotes only where a cell needs them, and formulas guarded."""

from typing import BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastopt.output import formulas

_BATCH_ROWS = 1 << 18
_TEXT = pa.large_string()


class _Spelling(NamedTuple):
    """Distinct texts, the cell for each, and which of those are guarded."""

    texts: pa.Array
    cells: pa.Array
    is_guarded: pa.Array


class CsvWriter:
    """Writes Arrow tables as the rows of one CSV file.

    Arrow's own writer quotes all text or none, and would spell an id anew in every row.
    """

    def __init__(self, file: BinaryIO) -> None:
        self.guarded_ids: set[str] = set()
        self._file = file
        self._has_header = False
        self._spellings: dict[int, _Spelling] = {}

    def add(self, table: pa.Table) -> None:
        if not self._has_header:
            names = _spell(pa.array(table.column_names, _TEXT)).cells
            self._file.write(f"{','.join(names.to_pylist())}\n".encode())
            self._has_header = True
        for batch in table.to_batches(_BATCH_ROWS):
            if len(batch):
                columns = enumerate(batch.columns)
                self._write_rows([self._cells(position, column) for position, column in columns])

    def _cells(self, position: int, column: pa.Array) -> pa.Array:
        """A column as the text of its cells. Each distinct id is spelt only once."""
        if column.type in (pa.string(), _TEXT):
            column = column.dictionary_encode()
        if not pa.types.is_dictionary(column.type):
            return column.cast(_TEXT)
        texts = column.dictionary.cast(_TEXT)
        spelling = self._spellings.get(position)
        if spelling is None or not spelling.texts.equals(texts):
            spelling = _spell(texts)
            self._spellings[position] = spelling
        if spelling.is_guarded.true_count:
            used = column.indices.filter(spelling.is_guarded.take(column.indices)).unique()
            self.guarded_ids.update(texts.take(used).to_pylist())
        return spelling.cells.take(column.indices)

    def _write_rows(self, columns: list[pa.Array]) -> None:
        rows = _joined(*_with_line_end(columns), between=",")
        # Arrow keeps the rows' text end to end in one buffer, which is written without a copy.
        _, offsets, text = rows.buffers()
        end = np.frombuffer(offsets, np.int64)[len(rows)]
        self._file.write(text[:end])


def _spell(texts: pa.Array) -> _Spelling:
    """The cell for each text: guarded if it is a formula, and in quotes if it needs them."""
    cells = formulas.guarded(texts)
    # Semicolons and tabs too, since some spreadsheets split at every usual delimiter.
    needs_quotes = pc.match_substring_regex(cells, r'[",;\t\r\n]')
    if needs_quotes.true_count:
        quote = pa.scalar('"', _TEXT)
        in_quotes = _joined(quote, pc.replace_substring(cells, '"', '""'), quote)
        cells = pc.if_else(needs_quotes, in_quotes, cells)
    return _Spelling(texts, cells, formulas.is_formula(texts))


def _with_line_end(columns: list[pa.Array]) -> list[pa.Array]:
    return [*columns[:-1], _joined(columns[-1], pa.scalar("\n", _TEXT))]


def _joined(*parts: pa.Array | pa.Scalar, between: str = "") -> pa.Array:
    return pc.binary_join_element_wise(*parts, pa.scalar(between, _TEXT), null_handling="replace")
