"""Why a user did or did not get each place in a round of `assign`, in words for that user."""

import math

from fastopt.assignment.record import Fate, PlaceRecord
from fastopt.live.explaining import ExplanationRow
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
    entry: Entry, record: PlaceRecord, user_row: int, service: str | None
) -> list[ExplanationRow]:
    """A row for each of the user's choices that matter, or for the one service asked about.

    Those that matter go down to the user's last place. For a user who is short of places, all do.
    """
    own = record.pairs[record.pairs["user"] == user_row]
    user = record.users.iloc[user_row]
    got = own[own["fate"] <= Fate.FIXED]
    if service is not None:
        own = own[record.service_ids[own["service"]] == service]
        if own.empty:
            reason = f"{service} was not among your choices."
            return [ExplanationRow(service=service, outcome="not listed", reason=reason)]
    elif len(got) == user["places"] and (got["choice"] > 0).all():
        own = own[(own["choice"] < got["choice"].max()) | (own["fate"] <= Fate.FIXED)]
    rule = _rule(entry, user["standing"])
    rows = []
    for pair in own.to_dict("records"):
        supply = record.services.iloc[pair["service"]].to_dict()
        fate = Fate(pair["fate"])
        template = _template(fate, pair["choice"], pair.get("barred", False))
        rows.append(
            ExplanationRow(
                service=supply["service"],
                outcome="granted" if fate <= Fate.FIXED else "lost",
                reason=template.format_map(supply | {"rule": rule}),
                rank=pair["choice"] or None,
                capacity=supply["capacity"],
                demand=supply["demand"],
            )
        )
    return rows


def _template(fate: Fate, choice: int, is_barred: bool) -> str:
    """The reason for a pair's fate, with blanks. `choice` is 0 for a service not chosen."""
    if fate == Fate.PLACED and choice == 0:
        return _UNLISTED
    if is_barred:
        return _BARRED
    return _REASONS[fate]


def _rule(entry: Entry, standing: float) -> str:
    """How the round decided a contest, with the user's standing where that counted."""
    if entry.inputs["fairness_weight"] == 0 or math.isnan(standing):
        return f"{_RULE}. Ties went by lot."
    return (
        f"{_RULE}, with more weight for those who had had less before. You had had "
        f"{standing:.0%} of your ideal. Ties went by lot."
    )
