"""A ledger keeps either lists or places. The two kinds share the file and every promise."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from fastopt.assignment.record import PlaceRecord
from fastopt.live.amending import recount_lists, recount_places
from fastopt.live.explaining import ExplanationRow, list_rows
from fastopt.live.explaining_places import place_rows
from fastopt.live.ledger_file import Entry, LedgerFile
from fastopt.live.place_totals import PlaceTotals
from fastopt.live.round_record import RoundRecord
from fastopt.live.totals import Totals
from fastopt.support.arrays import Ids
from fastopt.support.errors import InputError

AnyTotals = TypeVar("AnyTotals", Totals, PlaceTotals)
AnyRecord = TypeVar("AnyRecord", RoundRecord, PlaceRecord)


class Kind(NamedTuple, Generic[AnyTotals, AnyRecord]):
    """All that differs between a ledger of lists and a ledger of places."""

    name: str
    command: str
    totals: type[AnyTotals]
    record: type[AnyRecord]
    rows_of: Callable[[Entry, AnyRecord, int, str | None], list[ExplanationRow]]
    """Gives the rows of an explanation, for the user in one row of a record."""
    recount: Callable[[LedgerFile, int, Ids], None]
    """Takes users out of a round."""


LISTS = Kind("top-N lists", "next", Totals, RoundRecord, list_rows, recount_lists)
PLACES = Kind("places", "assign", PlaceTotals, PlaceRecord, place_rows, recount_places)


def kind_of(store: LedgerFile) -> Kind[Any, Any]:
    """The kind of a ledger. Only the file says which, so a type checker cannot know."""
    last = store.entry(None)
    if last is not None and last.inputs.get("kind") == PLACES.name:
        return PLACES
    return LISTS


def require_kind(store: LedgerFile, kind: Kind[AnyTotals, AnyRecord], path: Path) -> None:
    """Refuse a ledger of the other kind. A ledger without rounds can become either."""
    if store.last_number == 0:
        return
    kept = kind_of(store)
    if kept is not kind:
        raise InputError(
            f"The ledger {path} keeps {kept.name}, and this needs one of {kind.name}. "
            f"Go on with {kept.command}, or give another `ledger` file."
        )
