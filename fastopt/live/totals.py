"""The running totals of a ledger."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fastopt.core.carrying import round_after
from fastopt.core.evaluation import evaluate
from fastopt.core.history import Counts, History
from fastopt.core.pairs import Pairs
from fastopt.core.rounds import Allocation
from fastopt.core.sheets import Sheets
from fastopt.live.ledger_file import TOTALS, LedgerFile
from fastopt.live.round_record import RoundRecord
from fastopt.support.arrays import offsets_of, renumbered
from fastopt.support.lookup import PairFinder, positions_in

_NO_IDS = np.zeros(0, dtype=object)
_NOBODY = Pairs(_NO_IDS, _NO_IDS, np.zeros(1, np.int64), np.zeros(0, np.int32), np.zeros(0))


class Totals(Sheets):
    """Everybody who has attended, and every pair that has been in a top-N.

    users: user, attended, recorded, mean_then. services: service.
    pairs: user, service, listed, granted.
    """

    @classmethod
    def load(cls, store: LedgerFile) -> "Totals":
        return store.sheets(cls, TOTALS) if store.last_number else cls.of(History.empty(_NOBODY))

    @classmethod
    def of(cls, history: History) -> "Totals":
        counts = history.counts
        tracked = counts.pairs
        seen = counts.attended > 0
        listed = counts.listed > 0
        wanted = np.bincount(tracked.service[listed], minlength=tracked.n_services) > 0
        users = {
            "user": pd.array(tracked.user_ids, dtype="string"),
            "attended": counts.attended,
            "recorded": history.recorded,
            "mean_then": history.mean_then,
        }
        pairs = {
            "user": renumbered(seen)[tracked.user[listed]],
            "service": renumbered(wanted)[tracked.service[listed]],
            "listed": counts.listed[listed],
            "granted": counts.granted[listed],
        }
        return cls(
            pd.DataFrame(users)[seen].reset_index(drop=True),
            pd.DataFrame({"service": pd.array(tracked.service_ids[wanted], dtype="string")}),
            pd.DataFrame(pairs).sort_values(["user", "service"], ignore_index=True),
        )

    def history(self, rounds: int) -> History:
        users = self.users
        pairs = self.pairs
        offsets = offsets_of(np.bincount(pairs["user"], minlength=len(users)))
        service = pairs["service"].to_numpy(np.int32)
        value = np.zeros(len(pairs))
        counts = Counts.of(
            Pairs(self.user_ids, self.service_ids, offsets, service, value),
            users["attended"].to_numpy(np.int32, copy=True),
            pairs["listed"].to_numpy(np.int32, copy=True),
            pairs["granted"].to_numpy(np.int32, copy=True),
        )
        return History(rounds, counts, users["recorded"].to_numpy(), users["mean_then"].to_numpy())

    def before(self, last: RoundRecord) -> "Totals":
        """The totals as they were before their last round."""
        users = self.users.copy()
        pairs = self.pairs.copy()
        row = pd.Index(positions_in(self.user_ids, last.user_ids))
        users.loc[row, "attended"] -= 1
        users.loc[row, ["recorded", "mean_then"]] = last.users[["recorded", "mean_then"]].to_numpy()
        top = last.pairs[last.pairs["top"]]
        service = positions_in(self.service_ids, last.service_ids)[top["service"]]
        known = PairFinder(pairs["user"].to_numpy(), pairs["service"].to_numpy())
        counted = pd.Index(known.positions_of(row.to_numpy()[top["user"]], service))
        pairs.loc[counted, "listed"] -= 1
        pairs.loc[counted[top["shown"].to_numpy()], "granted"] -= 1
        return Totals.of(replace(self, users=users, pairs=pairs).history(rounds=0))

    def after(self, record: RoundRecord) -> tuple["Totals", RoundRecord]:
        """The totals with a recorded round counted in, and that round's record, recounted."""
        instance, granted = record.as_played()
        everybody = np.ones(instance.n_users, np.bool_)
        _, round = round_after(self.history(rounds=0), instance, everybody, seed=0)
        outcome = evaluate(round, Allocation(granted))
        return Totals.of(outcome.history), record.recounted(outcome)
