"""The running totals of a ledger of places."""

import numpy as np
import pandas as pd

from fastopt.assignment.record import PlaceRecord
from fastopt.assignment.satisfaction import Satisfaction
from fastopt.core.sheets import Sheets
from fastopt.live.ledger_file import TOTALS, LedgerFile


class PlaceTotals(Sheets):
    """Everybody who has attended. users: user, attended, total. The other tables are empty."""

    @classmethod
    def load(cls, store: LedgerFile) -> "PlaceTotals":
        return store.sheets(cls, TOTALS) if store.last_number else cls.of(Satisfaction.empty())

    @classmethod
    def of(cls, history: Satisfaction) -> "PlaceTotals":
        ids = pd.array(history.user_ids, dtype="string")
        no_rows = np.zeros(0, np.int32)
        return cls(
            pd.DataFrame({"user": ids, "attended": history.attended, "total": history.total}),
            pd.DataFrame({"service": ids[:0]}),
            pd.DataFrame({"user": no_rows, "service": no_rows}),
        )

    def history(self, rounds: int) -> Satisfaction:
        attended = self.users["attended"].to_numpy()
        total = self.users["total"].to_numpy()
        return Satisfaction(rounds, self.user_ids, attended, total)

    def before(self, last: PlaceRecord) -> "PlaceTotals":
        """The totals without the round `last`, which may be a part of a round."""
        units = last.users["units"].to_numpy()
        return PlaceTotals.of(self.history(1).counting(last.user_ids, units, sign=-1))
