"""The table of methods, with enough words around it for someone who has not read the paper."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from fastopt.cli.display import Column, print_table, print_text

if TYPE_CHECKING:
    from fastopt.instance import Instance

_AIMS = {
    "ilp": "exact: quality",
    "fair-ilp": "exact: both",
    "f-fast": "worst-off first",
    "d-fast": "same + absences",
    "greedy": "keenest first",
    "random": "lottery",
}
_COLUMNS = (
    Column("method", "method"),
    Column("aim", "approach"),
    Column("quality", "quality", ",.3f"),
    Column("quality_gap", "quality\nlost", ".2%"),
    Column("objective_gap", "gap to\nfair-ilp", ".2%"),
    Column("variance", "unfairness\n(variance)", "z.6f"),
    Column("worst_fairness", "worst-off\nuser", "+z.2f"),
    Column("status", "solves"),
)
_LEGEND = """\
quality lost: against the most that the capacities allow, fairness aside (ilp).
unfairness: 0 when all users get their favourites as often as their rivals do.
worst-off user: -1 is like never getting one favourite; 0 is a fair share."""


def describe(instance: "Instance", rounds: int) -> dict[str, Any]:
    return {
        "instance": instance.name,
        "users": instance.n_users,
        "services": instance.n_services,
        "top_n": instance.top_n,
        "rounds": rounds,
    }


def print_heading(instance: "Instance", rounds: int) -> None:
    heading = "{instance}: {users:,} users, {services:,} services, top {top_n}, {rounds:,} round"
    print_text(heading.format(**describe(instance, rounds)) + "s" * (rounds != 1), style="bold")


def print_methods(rows: Sequence[Mapping[Any, Any]]) -> None:
    print_table([{**row, "aim": _AIMS.get(row["method"])} for row in rows], _COLUMNS)
    print_text(_LEGEND, style="dim")
    if any(row.get("status") == "feasible" for row in rows):
        print_text("feasible: not every round was proven optimal. Raise --time-limit.")
    if any(row.get("fair_ilp_status") == "feasible" for row in rows):
        print_text("Some gaps to fair-ilp are upper limits: they are measured to a bound.")
    for key, what in (("short_lists", "Short lists"), ("overbooked", "Places beyond capacity")):
        if any(row[key] for row in rows):
            counts = ", ".join(f"{row['method']} {row[key]:,}" for row in rows)
            print_text(f"{what}, over all rounds: {counts}.", style="dim")
