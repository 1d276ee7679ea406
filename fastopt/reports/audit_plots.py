"""The figures of an audit."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fastopt.reports.plots import (
    BLUE,
    ORANGE,
    Look,
    Looks,
    Panels,
    looks_of,
    shortened,
    styled_axes,
)
from fastopt.support.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BELOW_LOTTERY = 0.95
_GOOD = BLUE
_BAD = ORANGE
_GUIDE: Look = {"color": "#999999", "linestyle": "--", "linewidth": 1}
_MOST_POINTS = 5000
_MOST_GROUPS = 15


def panels(
    title: str,
    users: pd.DataFrame,
    groups: pd.DataFrame | None,
    gains: "tuple[str, pd.Series[float]] | None",
    ax: "Panels | None",
) -> list["Axes"]:
    """The Lorenz curve and the users, and then the groups and the gains where those are given.

    `gains` has the name of other lists, and each user's gain against them, in rising order.
    """
    is_of_places = "satisfaction" in users
    count = 2
    if groups is not None:
        count += 1
    if gains is not None:
        count += 1
    fontsize = None if ax is None else "x-small"
    with styled_axes(count, title, width=4.4 * count, ax=ax) as axes:
        lorenz, each_user, *others = axes
        _lorenz(lorenz, [(users, {"color": _GOOD})])
        lorenz.legend(loc="upper left", fontsize=fontsize)
        if is_of_places:
            _satisfaction(each_user, users)
        else:
            _against_lottery(each_user, users, "Each user")
            each_user.legend(loc="upper left", fontsize=fontsize)
        if groups is not None:
            _groups(others[0], groups, is_of_places)
        if gains is not None:
            other_name, gain = gains
            _gains(others[-1], other_name, gain.to_numpy())
    return axes


def side_by_side(users: Mapping[str, pd.DataFrame], known: Looks) -> "Axes":
    """All methods' Lorenz curves, and then a panel of users for each method."""
    rows = math.ceil((len(users) + 1) / 3)
    looks = looks_of(users, known)
    curves: list[tuple[pd.DataFrame, Look]] = [
        (own, looks[method] | {"label": method, "markevery": 0.3}) for method, own in users.items()
    ]
    with styled_axes(3, "", width=12, rows=rows, height=0.4 + 3 * rows) as (lorenz, *others):
        _lorenz(lorenz, curves)
        for axes, (method, own) in zip(others, users.items(), strict=False):
            _against_lottery(axes, own, method)
            axes.sharey(others[0])
        others[0].autoscale()
        for unused in others[len(users) :]:
            unused.set_visible(False)
        figure = lorenz.figure
        figure.legend(*lorenz.get_legend_handles_labels(), loc="outside left upper", ncols=1)
        figure.legend(*others[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return lorenz


def _lorenz(axes: "Axes", curves: list[tuple[pd.DataFrame, Look]]) -> None:
    for users, look in curves:
        quality = users["quality"].to_numpy()
        owned = np.append(0, np.cumsum(np.sort(quality))) / (quality.sum() or 1)
        axes.plot(_thinned(np.linspace(0, 1, len(owned))), _thinned(owned), **look)
    axes.plot([0, 1], [0, 1], label="all equal", **_GUIDE)
    axes.set(title="Lorenz curve", xlabel="share of users, poorest first")
    axes.set_ylabel("their share of all quality")


def _satisfaction(axes: "Axes", users: pd.DataFrame) -> None:
    axes.hist(users["satisfaction"].clip(0, 1), bins=20, range=(0, 1), color=_GOOD)
    axes.set(title="Each user", xlabel="satisfaction (1: their ideal)", ylabel="users")


def _against_lottery(axes: "Axes", users: pd.DataFrame, title: str) -> None:
    shown = users.sort_values("lottery_ratio").iloc[evenly(len(users))]
    is_low = shown["lottery_ratio"].round(6) < BELOW_LOTTERY
    kinds = (
        (~is_low, _GOOD, "o", f"{BELOW_LOTTERY:.0%} of a lottery or more"),
        (is_low, _BAD, "v", "less than that"),
    )
    for chosen, colour, marker, label in kinds:
        own = shown[chosen]
        axes.scatter(
            own["lottery_value"], own["quality"], s=12, c=colour, marker=marker, label=label
        )
    axes.axline((0, 0), slope=1, label="as in a lottery", **_GUIDE)
    axes.set(title=title, xlabel="quality expected from a lottery", ylabel="quality")


def _groups(axes: "Axes", groups: pd.DataFrame, is_of_places: bool) -> None:
    column = "satisfaction" if is_of_places else "lottery_ratio"
    shown = groups.nlargest(_MOST_GROUPS, "users").sort_values(column)
    values = shown[column]
    places = np.arange(len(shown))
    if is_of_places:
        axes.barh(places, values, color=_GOOD)
    else:
        axes.barh(places, values - 1, left=1, color=np.where(values < BELOW_LOTTERY, _BAD, _GOOD))
    names = [f"{shortened(str(row.group))} ({row.users})" for row in shown.itertuples()]
    axes.set_yticks(places, names, parse_math=False, fontsize="small")
    axes.use_sticky_edges = False
    axes.set_title("Groups" if len(shown) == len(groups) else f"The {len(shown)} largest groups")
    axes.set_xlabel("mean satisfaction" if is_of_places else "quality / that of a lottery")


def _gains(axes: "Axes", other: str, rising: Floats) -> None:
    place = _thinned(np.linspace(0, 1, len(rising)))
    gain = _thinned(rising)
    gaining = (rising > 1e-6).sum()
    losing = (rising < -1e-6).sum()
    axes.fill_between(
        place, np.maximum(gain, 0), step="mid", color=_GOOD, label=f"{gaining:,} gain"
    )
    axes.fill_between(place, np.minimum(gain, 0), step="mid", color=_BAD, label=f"{losing:,} lose")
    axes.set(title=f"Against {other}", xlabel="share of users", ylabel="difference in quality")
    axes.legend(loc="upper left")


def evenly(count: int) -> list[int]:
    """Evenly spaced positions among `count`, no more than a figure can show."""
    return list(np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int))


def _thinned(values: Floats) -> Floats:
    return values[evenly(len(values))]
