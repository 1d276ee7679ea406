"""What the model of a built-in measure is stated from. Each takes the parts that it names."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fastopt.core.plan import Plan
from fastopt.exact.grant_space import GrantSpace
from fastopt.support.arrays import Floats, Ints
from fastopt.support.display import counted
from fastopt.support.errors import InputError
from fastopt.support.measure_table import NO_GROUP, Linear, Measure
from fastopt_models.data import Fairness, Market

MOST_USERS_FOR_EXACT_GINI = 100
_FEWEST_STRIPS = 5


@dataclass(frozen=True, eq=False)
class MeasureData:
    measure: Measure
    space: GrantSpace
    fairness: Fairness
    by_lot: Plan
    """The plan of a lottery."""

    @property
    def linear(self) -> Linear:
        assert self.measure.linear is not None
        return self.measure.linear

    @property
    def arguments(self) -> dict[str, object]:
        """The keywords of the measure's `add_to`."""
        return {name: getattr(self, name) for name in self.linear.arguments}

    @property
    def market(self) -> Market:
        return self.space.market

    @property
    def lottery_value(self) -> Floats:
        """Per user, and 0 for one who never attends."""
        value = np.zeros(self.space.pairs.n_users)
        value[self._seen] = self.by_lot.users["lottery_value"]
        return value

    @property
    def _seen(self) -> Ints:
        return self.by_lot.timeline.seen

    @property
    def group(self) -> Ints:
        """Per user: the number of their group, or -1."""
        return np.asarray(self._groups.codes, dtype=np.int64)

    @property
    def strips(self) -> int:
        """At how many points the model reads the Lorenz curve."""
        users = len(self._seen)
        return min(users, max(MOST_USERS_FOR_EXACT_GINI**2 // users, _FEWEST_STRIPS))

    @property
    def variables_per_user(self) -> int:
        return self.strips if "strips" in self.linear.arguments else 1

    @property
    def gives_range(self) -> bool:
        """Whether the model reads the Lorenz curve at fewer points than there are users."""
        return "strips" in self.linear.arguments and self.strips < len(self._seen)

    @property
    def indexes(self) -> dict[str, pd.DataFrame]:
        """By family of variables or constraints, the ids of its members."""
        indexes = dict.fromkeys(self.linear.by_user, self.space.user_table())
        for family in self.linear.by_group:
            indexes[family] = pd.DataFrame({"group": self._groups.categories})
        return indexes

    def check(self) -> None:
        if self.measure.needs_groups and self.by_lot.groups is None:
            raise InputError(f"{self.measure.name} needs each user's group. Give `groups`.")

    @property
    def notes(self) -> tuple[str, ...]:
        name = self.measure.name
        if self.gives_range:
            return (
                f"With over {MOST_USERS_FOR_EXACT_GINI} users, {name} gives a range: the model "
                f"reads the Lorenz curve at {self.strips} points. Every level shown is the true "
                "one.",
            )
        if self.measure.needs_groups and (outside := int((self.group[self._seen] < 0).sum())):
            return (f"{name} leaves out {counted(outside, 'user')} without a group.",)
        return ()

    @cached_property
    def _groups(self) -> pd.Categorical:
        groups = pd.Series(self.by_lot.groups)
        attends = self.by_lot.timeline.attended > 0
        return pd.Categorical(groups.where((groups != NO_GROUP) & attends))
