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
    """By title. `places` are those of one round."""
    by_service = places.drop(columns="round").sort_values("service", kind="stable")
    by_service.insert(0, "service", by_service.pop("service"))
    sheets = {BY_SERVICE: by_service, "unplaced": unplaced}
    sheets |= {} if changes is None else {"changes": changes}
    known = pd.DataFrame()
    for table in details:
        known = known.combine_first(_as_text(table))[[*dict.fromkeys([*known, *_names(table)])]]
    return {title: _beside(sheet, known) for title, sheet in sheets.items()}


def _names(table: pa.Table) -> list[str]:
    """A form may have two columns of one name."""
    names = pd.Series(table.column_names[1:], dtype=object)
    repeats = names.groupby(names).cumcount()
    return [f"{name} ({k + 1})" if k else name for name, k in zip(names, repeats, strict=True)]


def _as_text(table: pa.Table) -> pd.DataFrame:
    """By user. Free text must not keep a workbook from being written."""
    user, *others = (pd.Series(each.to_pylist(), dtype=object) for each in table.columns)
    texts = [own.map(str, na_action="ignore").astype("string[pyarrow]") for own in others]
    cells = [
        own.str.replace(UNWRITABLE, " ", regex=True).str[:32_000].replace("", None) for own in texts
    ]
    frame = pd.DataFrame(dict(zip(_names(table), cells, strict=True))).set_index(user)
    return frame[user.notna().to_numpy() & ~frame.index.duplicated()]


def _beside(sheet: pd.DataFrame, known: pd.DataFrame) -> pd.DataFrame:
    own = known.reindex(sheet["user"].astype(object)).set_index(sheet.index)
    own = own.rename(columns={name: f"{name} (form)" for name in sheet})
    return pd.concat([sheet, own], axis=1)
