"""Results on standard output, notes on standard error. Users' text is never read as markup."""

import json
import logging
import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from fastopt.support.column import Column

if TYPE_CHECKING:
    from fastopt.support.display import Displayed


def note(message: str) -> None:
    print(printable(message), file=sys.stderr)


def print_notes(remarks: Iterable[str]) -> None:
    for remark in remarks:
        note(f"Note: {remark}")


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(f"Note: {record.getMessage()}")


@contextmanager
def logged_as_notes() -> Iterator[None]:
    logger = logging.getLogger("fastopt")
    handler = _Notes()
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


def working(task: str) -> AbstractContextManager[object]:
    """Show what is under way, on a terminal, until it is done."""
    line = Text(printable(f"{task} ... (Ctrl-C stops it)"), style="dim")
    console = Console(stderr=True)
    if not console.is_terminal:
        return nullcontext()
    return Live(line, console=console, auto_refresh=False, transient=True, redirect_stdout=False)


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would otherwise obey."""
    return "".join(map(_printable_character, text))


def _printable_character(character: str) -> str:
    if character.isprintable() or character == "\n":
        return character
    return repr(character)[1:-1]  # without the quotes


def print_json(document: object) -> None:
    print(json.dumps(_plain(document), indent=2, allow_nan=False))


def print_text(text: str, style: str = "") -> None:
    Console().print(Text(printable(text), style=style))


def print_result(result: "Displayed", *details: float) -> None:
    """Print a result as Python shows it, but without its notes, which go to standard error."""
    view = result._view(*details)
    if not view.is_title_in_table:
        print_text(view.title, style="bold")
    for table in view.tables:
        if table.caption:
            print_text(table.caption, style="bold")
        rows = table.frame.to_dict("records")
        if table.is_record:
            print_fields(rows[0], table.columns)
        else:
            print_table(rows, table.columns)
        _print_lines(table.below)
        _print_lines(table.legend, style="dim")


def _print_lines(lines: Iterable[str | None], style: str = "") -> None:
    for line in lines:
        if line:
            print_text(line, style)


def print_table(rows: Iterable[Mapping[Any, object]], columns: Sequence[Column]) -> None:
    """Print those of the columns that have any values."""
    cells = [[_cell(row.get(column.key), column.format) for column in columns] for row in rows]
    used = [index for index in range(len(columns)) if any(row[index] for row in cells)]
    if not used:
        return
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for index in used:
        column = columns[index]
        table.add_column(column.title, justify="right" if column.format else "left")
    for row in cells:
        table.add_row(*(Text(row[index]) for index in used))
    # A table wider than the window is left to wrap: squeezing it would cut digits off.
    Console(width=10_000).print(table)


def print_fields(values: Mapping[Any, object], fields: Sequence[Column]) -> None:
    """Print one record, a field on each line."""
    width = max(len(field.title) for field in fields)
    for field in fields:
        cell = _cell(values.get(field.key), field.format)
        if cell:
            print(f"{field.title:<{width}}  {cell}")


def _cell(value: object, specification: str) -> str:
    value = _plain(value)
    return "" if value is None else printable(format(value, specification))


def _plain(value: object) -> object:
    """The value in Python's own types, not NumPy's, with None for NaN and infinity."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "item"):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
