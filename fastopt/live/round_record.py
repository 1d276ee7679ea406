"""What a ledger keeps of one round: enough to return its lists, explain them and undo it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fastopt.core.evaluation import Outcome
from fastopt.core.instance import Instance
from fastopt.core.sheets import Sheets
from fastopt.simulation.play import PlayedRound
from fastopt.support.arrays import Bools, Floats, Ints, offsets_of, renumbered, sum_by


class RoundRecord(Sheets):
    """The users who attended, with their top-N pairs and their substitutes in rank order.

    users: user, attended (this round included), fairness, and as they were before it: recorded,
        mean_then, received and lottery. Format 1 lacks the last two.
        Once `amend` has counted the round again, standing keeps what recorded was at the time.
    services: service, capacity, demand, inverse_share.
    pairs: user, service, rank, top, shown, value (0 below the top-N).
    """

    @classmethod
    def of(cls, played: PlayedRound) -> "RoundRecord":
        round = played.outcome.round
        instance = played.lists.instance
        users = {
            "user": pd.array(instance.user_ids[round.active], dtype="string"),
            **_counts_of_users(played.outcome),
        }
        services = {
            "service": pd.array(instance.service_ids, dtype="string"),
            "capacity": round.capacity,
            "demand": round.pairs.demand,
            "inverse_share": round.inverse_share,
        }
        return cls(pd.DataFrame(users), pd.DataFrame(services), _pair_table(played))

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
        rating = np.ones(len(top))
        top_n = max(len(self.services), 1)
        instance = Instance(
            self.user_ids, self.service_ids, offsets, service, rating, quota, top_n=top_n
        )
        return instance, granted

    def values(self, is_recounted: bool = False) -> Floats:
        """Per user, in two columns: the value that they were granted, and their lottery value.

        Once a round is counted again, its lottery is among the users who are still in it.
        """
        top = self.pairs[self.pairs["top"]]
        service = top["service"].to_numpy()
        granted = top["shown"].to_numpy()
        value = top["value"].to_numpy(np.float64)
        demand = self.services["demand"].to_numpy()
        quota = np.minimum(self.services["capacity"].to_numpy(), demand)
        if is_recounted or "standing" in self.users:
            demand = np.bincount(service, minlength=len(demand))
            quota = np.bincount(service[granted], minlength=len(demand))
        share = (quota / np.maximum(demand, 1))[service]
        user = top["user"].to_numpy()
        sums = [sum_by(user, value * grants, len(self.users)) for grants in (granted, share)]
        return np.column_stack(sums)

    def recounted(self, outcome: Outcome) -> "RoundRecord":
        """This record with its users' counts taken from `outcome`, and their standing kept."""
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


def _pair_table(played: PlayedRound) -> pd.DataFrame:
    """A record's pairs: those of the instance's entries that are in a top-N or in a list."""
    instance = played.lists.instance
    round = played.outcome.round
    top = round.pairs
    top_entries = instance.offsets[top.user] + top.rank - 1
    value = np.zeros(len(instance.service), np.float64)
    value[top_entries] = top.value
    is_top = np.zeros(len(value), np.bool_)
    is_top[top_entries] = True
    is_shown = np.zeros(len(value), np.bool_)
    is_shown[played.lists.entries] = True
    entries = np.flatnonzero(is_top | is_shown)
    user = np.searchsorted(instance.offsets, entries, side="right") - 1
    return pd.DataFrame(
        {
            "user": renumbered(round.active)[user],
            "service": instance.service[entries],
            "rank": (entries - instance.offsets[user] + 1).astype(np.int32),
            "top": is_top[entries],
            "shown": is_shown[entries],
            "value": value[entries],
        }
    )


def _counts_of_users(outcome: Outcome) -> dict[str, Ints | Floats]:
    """The columns of a record's users that depend on the rounds before it."""
    round = outcome.round
    active = round.active
    return {
        "attended": round.attended[active],
        "recorded": round.history.recorded[active],
        "mean_then": round.history.mean_then[active],
        "received": round.history.received[active],
        "lottery": round.history.lottery[active],
        "fairness": outcome.history.recorded[active],
    }
