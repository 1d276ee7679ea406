"""A grid in one table: each method's mean with its interval, and a paired test against one."""

from dataclasses import dataclass, field
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fastopt.core.options import checked
from fastopt.grid.results_table import cleaned_name, read_cells
from fastopt.grid.signed_ranks import signed_ranks, two_sided_p
from fastopt.grid.units import Units, units_of
from fastopt.inputs.sources import TableSource
from fastopt.inputs.tables.reading import Reading
from fastopt.reports import latex
from fastopt.reports.comparison_page import FAIR_VARIANCE
from fastopt.reports.profile_plots import Scale, performance_profile, share_within
from fastopt.simulation.method_table import LOOKS
from fastopt.support.column import Column
from fastopt.support.display import Displayed, ShownTable, View, counted
from fastopt.support.errors import InputError, import_extra
from fastopt.support.measure_table import Measure, ranking_measure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CONFIDENCE = 0.95
_LOSS = "avoidable_loss"
_PAIRED = ("wins", "ties", "losses")
_COUNTS = ("failed", "unproven", "above_ceiling")
_TITLES = {
    "interval": "95% interval",
    "p_value": "p",
    "shared_mean": "shared mean",
    "above_ceiling": "above ceiling",
}
_MARK = "*"
_FOOTNOTE = f"{_MARK} Above the ceiling by being unfair."


