"""The explorer of a frontier: one Plotly figure, whose slider needs no Python behind it."""

import math
from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from fastopt.core.plan import Plan
from fastopt.reports.audit_plots import BELOW_LOTTERY, evenly
from fastopt.reports.html_page import Page
from fastopt.reports.plots import BLUE, ORANGE, VARIANCE, Axis, Looks, looks_of, shortened
from fastopt.support.display import ZERO_VARIANCE, View, formatted
from fastopt.support.errors import import_extra

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Change: TypeAlias = dict[str, object]
"""Attributes of one trace, by their dotted paths."""

_GREY = "#777777"
_TWO_COLOURS = {"colorscale": [[0, BLUE], [1, ORANGE]], "cmin": 0, "cmax": 1}
_TITLES = "The frontier", "Each user against a lottery", "Who gains and who loses"
_CURVE_PANEL = {"row": 2, "col": 1}
_LOTTERY_PANEL = {"row": 2, "col": 2}
_GAINS_PANEL = {"row": 3, "col": 1}
_GROUPS_PANEL = {"row": 3, "col": 2}
_CURVE_HOVER = "%{text}<br>level %{customdata:.6g}<br>quality %{y:,.4f}<extra></extra>"
_MOST_GROUPS = 20
_HOW_TO_READ = (
    "Each point on the curve is a plan: how often each user gets each service. Move the slider to "
    "see what a plan does, and hover over a mark for its name. A user's quality is the value of "
    "what they get in a round, on average. Their lottery value is what drawing lots would give."
)


class Explored(NamedTuple):
    title: str
    axis: Axis
    points: pd.DataFrame
    plans: Sequence[Plan]
    """The plan of each point, fairest first."""
    methods: pd.DataFrame
    looks: Looks
    has_lines: bool
    """Whether plans reach the straight lines between the points."""


def page_of(explored: Explored, view: View) -> Page:
    page = Page("What does fairness cost?")
    page.paragraph(_HOW_TO_READ)
    page.interactive(figure_of(explored))
    for heading, table in zip(("The points", "The methods"), view.tables, strict=True):
        page.heading(heading)
        shown = table.frame.filter([column.key for column in table.columns])
        page.table(shown.reset_index(names="point") if table is view.tables[0] else shown)
        for line in [*table.below, *table.legend]:
            if line:
                page.paragraph(line)
    for note in view.notes:
        page.paragraph(note)
    page.settings({})
    return page


def figure_of(explored: Explored) -> "Figure":
    subplots = import_extra("plotly.subplots", "explore", "The explorer")
    scenes = _Scenes(explored)
    has_groups = len(scenes.groups) > 0
    figure = subplots.make_subplots(
        rows=3,
        cols=2,
        row_heights=[0.16, 0.42, 0.42],
        specs=[
            [{"type": "table", "colspan": 2}, None],
            [{}, {}],
            [{}, {}] if has_groups else [{"colspan": 2}, None],
        ],
        subplot_titles=["", *_TITLES, scenes.groups_title],
        horizontal_spacing=0.2 if has_groups else 0.12,
        vertical_spacing=0.11,
    )
    scenes.draw_curve(figure)
    first_moving = len(figure.data)
    scenes.draw_panels(figure)
    moving = range(first_moving, len(figure.data))
    for trace, change in zip(moving, scenes.at(0), strict=True):
        figure.data[trace].update(change)
    figure.update_layout(
        template={"layout": {"font": {"color": "#1a1a1a"}, "plot_bgcolor": "#f4f4f4"}},
        title={"text": _text(explored.title), "y": 0.985, "x": 0.01},
        height=980,
        margin={"t": 150, "r": 20, "l": 70, "b": 50},
        showlegend=False,
        hovermode="closest",
        modebar={"remove": ["select", "lasso", "sendChartToCloud"]},
        sliders=[_slider(scenes, explored.points["level"], moving)],
    )
    return figure


def _slider(scenes: "_Scenes", levels: "pd.Series[float]", moving: range) -> dict[str, object]:
    """A slider with a step for each point, which restyles the `moving` traces."""
    levels = levels.sort_values()  # as the curve's axis has them
    steps = []
    for point, level in zip(levels.index, levels, strict=True):
        changes = scenes.at(point)
        # A step gives each attribute a value for every trace. None leaves that one at its default.
        keys = dict.fromkeys(key for change in changes for key in change)
        values = {key: [change.get(key) for change in changes] for key in keys}
        label = f"{round(level, 12):z.4g} (#{point})"
        steps.append({"label": label, "method": "restyle", "args": [values, list(moving)]})
    return {
        "steps": steps,
        "active": int(levels.index.argmin()),
        "y": 1.03,
        "yanchor": "bottom",
        "pad": {"t": 0},
        "currentvalue": {"prefix": "level and point: "},
    }


