"""The measures by which a run or a plan is judged. Tables, plots and models all read them here.

`--help` must be quick, so a measure imports NumPy or pandas only when it is worked out.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from fastopt.support.errors import check_choice

if TYPE_CHECKING:
    from fastopt.support.arrays import Floats, Ids

MeasureName: TypeAlias = Literal[
    "worst_fairness", "worst_lottery_ratio", "worst_tenth", "group_gap", "gini"
]
"""The measures of `long-run`, for an editor to complete."""

NO_GROUP = "(no group)"


class UserFigures(NamedTuple):
    """How each user who attends fares, in a run or under a plan."""

    quality: "Floats"
    """The mean over their rounds."""
    lottery_ratio: "Floats"
    """NaN where a lottery would give them nothing."""
    fairness: "Floats"
    group: "Ids | None" = None


class Linear(NamedTuple):
    """How `long-run` states a measure. Its model is `fastopt_models.pyomo.measures.<name>`."""

    meaning: str
    maths: str
    arguments: tuple[str, ...] = ()
    """What its `add_to` takes: market, fairness, lottery_value, group or strips."""
    by_user: tuple[str, ...] = ()
    """Its variables and constraints that have a member for each user."""
    by_group: tuple[str, ...] = ()
    is_per_quality: bool = False
    """Whether the model's expression is the level times the quality."""


@dataclass(frozen=True)
class Measure:
    name: str
    format: str = ""
    """How the table of one run shows it."""
    summary_format: str = ""
    """How a summary of many runs shows it. Only a measure that has this ranks methods."""
    is_higher_better: bool = False
    noise: float = 1e-12
    """Two values that lie this near each other may differ by rounding alone."""
    option: str | None = None
    """The option of `compare` and `bench` without which there is no such column."""
    of_users: Callable[[UserFigures], float] | None = None
    """Its value, where that follows from how the users fare."""
    linear: Linear | None = None
    is_of_top_n_fairness: bool = False
    """Whether it is about Top-N Fairness, so that the ceiling is its fairest plan."""
    rises_with_any_grant: bool = False
    """Whether a further grant never makes it worse, so that leaving a seat unused cannot pay."""
    floor: Literal["none", "lottery"] = "none"
    """The floor of the ceiling that is its yardstick."""

    @property
    def title(self) -> str:
        return self.name.replace("_", " ")

    @property
    def direction(self) -> str:
        return f"{'higher' if self.is_higher_better else 'lower'} is better"

    @property
    def sign(self) -> int:
        """Times a value, it gives how bad that is."""
        return -1 if self.is_higher_better else 1

    @property
    def needs_groups(self) -> bool:
        return self.linear is not None and "group" in self.linear.arguments

    def value(self, users: UserFigures) -> float:
        assert self.of_users is not None
        return self.of_users(users)


def _lowest(amounts: "Floats") -> float:
    """NaNs are left out."""
    import numpy as np

    known = amounts[~np.isnan(amounts)]
    return float(known.min()) if len(known) else math.nan


def gini(amounts: "Floats") -> float:
    """0 where all have the same, and near 1 where one has everything. NaNs are left out."""
    import numpy as np

    rising = np.sort(amounts[~np.isnan(amounts)])
    if not rising.any():
        return 0.0 if len(rising) else math.nan
    weight = 2 * np.arange(len(rising)) + 1 - len(rising)
    return max(float(weight @ rising / (len(rising) * rising.sum())), 0.0)


def _worst_tenth(users: UserFigures) -> float:
    """The user on the edge of the tenth counts in part."""
    import numpy as np

    tenth = len(users.quality) / 10
    weight = (tenth - np.arange(len(users.quality))).clip(0, 1)
    return float(weight @ np.sort(users.quality) / tenth)


def _group_gap(users: UserFigures) -> float:
    import pandas as pd

    table = pd.DataFrame({"group": users.group, "quality": users.quality})
    means = table[table["group"] != NO_GROUP].groupby("group")["quality"].mean()
    return float(means.max() - means.min())


