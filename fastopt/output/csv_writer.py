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
    """Arrow's own writer quotes all text or none, and would spell an id anew in every row."""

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
                self._write_rows([self._cells(*column) for column in enumerate(batch.columns)])

    def _cells(self, position: int, column: pa.Array) -> pa.Array:
        if column.type in (pa.string(), _TEXT):
            column = column.dictionary_encode()
        if not pa.types.is_dictionary(column.type):
            return column.cast(_TEXT)
        texts = column.dictionary.cast(_TEXT)
        spelling = self._spellings.get(position)
        if spelling is None or not spelling.texts.equals(texts):
            spelling = self._spellings[position] = _spell(texts)
        if spelling.is_guarded.true_count:
            used = column.indices.filter(spelling.is_guarded.take(column.indices)).unique()
            self.guarded_ids.update(texts.take(used).to_pylist())
        return spelling.cells.take(column.indices)

    def _write_rows(self, columns: list[pa.Array]) -> None:
        rows = _joined(*_with_line_end(columns), between=",")
        offsets = np.frombuffer(rows.buffers()[1], np.int64)
        self._file.write(rows.buffers()[2][: offsets[len(rows)]])


def _spell(texts: pa.Array) -> _Spelling:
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
