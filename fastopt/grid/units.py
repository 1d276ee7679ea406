"""From the cells of a grid to one value for each method and unit, which a summary counts."""

from typing import NamedTuple

import pandas as pd

from fastopt.support.display import counted
from fastopt.support.errors import InputError
from fastopt.support.measure_table import Measure

_STATUS_OF = {"matched_gap": "matched_status", "objective_gap": "fair_ilp_status"}
_UNIT = ["instance", "unit_seed"]
# These settings make the problem. Cells that differ in one cannot be compared.
_OF_THE_PROBLEM = ("rounds", "top_n", "attendance", "late_share", "ties")
# These can be what a study is about.
_OF_THE_METHOD = ("fill", "user_ties")


class Units(NamedTuple):
    values: pd.DataFrame
    """A row for each unit, and a column for each method. NaN where it has no value."""
    solved: pd.DataFrame
    """The same, with NaN also where one of the unit's cells failed or is unproven."""
    doubts: pd.DataFrame
    """By method: how many of its cells `failed`, and how many are `unproven`."""
    variance: "pd.Series[float]"
    """By method: the median variance of its cells, or NaN if the table has none."""
    are_seeds: bool
    notes: list[str]


def units_of(cells: pd.DataFrame, measure: Measure) -> Units:
    """`cells` are as `read_cells` gives them."""
    failed = cells["error"].notna()
    statuses = cells[["status", _STATUS_OF.get(measure.option or "", "status")]]
    unproven = statuses.isin(["feasible", "unknown"]).any(axis="columns")
    is_own = _is_generated(cells)
    are_seeds = cells["instance"].nunique() == 1 and not is_own.any()
    cells = cells.assign(
        value=cells["value"].mask(failed),
        failed=failed,
        unproven=unproven & ~failed,
        is_unsolved=failed | unproven,
        unit_seed=cells["seed"].astype(object).where(is_own | are_seeds, -1),
    )
    _refuse_unlike(cells)
    notes = _notes_on_settings(cells)
    cells = _one_row_a_run(cells)
    is_unmatched = _is_unmatched(cells)
    if is_unmatched.any():
        notes.append(
            f"Left out: {counted(int(is_unmatched.sum()), 'cell')} at seeds that another method "
            "lacks. The seed decides who attends or how ties are ordered, so all need the same."
        )
    cells["value"] = cells["value"].mask(is_unmatched)
    by_method = cells.groupby("method", sort=False)
    doubts = by_method[["failed", "unproven"]].sum()
    by_unit = cells.groupby([*_UNIT, "method"], sort=False)
    means = by_unit["value"].mean()
    values = means.unstack()[doubts.index]
    solved = means.mask(by_unit["is_unsolved"].any()).unstack()[doubts.index]
    if values.isna().all(axis=None):
        raise InputError(
            f"No cell with a {measure.title} is left: each one failed, or has a seed that another "
            "method lacks. Run bench again, with the same `seeds` for all methods."
        )
    return Units(values, solved, doubts, by_method["variance"].median(), are_seeds, notes)


def _refuse_unlike(cells: pd.DataFrame) -> None:
    cure = "Run them again alike or, to keep both, give the instance a name for each."
    for setting in _OF_THE_PROBLEM:
        if difference := _first_difference(cells, setting, _UNIT):
            raise InputError(f"The cells differ in {setting}: {difference}. {cure}")
    # From one seed to the next, the data may differ.
    if difference := _first_difference(cells, "checksum", ["instance", "seed"]):
        raise InputError(f"The cells differ in their data, by its checksum: {difference}. {cure}")


def _notes_on_settings(cells: pd.DataFrame) -> list[str]:
    return [
        f"The cells differ in {setting}: {difference}."
        for setting in _OF_THE_METHOD
        if (difference := _first_difference(cells, setting, _UNIT))
    ]


def _first_difference(cells: pd.DataFrame, setting: str, within: list[str]) -> str:
    """Words for two cells of one group that differ in the setting. A blank differs from nothing."""
    stated = cells.dropna(subset=setting).drop_duplicates([*within, setting])
    groups = stated.groupby(within, sort=False).ngroup()
    if not groups.duplicated().any():
        return ""
    pair = stated[groups == groups[groups.duplicated()].iloc[0]].head(2)
    shown = (f"{x:.12g}" if isinstance(x, float) else x[:12] for x in pair[setting])
    halves = (f"{method} has {x}" for method, x in zip(pair["method"], shown, strict=True))
    return f"on {pair['instance'].iloc[0]}, {' and '.join(halves)}"


def _is_unmatched(cells: pd.DataFrame) -> "pd.Series[bool]":
    """The cells whose seed changes the problem, and at which a rival on their unit has no value."""
    is_drawn = (
        (cells["attendance"] < 1) | (cells["late_share"] > 0) | cells["ties"].isin(["random"])
    )
    valued = cells[is_drawn & cells["value"].notna()]
    on_unit = valued.groupby(_UNIT, sort=False)["method"].transform("nunique")
    at_seed = valued.groupby(["instance", "seed"], sort=False)["method"].transform("nunique")
    return (at_seed < on_unit).reindex(cells.index, fill_value=False)


def _one_row_a_run(cells: pd.DataFrame) -> pd.DataFrame:
    """A method on which the weight acts is one method for each. Others repeat their rows."""
    run = ["instance", "method", "seed"]
    varies = cells.groupby(run)["value"].transform(lambda own: own.nunique(dropna=False) > 1)
    is_weighted = varies.astype(bool).groupby(cells["method"]).transform("any")
    names = cells["method"]
    weighted = names + cells["fairness_weight"].map(", weight {:g}".format)
    return cells.assign(method=weighted.where(is_weighted, names)).drop_duplicates(run)


def _is_generated(cells: pd.DataFrame) -> "pd.Series[bool]":
    """An older table shows it only by the checksums, which lots for ties change too."""
    differs = cells.groupby("instance")["checksum"].transform("nunique") > 1
    return cells["generated"].isin(["true", "1"]) | (differs & ~cells["ties"].isin(["random"]))