class _Scenes:
    """What the panels show at each point. Their axes stay put, so that a change is seen."""

    def __init__(self, explored: Explored) -> None:
        self._explored = explored
        self._richest = explored.plans[-1]
        users = self._richest.users
        self._shown = users.sort_values("lottery_value").index[evenly(len(users))]
        self.groups, self.groups_title = _groups_to_show(explored.plans)
        variances = pd.concat([explored.points["level"], explored.methods["level"]])
        positive = variances[variances > ZERO_VARIANCE]
        low, high = np.log10([positive.min(), positive.max()] if len(positive) else [1, 1])
        self._powers = range(math.floor(low), math.ceil(high) + 1)  # of ten, on a log scale

    def draw_curve(self, figure: "Figure") -> None:
        """Draw what the slider does not move: the frontier, its bounds, and the methods."""
        points = self._explored.points
        unproven = points[points["status"] != "optimal"]
        self._draw_points(
            figure, unproven, "quality_bound", "bound of", mode="markers", symbol="line-ew-open"
        )
        self._draw_points(figure, points, "quality", "point", mode="lines+markers", symbol="circle")
        if not self._explored.has_lines:
            self._draw_upper_limit(figure)
        self._draw_methods(figure)

        axis = self._explored.axis
        figure.update_xaxes(title=_text(axis.label), **_CURVE_PANEL)
        figure.update_yaxes(title="quality per round", **_CURVE_PANEL)
        if axis == VARIANCE:
            ticks = [10.0**power for power in self._powers]
            labels = ["0", *(f"{tick:g}" for tick in ticks)]
            figure.update_xaxes(
                type="log", tickvals=[self._zero, *ticks], ticktext=labels, **_CURVE_PANEL
            )

    def _draw_points(
        self, figure: "Figure", points: pd.DataFrame, column: str, name: str, mode: str, symbol: str
    ) -> None:
        figure.add_scatter(
            x=self._placed(points["level"]),
            y=points[column].tolist(),
            customdata=points["level"].tolist(),
            text=[f"{name} {number}" for number in points.index],
            hovertemplate=_CURVE_HOVER,
            mode=mode,
            line_shape="linear" if self._explored.has_lines else "hv",
            marker={"color": _GREY, "size": 6, "symbol": symbol},
            **_CURVE_PANEL,
        )

    def _draw_upper_limit(self, figure: "Figure") -> None:
        """Draw the bounds as steps: each holds at every level that is at least as fair."""
        points = self._explored.points
        figure.add_scatter(
            x=self._placed(points["level"]),
            y=points["quality_bound"].tolist(),
            mode="lines",
            line={"shape": "vh", "dash": "dot", "color": _GREY, "width": 1},
            hoverinfo="skip",
            **_CURVE_PANEL,
        )

    def _draw_methods(self, figure: "Figure") -> None:
        methods = self._explored.methods
        looks = looks_of(methods["method"], self._explored.looks)
        colours = [look["color"] for look in looks.values()]
        figure.add_scatter(
            x=self._placed(methods["level"]),
            y=methods["quality"].tolist(),
            customdata=methods["level"].tolist(),
            text=[_text(method) for method in methods["method"]],
            hovertemplate=_CURVE_HOVER,
            mode="markers+text",
            textposition="bottom center",
            cliponaxis=False,
            marker={"color": colours, "size": 9, "symbol": "diamond"},
            **_CURVE_PANEL,
        )

    def draw_panels(self, figure: "Figure") -> None:
        """Add the empty traces that the slider moves, in the order in which `at` fills them."""
        self._draw_table(figure)
        ring = {"size": 16, "symbol": "circle-open", "line_width": 2}
        figure.add_scatter(mode="markers", marker=ring, hoverinfo="skip", **_CURVE_PANEL)
        self._draw_lottery(figure)
        self._draw_gains(figure)
        if len(self.groups):
            self._draw_groups(figure)

    def _draw_table(self, figure: "Figure") -> None:
        names = ["quality", "quality lost", "gain / lose", *self._richest.levels()]
        cells = {"align": "center", "fill_color": "#f4f4f4", "height": 24}
        header = {"values": [name.replace("_", " ") for name in names]}
        figure.add_table(header=cells | header | {"font_size": 11}, cells=cells, row=1, col=1)

    def _draw_lottery(self, figure: "Figure") -> None:
        plans = self._explored.plans
        top = 1.05 * max(plan.users[["quality", "lottery_value"]].max().max() for plan in plans)
        limits = [-0.03 * top, top]
        figure.add_scatter(
            mode="markers",
            marker={"size": 10 if len(self._shown) < 100 else 5, "opacity": 0.7, **_TWO_COLOURS},
            hovertext=self._user_names,
            hovertemplate="%{hovertext}<br>quality %{y}<br>lottery value %{x}<extra></extra>",
            **_LOTTERY_PANEL,
        )
        figure.add_shape(
            type="line",
            x0=0,
            y0=0,
            x1=top,
            y1=top,
            line={"color": _GREY, "dash": "dash", "width": 1},
            **_LOTTERY_PANEL,
        )
        label = f"lottery value (orange: under {BELOW_LOTTERY:.0%} of it)"
        figure.update_xaxes(title=label, range=limits, **_LOTTERY_PANEL)
        figure.update_yaxes(title="quality", range=limits, **_LOTTERY_PANEL)

    def _draw_gains(self, figure: "Figure") -> None:
        reach = 1.1 * max(self._gains(plan).abs().max() for plan in self._explored.plans)
        figure.add_scatter(
            mode="markers",
            marker={"size": 10 if len(self._shown) < 100 else 4, **_TWO_COLOURS},
            hovertext=self._user_names,
            hovertemplate="%{hovertext}<br>gain %{y}<extra></extra>",
            **_GAINS_PANEL,
        )
        label = "users, from the greatest loss to the greatest gain"
        figure.update_xaxes(title=label, showticklabels=False, zeroline=False, **_GAINS_PANEL)
        limits = [-reach, reach] if reach else [-1, 1]
        figure.update_yaxes(
            title="gain against the best-quality point",
            range=limits,
            zerolinecolor=_GREY,
            **_GAINS_PANEL,
        )

    def _draw_groups(self, figure: "Figure") -> None:
        groups = self.groups
        names = [_text(f"{name} ({size:,})") for name, size in groups.items()]
        figure.add_bar(
            orientation="h",
            hovertext=names,
            hovertemplate="%{hovertext}<br>mean quality %{x}<extra></extra>",
            **_GROUPS_PANEL,
        )
        top = max(_group_means(plan)[groups.index].max() for plan in self._explored.plans)
        figure.update_xaxes(title="mean quality", range=[0, 1.05 * top], **_GROUPS_PANEL)
        # By position, since Plotly would read a name such as 007 as a number.
        labels = [_text(shortened(str(name))) for name in groups.index]
        figure.update_yaxes(
            tickvals=list(range(len(groups))), ticktext=labels, tickfont_size=9, **_GROUPS_PANEL
        )

    def at(self, point: int) -> list[Change]:
        """The contents of each moving trace at one point of the frontier."""
        plan = self._explored.plans[point]
        level = self._explored.points["level"][[point]]
        users = plan.users.loc[self._shown]
        gains = self._gains(plan)
        figures = [
            formatted("quality", plan.quality),
            f"{1 - plan.quality / (self._richest.quality or 1):z.2%}",
            f"{(gains > 0).sum():,} / {(gains < 0).sum():,}",
            *(f"{each:z.3f}" for each in plan.levels().values()),
        ]
        is_low = (users["quality"] - BELOW_LOTTERY * users["lottery_value"]).round(6) < 0
        gains = gains[self._shown]
        changes: list[Change] = [
            {"cells.values": [[each] for each in figures]},
            {"x": self._placed(level), "y": [plan.quality], "marker.color": "#000000"},
            {
                "x": users["lottery_value"].round(3).tolist(),
                "y": users["quality"].round(3).tolist(),
                "marker.color": is_low.astype(int).tolist(),
            },
            {
                "x": gains.rank(method="first").astype(int).tolist(),
                "y": gains.round(3).tolist(),
                "marker.color": (gains < 0).astype(int).tolist(),
            },
        ]
        if len(self.groups):
            means = _group_means(plan)[self.groups.index].round(3).tolist()
            changes.append({"x": means, "y": list(range(len(means))), "marker.color": BLUE})
        return changes

    @property
    def _user_names(self) -> list[str]:
        return [_text(user) for user in self._richest.users["user"][self._shown]]

    def _gains(self, plan: Plan) -> "pd.Series[float]":
        """Each user's quality under the plan, less that at the point of the best quality."""
        return (plan.users["quality"] - self._richest.users["quality"]).round(6)

    @property
    def _zero(self) -> float:
        """Where a variance of 0 stands on its log scale."""
        return math.pow(10, self._powers.start - 1)

    def _placed(self, levels: "pd.Series[float]") -> list[float]:
        """Where the levels stand on the curve's horizontal axis."""
        if self._explored.axis == VARIANCE:
            levels = levels.clip(lower=self._zero)
        return levels.tolist()


def _groups_to_show(plans: Sequence[Plan]) -> tuple["pd.Series[int]", str]:
    """The sizes of the groups to show, and their panel's title.

    Of many groups, those are shown that some plan puts highest or lowest.
    """
    richest = plans[-1]
    if richest.groups is None:
        return pd.Series(dtype=int), ""
    means = pd.concat(map(_group_means, plans), axis=1)  # a column for each plan
    rank_from_an_end = pd.DataFrame(np.minimum(means.rank(), means.rank(ascending=False)))
    shown = rank_from_an_end.min(axis=1).nsmallest(_MOST_GROUPS).index
    richest_means = means.iloc[:, -1]
    rising = richest_means[shown].sort_values().index
    sizes = richest.users["group"].value_counts()[rising]
    if len(shown) == len(means):
        return sizes, "Groups"
    return sizes, f"The {len(shown)} highest and lowest of {len(means):,} groups"


def _group_means(plan: Plan) -> "pd.Series[float]":
    return plan.users.groupby("group")["quality"].mean()


def _text(text: str) -> str:
    """Escape a label. Plotly reads tags and entities in it, and in Jupyter also `$maths$`."""
    return escape(text, quote=False).replace("$", "&#36;")
