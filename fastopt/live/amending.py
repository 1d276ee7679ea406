"""Taking users out of a recorded round's counts, as if they had been absent."""

import pandas as pd

from fastopt.assignment.record import PlaceRecord
from fastopt.live.ledger_file import TOTALS, LedgerFile
from fastopt.live.place_totals import PlaceTotals
from fastopt.live.round_record import RoundRecord
from fastopt.live.totals import Totals
from fastopt.support.arrays import Ids

_AMENDED = "amended"
"""A round's fourth table, if it has one: who was taken out. It tells a retry from a wrong id."""


def amended_in(store: LedgerFile, number: int) -> list[str]:
    """The users who were taken out of a round."""
    if not store.has(number, _AMENDED):
        return []
    return list(store.read(number, _AMENDED)["user"])


def set_amended(store: LedgerFile, number: int, users: list[str]) -> None:
    store.write(number, {_AMENDED: pd.DataFrame({"user": pd.array(users, dtype="string")})})


def recount_lists(store: LedgerFile, number: int, users: Ids) -> None:
    """Take users out of a round of lists, and count it and every later round again.

    Nobody else's grants change, but their fairness does.
    """
    totals = Totals.load(store)
    for later in range(store.last_number, number - 1, -1):
        totals = totals.before(store.sheets(RoundRecord, later))
    for later in range(number, store.last_number + 1):
        record = store.sheets(RoundRecord, later)
        if later == number:
            record = record.without(*users)
        totals, record = totals.after(record)
        store.keep(later, record)
    store.keep(TOTALS, totals)


def recount_places(store: LedgerFile, number: int, users: Ids) -> None:
    """Take users out of a round of places. Satisfaction is each user's own, so no other changes."""
    record = store.sheets(PlaceRecord, number)
    staying = record.without(*users)
    leaving = record.without(*staying.user_ids)
    store.keep(TOTALS, PlaceTotals.load(store).before(leaving))
    store.keep(number, staying)
