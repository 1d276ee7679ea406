"""What a table's columns seem to hold, to judge by their first cells."""

import re

from fastopt.inputs.tables.headerless import counts_up, is_number, numbers_in
from fastopt.inputs.tables.roles import TIME
from fastopt.inputs.tables.table import Table
from fastopt.inputs.tables.times import are_mostly_times

_SAMPLED_CELLS = 100_000
_FEWEST_SAMPLED_ROWS = 20
_MOST_SAMPLED_ROWS = 2_000


class SampledTable:
    """A table with the first cells of each column at hand, as evidence of what it holds."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._samples: dict[int, list[str]] = {}

    @property
    def names(self) -> list[str]:
        return self.table.names

    def replace_table(self, table: Table) -> None:
        """Go on with a table that has the same columns, but other rows."""
        self.table = table
        self._samples = {}

    def sample(self, column: int) -> list[str]:
        """The column's first cells, as trimmed text."""
        if column not in self._samples:
            rows = max(_SAMPLED_CELLS // len(self.names), _FEWEST_SAMPLED_ROWS)
            cells = self.table.columns[column].slice(0, min(rows, _MOST_SAMPLED_ROWS)).to_pylist()
            texts = ("" if cell is None else str(cell).strip() for cell in cells)
            self._samples[column] = [re.sub(r"^(\d+)\.0$", r"\1", text) for text in texts]
        return self._samples[column]

    def values(self, column: int) -> set[str]:
        """The distinct cells of the column's sample, without the blank."""
        return set(self.sample(column)) - {""}

    def holds_words(self, column: int) -> bool:
        """Whether the column holds text, and not numbers with the odd slip among them."""
        cells = [cell for cell in self.sample(column) if cell]
        is_mostly_text = sum(map(is_number, cells)) < len(cells) / 2
        return is_mostly_text and numbers_in(self.table, column) is None

    def holds_times(self, column: int) -> bool:
        """Whether the column's cells could be times. Long numbers could, though they may be ids."""
        return are_mostly_times([cell for cell in self.sample(column) if cell])

    def is_about_time(self, column: int) -> bool:
        """Whether the column holds dates, or its name says that its long numbers are times."""
        is_called_so = TIME.is_like(self.names[column])
        return self.holds_times(column) and (is_called_so or self.holds_words(column))

    def is_index(self, column: int) -> bool:
        """Whether the column has no name and only numbers the rows, as pandas does."""
        return not self.names[column] and counts_up(self.sample(column))

    def without_index(self, columns: list[int]) -> list[int]:
        """The columns that have a name, or all of them if none has."""
        return [column for column in columns if self.names[column]] or columns
