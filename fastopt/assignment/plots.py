"""The figures of `assign`."""

from typing import TYPE_CHECKING

import pandas as pd

from fastopt.reports.plots import BLUE, ORANGE, legend, styled_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RIVALS = {"f-fast": ("o", BLUE), "serial dictatorship": ("v", "#CC79A7")}
_ASSIGN = "#009E73"
_NEAR = 0.06  # as a share of an axis
_AXES = ["worst_satisfaction", "satisfaction"]


def mean_against_worst(table: pd.DataFrame, title: str, ax: "Axes | None") -> "Axes":
    with styled_axes(1, title, width=7.5, ax=ax) as (axes,):
        own = table[table["method"] == "assign"]
        axes.plot(
            own["worst_satisfaction"],
            own["satisfaction"],
            "D-",
            color=_ASSIGN,
            label="assign, by weight",
        )
        _label_weights(axes, own, spans=table[_AXES].max() - table[_AXES].min())
        for row in table[table["method"] != "assign"].to_dict("records"):
            marker, colour = _RIVALS[row["method"]]
            label = row["method"]
            if not row["keeps_rules"]:
                label += "\n(breaks rules)"
            axes.plot(
                row["worst_satisfaction"],
                row["satisfaction"],
                marker,
                color=colour,
                markersize=8,
                label=label,
            )
        axes.margins(0.1)
        axes.set(xlabel="satisfaction of the worst-off user", ylabel="mean satisfaction")
        legend(axes, ax)
    return axes


def _label_weights(axes: "Axes", points: pd.DataFrame, spans: "pd.Series[float]") -> None:
    """Write its weight above each point. Weights that give nearly the same point share a label."""
    steps = (points[_AXES].diff().abs() / spans.replace(0, 1)).max(axis="columns").fillna(0)
    clusters = _clustered(steps.cumsum().tolist())
    for _, alike in points.groupby(pd.Index(clusters)):
        label = ", ".join(f"{weight:g}" for weight in alike["weight"])
        x, y = alike[_AXES].max().to_numpy()
        axes.annotate(label, (x, y), (0, 7), textcoords="offset points", ha="center")


def _clustered(distances: list[float]) -> list[float]:
    """For each point along a line, where its cluster starts."""
    starts: list[float] = []
    for at in distances:
        starts.append(starts[-1] if starts and at - starts[-1] < _NEAR else at)
    return starts


def satisfaction_by_round(rounds: pd.DataFrame, title: str, ax: "Axes | None") -> "Axes":
    with styled_axes(1, title, width=7.5, ax=ax) as (axes,):
        axes.plot(rounds["round"], rounds["satisfaction"], "o-", color=BLUE, label="mean")
        axes.plot(rounds["round"], rounds["worst_satisfaction"], "v-", color=ORANGE, label="worst")
        axes.set(xlabel="round", ylabel="satisfaction so far (1 is ideal)", ylim=(-0.03, 1.03))
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
        legend(axes, ax)
    return axes
