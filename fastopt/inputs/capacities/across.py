"""Capacities that run across: one row of services, and one of their numbers."""

from dataclasses import replace

import pyarrow as pa

from fastopt.inputs.tables.headerless import is_number
from fastopt.inputs.tables.problems import Problem
from fastopt.inputs.tables.roles import CAPACITY, HEADER, LAYOUT, SERVICE
from fastopt.inputs.tables.table import Table

_WHAT = "capacities"


def with_a_row_each(table: Table) -> Table:
    """The table with a row for each service. Only one that runs across is changed."""
    layout = table.reading.setting(_WHAT, LAYOUT)
    if layout == "long" or (layout is None and not _runs_across(table)):
        return table
    if len(table) != 1:
        raise table.fault("capacities that run across need one row of services and one of numbers.")
    table.note("read the first row as the services, and the second as their capacities.")
    counts = _counts(table)
    services = [table.names[column] for column in counts]
    seats = list(counts.values())
    return replace(
        table,
        names=[SERVICE.name, CAPACITY.name],
        columns=[pa.chunked_array([column], pa.string()) for column in (services, seats)],
        place=lambda _: table.place(0),
        flaws=[flaw._replace(column_name=CAPACITY.name) for flaw in table.flaws],
    )


def _runs_across(table: Table) -> bool:
    """Whether the services are in the header. Unless all are rated, the user has to confirm it."""
    reading = table.reading
    if len(table) != 1 or reading.headers(_WHAT, HEADER):
        return False
    counts = _counts(table)
    if len(counts) < 2:
        return False
    names = [table.names[column] for column in counts]
    is_named = any(SERVICE.fits(name) or CAPACITY.fits(name) for name in names)
    if is_named or reading.named(_WHAT, SERVICE) or reading.named(_WHAT, CAPACITY):
        return False
    if not all(is_number(cell) or cell in ("", "unlimited", "inf") for cell in counts.values()):
        return False
    if len(names) == 2 and is_number(names[1]):  # two services, with no header
        return False
    known = set(reading.known_texts())
    if known.issuperset(names):
        return True
    if known.isdisjoint(names) or reading.headers(_WHAT, SERVICE, CAPACITY) & {*names}:
        return False
    cause = "the first row seems to hold the services, and the second their capacities."
    reading.problems.add(Problem(table.origin, cause, [(f"{_WHAT}.{LAYOUT.name}", "wide")]))
    return True


def _counts(table: Table) -> dict[int, str]:
    """The cells of the only row, by column. An index or a label in front of them is left out."""
    cells = (column[0].as_py() for column in table.columns)
    counts = {k: "" if cell is None else str(cell).strip() for k, cell in enumerate(cells)}
    if counts and (not table.names[0] or CAPACITY.fits(counts[0])):
        del counts[0]
    return counts
