"""A ledger keeps either lists or places. The two kinds share the file and every promise."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from fastopt.assignment.record import PlaceRecord
from fastopt.live.amending import recount_lists, recount_places
from fastopt.live.explaining import list_rows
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
    name: str
    command: str
    format_version: int
    """The first that has this kind, so that an earlier release refuses the file whole."""
    totals: type[AnyTotals]
    record: type[AnyRecord]
    rows_of: Callable[[Entry, AnyRecord, int, str | None], list[dict[Any, Any]]]
    """Those of an explanation, for the user in one row of a record."""
    recount: Callable[[LedgerFile, int, Ids], None]
    """Takes users out of a round."""


LISTS = Kind("top-N lists", "next", 1, Totals, RoundRecord, list_rows, recount_lists)
PLACES = Kind("places", "assign", 2, PlaceTotals, PlaceRecord, place_rows, recount_places)


def kind_of(store: LedgerFile) -> Kind[Any, Any]:
    """Only the file knows its kind, so a type checker cannot."""
    last = store.entry(None)
    return PLACES if last is not None and last.inputs.get("kind") == PLACES.name else LISTS


def require_kind(store: LedgerFile, kind: Kind[AnyTotals, AnyRecord], path: Path) -> None:
    """A ledger without rounds can become either."""
    if store.last_number and (kept := kind_of(store)) is not kind:
        raise InputError(
            f"The ledger {path} keeps {kept.name}, and this needs one of {kind.name}. "
            f"Go on with {kept.command}, or give another `ledger` file."
        )
