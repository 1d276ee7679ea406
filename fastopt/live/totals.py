"""The running totals of a ledger."""

from dataclasses import replace
from typing import ClassVar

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

_SUMS = ["received", "lottery"]
_RESTORED = ["recorded", "mean_then", *_SUMS]
"""The columns of users that a round's record has as they were before it."""
_NO_IDS = np.zeros(0, dtype=object)
_NOBODY = Pairs(_NO_IDS, _NO_IDS, np.zeros(1, np.int64), np.zeros(0, np.int32), np.zeros(0))


class Totals(Sheets):
    """Everybody who has attended, and every pair that has been in a top-N.

    users: user, attended, recorded, mean_then, received, lottery. services: service.
    pairs: user, service, listed, granted.
    """

    format_version = 3
    notes: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def load(cls, store: LedgerFile) -> "Totals":
        if store.last_number == 0:
            return cls.of(History.empty(_NOBODY))
        totals = store.sheets(cls, TOTALS)
        return totals if "received" in totals.users else _FromFormat1.summed(totals, store)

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
            "received": history.received,
            "lottery": history.lottery,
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
        return History(rounds, counts, *(users[name].to_numpy() for name in _RESTORED))

    def before(self, last: RoundRecord) -> "Totals":
        """The totals as they were before their last round."""
        users = self.users.copy()
        pairs = self.pairs.copy()
        row = pd.Index(positions_in(self.user_ids, last.user_ids))
        users.loc[row, "attended"] -= 1
        restored = last.users.filter(_RESTORED)
        users.loc[row, [*restored]] = restored.to_numpy()
        if "received" not in restored:
            users.loc[row, _SUMS] = (users.loc[row, _SUMS].to_numpy() - last.values()).clip(min=0)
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
        # That instance has the record's lists, and not its values.
        sums = np.column_stack([round.history.received, round.history.lottery])
        sums[round.active] += record.values(is_recounted=True)
        history = replace(outcome.history, received=sums[:, 0], lottery=sums[:, 1])
        return Totals.of(history), record.recounted(outcome)


class _FromFormat1(Totals):
    """Totals that were stored without the sums of value, which are worked out from the rounds."""

    notes = (
        "This ledger was written before the sums of each user's value were kept. The values "
        "stored with its rounds, which have seven digits, stand in for the exact ones.",
    )

    @classmethod
    def summed(cls, totals: Totals, store: LedgerFile) -> Totals:
        sums = np.zeros((len(totals.users), 2))
        for number in range(1, store.last_number + 1):
            record = store.sheets(RoundRecord, number)
            sums[positions_in(totals.user_ids, record.user_ids)] += record.values()
        users = totals.users.assign(received=sums[:, 0], lottery=sums[:, 1])
        return cls(users, totals.services, totals.pairs)