@dataclass(frozen=True, eq=False, repr=False)
class Summary(Displayed):
    """The result of `summarise`.

    Attributes:
        table: For each method, best first: the number of `instances` on which it has a value, their
            `mean`, and the ends `low` and `high` of its 95% t-interval. Then its `wins`, `ties`
            and `losses` against `against`, and the `p_value` of that comparison. Then how many of
            its cells `failed`, and how many rest on a solve that is `unproven`. The order is by
            `shared_mean`, over the instances on which all have a value. For the avoidable loss,
            `above_ceiling` counts those on which it is negative. A method comes after the others
            if its shared mean is negative and it is not nearly fair.
        values: The measure, with a row for each unit and a column for each method.
    """

    measure: str
    against: str | None
    table: pd.DataFrame
    values: pd.DataFrame
    notes: tuple[str, ...]
    _solved: pd.DataFrame | None = field(default=None, kw_only=True)

    def to_latex(self) -> str:
        """The table as a `tabular`, for a document that loads the package booktabs."""
        cells = self._cells().rename(columns=_TITLES)
        return latex.tabular(cells, [self._title, *self._legend, *self.notes], self._footnotes)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw each method's share of instances within a given value, and return the axes.

        For `seconds` this is a performance profile: the value is a multiple of the fastest time,
        and an instance with a failed or unproven cell counts as unsolved.
        """
        methods = self.table["method"]
        if self.measure == "seconds":
            solved = self.values if self._solved is None else self._solved
            return performance_profile(solved[methods], LOOKS, ax)
        measure = ranking_measure(self.measure)
        scale = Scale(
            measure.title,
            measure.is_higher_better,
            is_share=measure.summary_format.endswith("%"),
            below_zero="above the ceiling\nby being unfair" if self.measure == _LOSS else "",
        )
        return share_within(self.values[methods], scale, LOOKS, ax)

    @property
    def _title(self) -> str:
        measure = ranking_measure(self.measure)
        return f"Mean {measure.title} ({measure.direction})"

    @property
    def _legend(self) -> list[str]:
        if self.against is None:
            return []
        return [
            f"Wins, ties and losses are against {self.against}, instance by instance.",
            "p: a two-sided Wilcoxon signed-rank test of that, with Holm's correction.",
        ]

    @property
    def _is_marked(self) -> "pd.Series[bool]":
        """Which methods get the footnote, for a negative avoidable loss."""
        if self.measure != _LOSS:
            return pd.Series(False, index=self.table.index)
        means = self.table.filter(["mean", "shared_mean"])
        return (means < 0).any(axis="columns")

    @property
    def _footnotes(self) -> list[str]:
        return [_FOOTNOTE] if self._is_marked.any() else []

    def _cells(self) -> pd.DataFrame:
        """The table as texts, without the columns that have nothing to say."""
        spec = ranking_measure(self.measure).summary_format
        table = self.table

        def texts(column: str, spec: str) -> "pd.Series[str]":
            return pd.Series(["" if pd.isna(x) else format(x, spec) for x in table[column]])

        intervals = texts("low", spec) + " to " + texts("high", spec)
        cells = {
            "method": table["method"].mask(self._is_marked, table["method"] + _MARK),
            "instances": texts("instances", "d"),
            "mean": texts("mean", spec),
            "interval": intervals.replace(" to ", ""),  # blank where both ends are
        }
        if "shared_mean" in table and _is_uneven(self.values):
            cells["shared_mean"] = texts("shared_mean", spec)
        cells |= {name: texts(name, "d") for name in _PAIRED}
        cells["p_value"] = texts("p_value", ".2g")
        counts = table.filter(_COUNTS).columns
        cells |= {name: texts(name, "d") for name in counts if table[name].any()}
        return pd.DataFrame(
            {name: column for name, column in cells.items() if (column != "").any()}
        )

    def _view(self) -> View:
        cells = self._cells()
        columns = [
            Column(key, _TITLES.get(key, key), "" if key == "method" else ">")
            for key in cells.columns
        ]
        table = ShownTable(cells, "", columns, self._footnotes, self._legend)
        return View(self._title, [table], self.notes)


@checked
def summarise(
    table: TableSource,
    measure: str = "avoidable_loss",
    against: str | None = "f-fast",
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Summary:
    """Sum up a grid by method, with intervals and paired tests. This needs the extra `stats`.

    The unit is the instance, and each seed of a generated family is one. Other seeds are averaged
    first, and are the units only where the table has one instance. Cells of one unit must
    agree in their data, rounds, top-N and attendance.

    Args:
        table: What `bench` returned, or the file that it wrote.
        measure: One of its columns of results. For `avoidable_loss`, give `bench` `ceiling=True`.
        against: The method with which the others are compared, or None for no tests.
        encoding, delimiter, decimal, sheet: How to read the file, as in `load`.
    """
    stats = import_extra("scipy.stats", "stats", "A summary")
    aim = ranking_measure(measure)
    reading = Reading(
        encoding=encoding, delimiter=delimiter, decimal=decimal, sheet=sheet, verbatim_ids=True
    )
    units = units_of(read_cells(table, aim, reading), aim)
    rival = None if against is None else _rival_named(against, units.values, aim)
    result = _ranked(_method_table(units, rival, aim, stats), units, aim)
    notes = (*reading.notes, *units.notes, *_notes(result, units, aim))
    return Summary(measure, rival, result, units.values, notes, _solved=units.solved)


def _method_table(units: Units, rival: str | None, aim: Measure, stats: ModuleType) -> pd.DataFrame:
    """A row for each method, with the columns of `Summary.table`, not yet ranked."""
    values = units.values
    rows = []
    for method, own in values.items():
        row = {"method": method, **_mean_with_interval(own.dropna(), stats)}
        if rival is not None and rival != method:
            row.update(_paired(values[[method, rival]].dropna(), aim, units.are_seeds))
        rows.append(row)
    names = ["method", "instances", "mean", "low", "high", *_PAIRED, "p_value"]
    table = pd.DataFrame(rows).reindex(columns=names).astype(dict.fromkeys(_PAIRED, "Int64"))
    table["p_value"] = _holm(table["p_value"])
    table = table.join(units.doubts, on="method")
    table["shared_mean"] = table["method"].map(_shared(values).mean())
    if aim.name == _LOSS:
        table["above_ceiling"] = table["method"].map((values < 0).sum())
    return table


def _rival_named(name: str, values: pd.DataFrame, aim: Measure) -> str:
    with_values = values.columns[values.notna().any()]
    rival = cleaned_name(str(name))
    if rival not in with_values:
        raise InputError(
            f"{name} has no {aim.title} here. Give `against` one of: {'; '.join(with_values)}."
        )
    return rival


def _shared(values: pd.DataFrame) -> pd.DataFrame:
    """The units on which every method has a value, but for the methods that have none at all."""
    return values.dropna(axis="columns", how="all").dropna()


def _is_uneven(values: pd.DataFrame) -> bool:
    """Whether the methods' own means are over different units."""
    return len(_shared(values)) < len(values.dropna(how="all"))


