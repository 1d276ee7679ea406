"""Why a user did or did not get each place in a round of `assign`, in words for that user."""

import math
from typing import Any

from fastopt.assignment.record import Fate, PlaceRecord
from fastopt.live.ledger_file import Entry

_REASONS = {
    Fate.PLACED: "you got a place in {service}.",
    Fate.FIXED: "your place in {service} was fixed in advance.",
    Fate.CLOSED: "{service} was closed.",
    Fate.FULL: "{demand:,} people chose {service}, and it had room for {capacity:,}. {rule}",
    Fate.POOL_FULL: "{service} shares its places with others in {pool}, and all were taken. {rule}",
    Fate.TOO_FEW: "{service} needs {minimum:,} people to run, and was not opened.",
    Fate.CLASH: "{service} clashes with a place that you got.",
    Fate.OPEN: "{service} had room, but you were placed elsewhere, or a rule stood in the way.",
}
_BARRED = "{service} was ruled out for you in advance."
_UNLISTED = "you got a place in {service}, although it was not among your choices."
_RULE = "As many places as possible were filled, and then the wishes of all were weighed"


def place_rows(
    entry: Entry, record: PlaceRecord, row: int, service: str | None
) -> list[dict[Any, Any]]:
    """Down to the user's last place, or all choices of one who is short. Or the one asked about."""
    own = record.pairs[record.pairs["user"] == row]
    user = record.users.iloc[row]
    got = own[own["fate"] <= Fate.FIXED]
    if service is not None:
        own = own[record.service_ids[own["service"]] == service]
    elif len(got) == user["places"] and (got["choice"] > 0).all():
        own = own[(own["choice"] < got["choice"].max()) | (own["fate"] <= Fate.FIXED)]
    rows = []
    for pair in own.to_dict("records"):
        supply = record.services.iloc[pair["service"]].to_dict()
        fate = Fate(pair["fate"])
        words = _BARRED if pair.get("barred") else _REASONS[fate]
        words = _UNLISTED if fate == Fate.PLACED and not pair["choice"] else words
        reason = words.format_map(supply | {"rule": _rule(entry, user["standing"])})
        outcome = "granted" if fate <= Fate.FIXED else "lost"
        rows.append(supply | {"rank": pair["choice"] or None, "outcome": outcome, "reason": reason})
    if service is not None and not rows:
        reason = f"{service} was not among your choices."
        return [{"service": service, "outcome": "not listed", "reason": reason}]
    return rows


def _rule(entry: Entry, standing: float) -> str:
    if entry.inputs["fairness_weight"] == 0 or math.isnan(standing):
        return f"{_RULE}. Ties went by lot."
    return (
        f"{_RULE}, with more weight for those who had had less before. You had had "
        f"{standing:.0%} of your ideal. Ties went by lot."
    )
