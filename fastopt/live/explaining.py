"""Why a user did or did not get a service in a recorded round, in words that can be sent to them.

A reason rests on the user's own record and the round's totals alone. So it tells nothing of other
users, and stays the same when they are amended or forgotten.
"""

from typing import NotRequired, TypedDict

import pandas as pd

from fastopt.live.ledger_file import Entry
from fastopt.live.round_record import RoundRecord
from fastopt.simulation.method_table import METHODS

_COLUMNS = ["service", "rank", "outcome", "capacity", "demand", "reason", "round_id"]
_EVEN = 0.05
"""Fairness this near 0 is called a fair share."""


class ExplanationRow(TypedDict):
    """What became of one service for the user, and why."""

    service: str | None
    outcome: str
    reason: str
    rank: NotRequired[int | None]
    capacity: NotRequired[int]
    demand: NotRequired[int]


def explanation(entry: Entry, rows: list[ExplanationRow]) -> pd.DataFrame:
    """The table that `Ledger.explain` returns, in which each reason names the round."""
    dated = [
        {**row, "reason": f"In round {entry.id}, {row['reason']}", "round_id": entry.id}
        for row in rows
    ]
    return pd.DataFrame(dated, columns=_COLUMNS)


def absence(service: str | None, is_amended: bool) -> list[ExplanationRow]:
    """The one row for a user who does not count in the round."""
    reason = "were taken out of the counts afterwards" if is_amended else "did not take part"
    return [ExplanationRow(service=service, outcome="absent", reason=f"you {reason}.")]


def list_rows(
    entry: Entry, record: RoundRecord, user_row: int, service: str | None
) -> list[ExplanationRow]:
    """A row for each service in the user's top-N or list, or for the one service asked about."""
    standing = float(record.standing.iloc[user_row])
    rows = []
    for pair in record.pairs[record.pairs["user"] == user_row].to_dict("records"):
        supply = record.services.iloc[pair["service"]].to_dict()
        name = supply["service"]
        capacity = supply["capacity"]
        demand = supply["demand"]
        if pair["top"]:
            outcome = "granted" if pair["shown"] else "lost"
            reason = _top_reason(entry, name, capacity, demand, pair["shown"], standing)
        else:
            outcome = "fill"
            reason = _fill_reason(entry, name)
        rows.append(
            ExplanationRow(
                service=name,
                outcome=outcome,
                reason=reason,
                rank=pair["rank"],
                capacity=capacity,
                demand=demand,
            )
        )
    if service is None:
        return rows
    if asked := [row for row in rows if row["service"] == service]:
        return asked
    top = f"your first {entry.inputs['top_n']} choices"
    reason = f"{service} was not among {top}, nor used as a substitute."
    return [ExplanationRow(service=service, outcome="not listed", reason=reason)]


def _fill_reason(entry: Entry, service: str) -> str:
    """Why a service from below the user's top-N was in their list."""
    why = "had room to spare" if entry.inputs["fill"] == "spare" else "came next among your choices"
    return f"{service} {why}, and filled an empty place in your list."


def _top_reason(
    entry: Entry, service: str, capacity: int, demand: int, is_granted: bool, standing: float
) -> str:
    """Why a service in the user's top-N was granted or lost."""
    if capacity == 0:
        return f"{service} was closed."
    if capacity >= demand:
        return f"{service} had room for all who wanted it."
    contest = f"{demand:,} people wanted {service}, and it had room for {capacity:,}."
    got = "You got a place." if is_granted else "You did not get a place."
    return f"{contest} {got} {_rule(entry, standing)}"


def _rule(entry: Entry, standing: float) -> str:
    """How the round's method decided a contest, with the user's standing where that counted."""
    name = entry.inputs["method"]
    method = METHODS.get(name)
    if method is None:
        return f"The method {name} decided."
    rule = method.rule.format(tie="lot" if entry.inputs.get("user_ties") == "random" else "id")
    if not method.weighs_history:
        return rule
    if standing < -_EVEN:
        share = "less than"
    elif standing > _EVEN:
        share = "more than"
    else:
        share = "about"
    return f"{rule} Before this round, you had had {share} your fair share."