def _share(name: str, option: str | None = None) -> Measure:
    # Shares are rounded to nine decimals, and a comparison of two differences involves four.
    return Measure(name, "z.2%", "z.2%", noise=2e-9, option=option)


VARIANCE = Measure("variance", ".3g", ".3g", noise=1e-18, is_of_top_n_fairness=True)
_ALL = (
    _share("avoidable_loss", "ceiling"),
    _share("quality_gap"),
    _share("unused"),
    _share("price_of_fairness", "ceiling"),
    _share("matched_gap", "matched_gap"),
    _share("matched_gap_bound", "matched_gap"),
    _share("objective_gap", "objective_gap"),
    _share("objective_gap_found", "objective_gap"),
    VARIANCE,
    Measure(
        "group_gap",
        of_users=_group_gap,
        linear=Linear(
            "the widest gap between two groups' mean quality",
            "max_g u_g - min_g u_g",
            arguments=("group",),
            by_group=("above_lowest", "below_highest"),
        ),
    ),
    Measure(
        "gini",
        "z.3f",
        ".3f",
        of_users=lambda users: gini(users.quality),
        linear=Linear(
            "the Gini coefficient of the users' quality",
            "sum_ik |u_i - u_k| / (2 n sum_i u_i)",
            arguments=("strips",),
            by_user=("received", "adds_up"),
            is_per_quality=True,
        ),
    ),
    Measure("short_lists", ",.0f", ",.1f"),
    Measure("overbooked", ",.0f", ",.1f"),
    Measure("seconds", ".2f", ".3g"),
    Measure("quality", "z,.4f", "z,.2f", is_higher_better=True),
    Measure("objective", "z,.4f", "z,.2f", is_higher_better=True),
    Measure("bound", "z,.4f", "z,.2f", is_higher_better=True),
    Measure(
        "worst_fairness",
        "z.3f",
        "z.3f",
        is_higher_better=True,
        of_users=lambda users: _lowest(users.fairness),
        linear=Linear(
            "the lowest Top-N Fairness",
            "min_i F_i",
            arguments=("market", "fairness"),
            by_user=("floor",),
        ),
        is_of_top_n_fairness=True,
    ),
    Measure(
        "worst_lottery_ratio",
        ".3f",
        "z.3f",
        is_higher_better=True,
        of_users=lambda users: _lowest(users.lottery_ratio),
        linear=Linear(
            "the lowest ratio of quality to a lottery's",
            "min_i u_i / l_i",
            arguments=("lottery_value",),
            by_user=("floor",),
        ),
        rises_with_any_grant=True,
        floor="lottery",
    ),
    Measure(
        "worst_tenth",
        is_higher_better=True,
        of_users=_worst_tenth,
        rises_with_any_grant=True,
        linear=Linear(
            "the mean quality of the worst-off tenth",
            "max_t t - sum_i max(0, t - u_i) / (0.1 n)",
            by_user=("shortfall", "falls_short"),
        ),
    ),
)
MEASURES: Mapping[str, Measure] = {measure.name: measure for measure in _ALL}
RANKING_MEASURES: Mapping[str, Measure] = {each.name: each for each in _ALL if each.summary_format}

_FLOORS_FIRST = sorted(_ALL, key=lambda measure: measure.sign)
LONG_RUN_MEASURES: Mapping[str, Measure] = {
    measure.name: measure for measure in _FLOORS_FIRST if measure.linear
}
USER_MEASURES = tuple(
    measure for measure in _FLOORS_FIRST if measure.of_users and measure.summary_format
)
"""The measures of how users fare that the summary of every run has."""


def ranking_measure(name: str) -> Measure:
    """The measure of this name, which must be one that ranks methods."""
    check_choice("measure", name, RANKING_MEASURES)
    return MEASURES[name]
