"""The sheets that follow the places in a workbook, with the other columns of the form."""

from collections.abc import Sequence

import pandas as pd
import pyarrow as pa

from fastopt.output.xlsx_writer import BY_SERVICE, UNWRITABLE


def handouts(
    places: pd.DataFrame,
    unplaced: pd.DataFrame,
    changes: pd.DataFrame | None,
    details: Sequence[pa.Table],
) -> dict[str, pd.DataFrame]:
    """The sheets by title, for the `places` of one round.

    `details` are tables whose first column is the user. Where two differ, the earlier counts.
    """
    by_service = places.drop(columns="round").sort_values("service", kind="stable")
    by_service.insert(0, "service", by_service.pop("service"))
    sheets = {BY_SERVICE: by_service, "unplaced": unplaced}
    if changes is not None:
        sheets["changes"] = changes
    known = pd.DataFrame()
    for table in details:
        in_order = list(dict.fromkeys([*known.columns, *_names(table)]))
        known = known.combine_first(_as_text(table))[in_order]
    return {title: _beside(sheet, known) for title, sheet in sheets.items()}


def _names(table: pa.Table) -> list[str]:
    """The names of the columns after the user's, with a number where a form repeats a name."""
    names = pd.Series(table.column_names[1:], dtype=object)
    repeats = names.groupby(names).cumcount()
    return [f"{name} ({k + 1})" if k else name for name, k in zip(names, repeats, strict=True)]


def _as_text(table: pa.Table) -> pd.DataFrame:
    """The other columns as text, indexed by user, from each user's first row."""
    user, *others = (pd.Series(each.to_pylist(), dtype=object) for each in table.columns)
    cells = [_writable(column) for column in others]
    frame = pd.DataFrame(dict(zip(_names(table), cells, strict=True))).set_index(user)
    return frame[user.notna().to_numpy() & ~frame.index.duplicated()]


def _writable(column: pd.Series) -> pd.Series:
    """A column as text that Excel can hold: free text must not keep a workbook from being saved."""
    texts = column.map(str, na_action="ignore").astype("string[pyarrow]")
    return texts.str.replace(UNWRITABLE, " ", regex=True).str[:32_000].replace("", None)


def _beside(sheet: pd.DataFrame, known: pd.DataFrame) -> pd.DataFrame:
    """The sheet with what is `known` of each row's user beside it."""
    own = known.reindex(sheet["user"].astype(object)).set_index(sheet.index)
    own = own.rename(columns={name: f"{name} (form)" for name in sheet})
    return pd.concat([sheet, own], axis=1)