def _ranked(table: pd.DataFrame, units: Units, aim: Measure) -> pd.DataFrame:
    """The table with the best method first. A loss that is low through unfairness is no merit."""
    is_nearly_fair = table["method"].map(units.variance) < FAIR_VARIANCE
    order = pd.DataFrame(
        {
            "has_no_value": table["instances"] == 0,
            "is_unfair": (table["shared_mean"] < 0) & ~is_nearly_fair & (aim.name == _LOSS),
            "badness": aim.sign * table["shared_mean"],
        }
    )
    return table.loc[order.sort_values(list(order.columns)).index].reset_index(drop=True)


def _mean_with_interval(values: "pd.Series[float]", stats: ModuleType) -> dict[str, float]:
    count = len(values)
    mean = values.mean()
    margin = np.nan
    if count > 1:
        margin = stats.t.ppf((1 + _CONFIDENCE) / 2, count - 1) * values.sem()
    return {"instances": count, "mean": mean, "low": mean - margin, "high": mean + margin}


def _paired(values: pd.DataFrame, aim: Measure, are_seeds: bool) -> dict[str, float]:
    """The wins, ties, losses and p-value of the first column of `values` against the second."""
    if values.empty:
        return {}
    own, rival = aim.sign * values.to_numpy().T
    ranks = signed_ranks(own, rival, aim.noise)
    row = {"wins": (ranks < 0).sum(), "ties": (ranks == 0).sum(), "losses": (ranks > 0).sum()}
    if len(ranks) == 1 or (are_seeds and len(values.drop_duplicates()) == 1):
        return row  # one observation, however often it is repeated
    return row | {"p_value": two_sided_p(ranks)}


def _holm(p_values: "pd.Series[float]") -> "pd.Series[float]":
    """The p-values with Holm's correction for making several tests."""
    rising = p_values.dropna().sort_values()
    tests_left = np.arange(len(rising), 0, -1)
    corrected = (rising * tests_left).cummax().clip(upper=1)
    return corrected.reindex(p_values.index)


def _notes(table: pd.DataFrame, units: Units, aim: Measure) -> tuple[str, ...]:
    notes = []
    if units.are_seeds:
        notes.append(
            "There is one instance, so the units are its seeds, and this says nothing of other "
            "instances. Methods that no seed changes get no test."
        )
    if _is_uneven(units.values):
        notes.append(_note_on_order(len(_shared(units.values))))
    for row in table.to_dict("records"):
        doubts = []
        if row["failed"]:
            doubts.append(f"{counted(row['failed'], 'cell')} failed")
        lacking = len(units.values) - row["instances"]
        if lacking:
            doubts.append(f"no {aim.title} on {counted(lacking, 'instance')}")
        if row["unproven"]:
            doubts.append(f"{counted(row['unproven'], 'cell')} counted, but not proven")
        above = row.get("above_ceiling", 0)
        if above:
            doubts.append(f"above the ceiling by being unfair on {counted(above, 'instance')}")
        if doubts:
            notes.append(f"{row['method']}: {'; '.join(doubts)}.")
    return tuple(notes)


def _note_on_order(shared: int) -> str:
    if not shared:
        return "No instance has a value for every method, so the methods are not ranked."
    return (
        "The means are over different instances. The order is by the shared mean, over the "
        f"{counted(shared, 'instance')} on which all have a value."
    )
