"""From the cells of a grid to one value for each method and unit.

A unit is what a summary counts as one observation: an instance or, where `summarise` says so, one
seed of an instance.
"""

from typing import NamedTuple

import pandas as pd

from fastopt.support.display import counted
from fastopt.support.errors import InputError
from fastopt.support.measure_table import Measure

_STATUS_OF = {"matched_gap": "matched_status", "objective_gap": "fair_ilp_status"}
_UNIT = ["instance", "unit_seed"]
_ALL_SEEDS = -1  # The `unit_seed` of a unit whose seeds are averaged.
# These settings make the problem. Cells that differ in one cannot be compared.
_OF_THE_PROBLEM = ("rounds", "top_n", "attendance", "late_share", "noise", "persistence", "ties")
# These settings belong to the method. A study may compare them, so a difference gets only a note.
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
    """Whether the units are the seeds of a single instance."""
    notes: list[str]


def units_of(cells: pd.DataFrame, measure: Measure) -> Units:
    """Average the cells, as `read_cells` gives them, over each unit."""
    failed = cells["error"].notna()
    unproven = _is_unproven(cells, measure)
    is_generated = _is_generated(cells)
    are_seeds = cells["instance"].nunique() == 1 and not is_generated.any()
    cells = cells.assign(
        value=cells["value"].mask(failed),
        failed=failed,
        unproven=unproven & ~failed,
        is_unsolved=failed | unproven,
        unit_seed=cells["seed"].astype(object).where(is_generated | are_seeds, _ALL_SEEDS),
    )
    # A grid without noise has no such columns, so here a blank means none.
    cells = cells.fillna({"noise": 0, "persistence": 0})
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


def _is_unproven(cells: pd.DataFrame, measure: Measure) -> "pd.Series[bool]":
    """The cells in which the method's solve, or the one behind the measure, was not proven."""
    columns = ["status"]
    if measure.option in _STATUS_OF:
        columns.append(_STATUS_OF[measure.option])
    return cells[columns].isin(["feasible", "unknown"]).any(axis="columns")


def _refuse_unlike(cells: pd.DataFrame) -> None:
    cure = "Run them again alike or, to keep both, give the instance a name for each."
    for setting in _OF_THE_PROBLEM:
        difference = _first_difference(cells, setting, _UNIT)
        if difference:
            raise InputError(f"The cells differ in {setting}: {difference}. {cure}")
    # From one seed to the next, the data may differ.
    difference = _first_difference(cells, "checksum", ["instance", "seed"])
    if difference:
        raise InputError(f"The cells differ in their data, by its checksum: {difference}. {cure}")


def _notes_on_settings(cells: pd.DataFrame) -> list[str]:
    notes = []
    for setting in _OF_THE_METHOD:
        difference = _first_difference(cells, setting, _UNIT)
        if difference:
            notes.append(f"The cells differ in {setting}: {difference}.")
    return notes


def _first_difference(cells: pd.DataFrame, setting: str, within: list[str]) -> str | None:
    """Describe the first two cells that agree in the columns `within` but differ in the setting.

    A blank differs from nothing.
    """
    stated = cells.dropna(subset=setting).drop_duplicates([*within, setting])
    groups = stated.groupby(within, sort=False).ngroup()
    mixed_groups = groups[groups.duplicated()]
    if mixed_groups.empty:
        return None
    pair = stated[groups == mixed_groups.iloc[0]].head(2)
    first, second = (
        f"{method} has {_shortened(value)}"
        for method, value in zip(pair["method"], pair[setting], strict=True)
    )
    return f"on {pair['instance'].iloc[0]}, {first} and {second}"


def _shortened(value: float | str) -> str:
    return value[:12] if isinstance(value, str) else f"{value:.12g}"


def _is_unmatched(cells: pd.DataFrame) -> "pd.Series[bool]":
    """The cells whose seed changes the problem, and at which a rival on their unit has no value."""
    is_drawn = (cells["attendance"] < 1) | (cells["late_share"] > 0) | (cells["noise"] > 0)
    is_drawn |= cells["ties"].isin(["random"])
    valued = cells[is_drawn & cells["value"].notna()]
    methods_on_unit = valued.groupby(_UNIT, sort=False)["method"].transform("nunique")
    methods_at_seed = valued.groupby(["instance", "seed"], sort=False)["method"].transform(
        "nunique"
    )
    return (methods_at_seed < methods_on_unit).reindex(cells.index, fill_value=False)


def _one_row_a_run(cells: pd.DataFrame) -> pd.DataFrame:
    """The cells with one row for each instance, method and seed.

    A method whose value depends on the weight becomes one method for each weight. The others only
    repeat their rows, and the repeats are dropped.
    """
    run = ["instance", "method", "seed"]
    varies = cells.groupby(run)["value"].transform(lambda own: own.nunique(dropna=False) > 1)
    is_weighted = varies.astype(bool).groupby(cells["method"]).transform("any")
    names = cells["method"]
    weighted = names + cells["fairness_weight"].map(", weight {:g}".format)
    return cells.assign(method=weighted.where(is_weighted, names)).drop_duplicates(run)


def _is_generated(cells: pd.DataFrame) -> "pd.Series[bool]":
    """The cells whose instance was generated from their seed.

    An older table lacks that column. There, checksums that differ show it, unless ties were random,
    which changes the checksums too.
    """
    differs = cells.groupby("instance")["checksum"].transform("nunique") > 1
    return cells["generated"].isin(["true", "1"]) | (differs & ~cells["ties"].isin(["random"]))
