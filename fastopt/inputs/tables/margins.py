"""A spreadsheet's totals and averages, which would pass for one more user or service."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastopt.inputs.tables.ids import IdColumn
from fastopt.inputs.tables.table import Table, quoted
from fastopt.support.arrays import Floats, Ids

_LABEL = r"^\s*((grand|row|column|overall) )?(total|sum|average|avg|mean|count|all$)"
_SURE_LABEL = re.compile(r"(grand )?totals?|averages?", re.IGNORECASE)


def refuse_margin_rows(table: Table, column: int, ids: IdColumn, values: Floats) -> None:
    """Refuse a row of totals or the like. `values` has a row for each of the table's."""
    if found := _margin(table, ids.texts.take(ids.codes), values):
        row, kind = found
        raise table.cell_fault(row, column, f"heads a row of {kind}. Remove the row.")


def refuse_margin_columns(table: Table, names: Sequence[str] | Ids, values: Floats) -> None:
    if found := _margin(table, pa.array(names, pa.string()), values.T):
        column, kind = found
        raise table.fault(f"the column {quoted(names[column])} holds {kind}. Remove it.")


def _margin(table: Table, labels: pa.Array, lines: Floats) -> tuple[int, str] | None:
    """The first line that is called a total or the like, and that is one."""
    is_called = np.asarray(pc.match_substring_regex(labels, _LABEL, ignore_case=True), dtype=bool)
    if table.reading.verbatim_ids or not is_called.any() or np.count_nonzero(~is_called) < 2:
        return None
    others = lines[~is_called]
    with warnings.catch_warnings(action="ignore"):  # of lines that are wholly blank
        margins = {
            "totals": np.nansum(others, axis=0),
            "averages": np.nanmean(others, axis=0),
            "counts": np.count_nonzero(~np.isnan(others), axis=0),
        }
    for line in np.flatnonzero(is_called):
        label = labels[line].as_py()
        own = np.nan_to_num(lines[line])
        for kind, margin in margins.items():
            is_named_so = (kind == "counts") == label.lower().startswith("count")
            rounding = 0.051 if kind == "averages" else 1e-8
            if is_named_so and np.allclose(own, np.nan_to_num(margin), atol=rounding):
                return int(line), kind
        if _SURE_LABEL.fullmatch(label):
            table.note(f"warning: {quoted(label)} was read as an id. Remove it if it is none.")
    return None
