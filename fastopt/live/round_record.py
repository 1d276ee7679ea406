"""What a ledger keeps of one round: enough to return its lists, explain them and undo it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fastopt.core.evaluation import Outcome
from fastopt.core.instance import Instance
from fastopt.core.sheets import Sheets
from fastopt.simulation.play import PlayedRound
from fastopt.support.arrays import Bools, offsets_of, renumbered


class RoundRecord(Sheets):
    """The users who attended, with their top-N pairs and their substitutes in rank order.

    users: user, attended (this round included), recorded and mean_then (before it), fairness.
        Once `amend` has counted the round again, standing keeps what recorded was at the time.
    services: service, capacity, demand, inverse_share.
    pairs: user, service, rank, top, shown, value (0 below the top-N).
    """

    @classmethod
    def of(cls, played: PlayedRound) -> "RoundRecord":
        round = played.outcome.round
        instance = played.lists.instance
        active = round.active
        top = round.pairs
        in_top = instance.offsets[top.user] + top.rank - 1
        value = np.zeros(len(instance.service), np.float32)
        shown = played.lists.entries
        is_top, is_shown = np.zeros((2, len(value)), dtype=np.bool_)
        value[in_top] = top.value
        is_top[in_top] = True
        is_shown[shown] = True
        entries = np.flatnonzero(is_top | is_shown)
        owner = np.searchsorted(instance.offsets, entries, side="right") - 1
        users = {
            "user": pd.array(instance.user_ids[active], dtype="string"),
            **_counts_of_users(played.outcome),
        }
        services = {
            "service": pd.array(instance.service_ids, dtype="string"),
            "capacity": round.capacity,
            "demand": top.demand,
            "inverse_share": round.inverse_share,
        }
        pairs = {
            "user": renumbered(active)[owner],
            "service": instance.service[entries],
            "rank": (entries - instance.offsets[owner] + 1).astype(np.int32),
            "top": is_top[entries],
            "shown": is_shown[entries],
            "value": value[entries],
        }
        return cls(pd.DataFrame(users), pd.DataFrame(services), pd.DataFrame(pairs))

    @property
    def standing(self) -> "pd.Series[float]":
        """Per user: the fairness that they came with, as the round's method saw it."""
        return self.users["standing" if "standing" in self.users else "recorded"]

    def as_played(self) -> tuple[Instance, Bools]:
        """An instance whose top-N and quotas are this record's, and the grants among its pairs."""
        top = self.pairs[self.pairs["top"]]
        service = top["service"].to_numpy()
        granted = top["shown"].to_numpy()
        offsets = offsets_of(np.bincount(top["user"], minlength=len(self.users)))
        quota = np.bincount(service[granted], minlength=len(self.services))
        ids = (self.user_ids, self.service_ids)
        top_n = max(len(self.services), 1)
        return Instance(*ids, offsets, service, np.ones(len(top)), quota, top_n=top_n), granted

    def recounted(self, outcome: Outcome) -> "RoundRecord":
        users = self.users.assign(standing=self.standing, **_counts_of_users(outcome))
        return replace(self, users=users)

    def lists(self, number: int) -> pd.DataFrame:
        """Columns: round, user, position, service, and kind (`top` or `fill`)."""
        shown = self.pairs[self.pairs["shown"]]
        return pd.DataFrame(
            {
                "round": np.full(len(shown), number),
                "user": self.user_ids[shown["user"]],
                "position": shown.groupby("user").cumcount().to_numpy() + 1,
                "service": self.service_ids[shown["service"]],
                "kind": np.where(shown["top"], "top", "fill").astype(object),
            }
        )


def _counts_of_users(outcome: Outcome) -> dict[str, Any]:
    round = outcome.round
    active = outcome.round.active
    return {
        "attended": round.attended[active],
        "recorded": round.history.recorded[active],
        "mean_then": round.history.mean_then[active],
        "fairness": outcome.history.recorded[active],
    }
