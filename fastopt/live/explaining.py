"""Why a user did or did not get a service in a recorded round, in words that can be sent to them.

A reason rests on the user's own record and the round's totals alone. So it tells nothing of other
users, and stays the same when they are amended or forgotten.
"""

from typing import Any

import pandas as pd

from fastopt.live.ledger_file import Entry
from fastopt.live.round_record import RoundRecord
from fastopt.simulation.method_table import METHODS

_COLUMNS = ["service", "rank", "outcome", "capacity", "demand", "reason", "round_id"]
_EVEN = 0.05
"""Fairness this near 0 is called a fair share."""


def explanation(entry: Entry, rows: list[dict[Any, Any]]) -> pd.DataFrame:
    for each in rows:
        each |= {"reason": f"In round {entry.id}, {each['reason']}", "round_id": entry.id}
    return pd.DataFrame(rows, columns=_COLUMNS)


def absence(service: str | None, is_amended: bool) -> list[dict[Any, Any]]:
    reason = "were taken out of the counts afterwards" if is_amended else "did not take part"
    return [{"service": service, "outcome": "absent", "reason": f"you {reason}."}]


def list_rows(
    entry: Entry, record: RoundRecord, row: int, service: str | None
) -> list[dict[Any, Any]]:
    """One for each service in the user's top-N or list, or for the one service asked about."""
    rows: list[dict[Any, Any]] = []
    for pair in record.pairs[record.pairs["user"] == row].to_dict("records"):
        supply = record.services.loc[pair["service"], ["service", "capacity", "demand"]].to_dict()
        outcome = "fill" if not pair["top"] else "granted" if pair["shown"] else "lost"
        reason = _reason(entry.inputs, outcome, supply, float(record.standing.iloc[row]))
        rows.append(supply | {"rank": pair["rank"], "outcome": outcome, "reason": reason})
    if service is None:
        return rows
    top = f"your first {entry.inputs['top_n']} choices"
    reason = f"{service} was not among {top}, nor used as a substitute."
    unlisted = {"service": service, "outcome": "not listed", "reason": reason}
    return [each for each in rows if each["service"] == service] or [unlisted]


def _reason(inputs: dict[str, Any], outcome: str, supply: dict[Any, Any], standing: float) -> str:
    service = supply["service"]
    capacity = supply["capacity"]
    demand = supply["demand"]
    if outcome == "fill":
        why = "had room to spare" if inputs["fill"] == "spare" else "came next among your choices"
        return f"{service} {why}, and filled an empty place in your list."
    if capacity == 0:
        return f"{service} was closed."
    if capacity >= demand:
        return f"{service} had room for all who wanted it."
    got = "You got a place." if outcome == "granted" else "You did not get a place."
    contest = f"{demand:,} people wanted {service}, and it had room for {capacity:,}. {got}"
    if (method := METHODS.get(inputs["method"])) is None:
        return f"{contest} The method {inputs['method']} decided."
    rule = method.rule.format(tie="lot" if inputs.get("user_ties") == "random" else "id")
    if not method.weighs_history:
        return f"{contest} {rule}"
    share = "less than" if standing < -_EVEN else "more than" if standing > _EVEN else "about"
    return f"{contest} {rule} Before this round, you had had {share} your fair share."
