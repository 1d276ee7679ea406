"""A plan for many rounds, and how each user fares under it."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from fastopt.core.timeline import Timeline
from fastopt.support.arrays import Floats, Ids, ratio, sum_by
from fastopt.support.measure_table import LONG_RUN_MEASURES, VARIANCE, UserFigures


@dataclass(frozen=True, eq=False)
class Plan:
    """`counts` says how often each entry of the timeline is granted, and may have fractions."""

    timeline: Timeline
    counts: Floats
    groups: Ids | None = None

    @property
    def quality(self) -> float:
        return self.timeline.quality(self.counts)

    @cached_property
    def users(self) -> pd.DataFrame:
        """For those who attend: user, quality, lottery_value, fairness, and any group."""
        timeline = self.timeline
        pairs = timeline.pairs
        by_lot = timeline.most * timeline.slots.even_share(timeline.quota)
        quality, lottery_value = (
            ratio(sum_by(pairs.user, pairs.value * counts, pairs.n_users), timeline.attended)
            for counts in (self.counts, by_lot)
        )
        table = pd.DataFrame(
            {"user": pairs.user_ids, "quality": quality, "lottery_value": lottery_value}
            | {"fairness": timeline.fairness(self.counts)}
            | ({} if self.groups is None else {"group": self.groups})
        )
        return table.iloc[timeline.seen].reset_index(drop=True)

    def shares(self) -> pd.DataFrame:
        """User, service, and the share of the user's rounds in which it is granted.

        Where the rounds differ, a share is that of one round, whose number and period follow.
        """
        timeline = self.timeline
        if timeline.labels is not None:
            pairs = timeline.pairs
            table = {
                "user": pairs.user_ids[pairs.user],
                "service": pairs.service_ids[pairs.service],
            }
            when = {"round": timeline.round_of + 1, "period": timeline.labels[timeline.round_of]}
            return pd.DataFrame({**table, "share": self.counts, **when})
        top = timeline.top
        granted = sum_by(timeline.source, self.counts, len(top))
        rounds = timeline.attended[top.user]
        ids = {"user": top.user_ids[top.user], "service": top.service_ids[top.service]}
        return pd.DataFrame(ids | {"share": ratio(granted, rounds)}).dropna(ignore_index=True)

    @property
    def figures(self) -> UserFigures:
        users = self.users
        quality = users["quality"].to_numpy()
        return UserFigures(
            quality,
            ratio(quality, users["lottery_value"].to_numpy()),
            users["fairness"].to_numpy(),
            None if self.groups is None else users["group"].to_numpy(),
        )

    def levels(self) -> dict[str, float]:
        """The plan's level by every measure that applies."""
        levels = {VARIANCE.name: self.timeline.variance(self.counts)}
        for name, measure in LONG_RUN_MEASURES.items():
            if self.groups is not None or not measure.needs_groups:
                levels[name] = measure.value(self.figures)
        return levels
