"""How each user fares under a plan for many rounds, and the measures of fairness that follow."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from fastopt.core.account import gini
from fastopt.core.timeline import Timeline
from fastopt.support.arrays import Floats, Ids, ratio, sum_by

NO_GROUP = "(no group)"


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
        timeline, pairs = self.timeline, self.timeline.pairs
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
        """User, service, and the share of the user's rounds in which it is granted."""
        timeline, top = self.timeline, self.timeline.top
        granted = sum_by(timeline.source, self.counts, len(top))
        rounds = timeline.attended[top.user]
        ids = {"user": top.user_ids[top.user], "service": top.service_ids[top.service]}
        return pd.DataFrame(ids | {"share": ratio(granted, rounds)}).dropna(ignore_index=True)

    def levels(self) -> dict[str, float]:
        """By every measure that applies."""
        names = [name for name in MEASURES if name != "group_gap" or self.groups is not None]
        variance = self.timeline.variance(self.counts)
        return {"variance": variance} | {name: MEASURES[name].of(self.users) for name in names}


class PlanMeasure(NamedTuple):
    meaning: str
    maths: str
    of: Callable[[pd.DataFrame], float]
    """Its level, from `Plan.users`."""
    is_capped: bool = False
    """Whether lower is fairer, so that a level is a cap and not a floor."""


def _worst_lottery_ratio(users: pd.DataFrame) -> float:
    return float((users["quality"] / users["lottery_value"])[users["lottery_value"] > 0].min())


def _worst_tenth(users: pd.DataFrame) -> float:
    """The user on the edge of the tenth counts in part."""
    tenth = len(users) / 10
    return float((tenth - np.arange(len(users))).clip(0, 1) @ np.sort(users["quality"]) / tenth)


def _group_gap(users: pd.DataFrame) -> float:
    means = users[users["group"] != NO_GROUP].groupby("group")["quality"].mean()
    return float(means.max() - means.min())


MEASURES: Mapping[str, PlanMeasure] = {
    "worst_fairness": PlanMeasure(
        "the lowest Top-N Fairness", "min_i F_i", lambda users: float(users["fairness"].min())
    ),
    "worst_lottery_ratio": PlanMeasure(
        "the lowest ratio of quality to a lottery's", "min_i u_i / l_i", _worst_lottery_ratio
    ),
    "worst_tenth": PlanMeasure(
        "the mean quality of the worst-off tenth",
        "max_t t - sum_i max(0, t - u_i) / (0.1 n)",
        _worst_tenth,
    ),
    "group_gap": PlanMeasure(
        "the widest gap between two groups' mean quality",
        "max_g u_g - min_g u_g",
        _group_gap,
        is_capped=True,
    ),
    "gini": PlanMeasure(
        "the Gini coefficient of the users' quality",
        "sum_ik |u_i - u_k| / (2 n sum_i u_i)",
        lambda users: gini(users["quality"].to_numpy()),
        is_capped=True,
    ),
}
