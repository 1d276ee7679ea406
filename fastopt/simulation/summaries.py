"""The table of methods, with enough words around it for someone who has not read the paper."""

import pandas as pd

from fastopt.core.instance import Instance
from fastopt.simulation.method_table import METHODS
from fastopt.support.column import Column
from fastopt.support.display import ShownTable, above_ceiling_note, counted, debt_note, with_ranges
from fastopt.support.wording import worded

_APPROACHES = {name: method.approach for name, method in METHODS.items()}
_COLUMNS = (
    Column("method", "method"),
    Column("approach", "approach"),
    Column("quality", "quality", ",.2f"),
    Column("quality_gap", "quality\ngap", ".2%"),
    Column("unused", "seats\nunused", ".2%"),
    Column("avoidable_loss", "avoidable\nloss", "z.2%"),
    Column("matched_gap", "matched\ngap", ">"),
    Column("objective_gap", "objective\ngap", ">"),
    Column("variance", "variance", "z.6f"),
    Column("rounds_met", "rounds within\nconstraints", "d"),
    Column("status", "status"),
)
_WHO_LOSES = (
    Column("method", "method"),
    Column("worst_fairness", "worst fairness\n(0: a fair share)", "+z.2f"),
    Column("worst_lottery_ratio", "worst lottery ratio\n(1: as if by lot)", ".2f"),
    Column("gini", "Gini\n(0: all equal)", ".3f"),
)
_LEGEND = """\
quality gap: the share lost against the most that the capacities allow.
variance: unfairness. 0 when all get their favourites as often as their rivals."""
MATCHED_LEGEND = """\
matched gap: quality left unused at the method's own variance. A range is not
proven: it runs from the best schedule found to the bound."""


def heading_of(instance: Instance, rounds: int) -> str:
    size = f"{instance.n_users:,} users, {instance.n_services:,} services, top {instance.top_n}"
    return f"{instance.name}: {size}, {counted(rounds, 'round')}"


def method_tables(
    table: pd.DataFrame, ceiling: float | None = None, debt: float | None = None
) -> list[ShownTable]:
    """The figures of the methods, and who loses under each. `table` has a row for each run."""
    rows = table.to_dict("records")
    below = [] if ceiling is None else [*_on_ceiling(table, ceiling), debt_note(debt)]
    if unproven := [row for row in rows if row.get("status") == "feasible"]:
        ends = "; ".join(
            f"{row['method']} {row['objective']:,.3f} to {row['bound']:,.3f}" for row in unproven
        )
        below.append(f"feasible: not every round was proven. Objective and bound: {ends}.")
        below.append(worded("Raise `time_limit` for a proof."))
    if any(row.get("fair_ilp_status") == "feasible" for row in rows):
        below.append("An objective gap with two ends is not proven: the truth lies between them.")
    totals = []
    for key, what in (("short_lists", "Short lists"), ("overbooked", "Places beyond capacity")):
        if table[key].any():
            counts = ", ".join(f"{row['method']} {row[key]:,}" for row in rows)
            totals.append(f"{what}, over all rounds: {counts}.")
    shown = with_ranges(table).assign(approach=table["method"].map(_APPROACHES))
    legend = [_LEGEND]
    if not table["unused"].any():
        shown = shown.drop(columns="unused")
    if "matched_gap" in table:
        legend.append(MATCHED_LEGEND)
    return [
        ShownTable(shown, "", _COLUMNS, below, legend),
        ShownTable(table, "", _WHO_LOSES, (), totals),
    ]


def _on_ceiling(table: pd.DataFrame, ceiling: float) -> list[str]:
    price = table["price_of_fairness"].iloc[0]
    return [
        f"The price of fairness is {price:.2%}: no method that is fully fair can pass\n"
        f"a quality of {ceiling:,.2f}, the ceiling. Any further loss is avoidable.",
        above_ceiling_note(zip(table["method"], table["avoidable_loss"], strict=True)),
    ]
