"""Figures, in one style that colour-blind readers can follow. Each function returns its axes."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from fastopt.support.atomic import PathLike, atomic_file
from fastopt.support.display import ZERO_VARIANCE, counted
from fastopt.support.errors import InputError, import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = (".png", ".svg", ".pdf")
STYLE = "fastopt.style"
BLUE = "#0072B2"
ORANGE = "#D55E00"
_LONGEST_NAME = 24

Panels: TypeAlias = "Axes | Iterable[Axes]"
Look: TypeAlias = Mapping[str, Any]
"""The keywords with which matplotlib draws a line."""
Looks: TypeAlias = Mapping[str, Look]
"""The look of each method."""
Name = TypeVar("Name")

# Paul Tol's, apart from the colours of the built-in methods.
_OTHER_COLOURS = ("#332288", "#999933", "#882255", "#44AA99", "#777777")
_OTHER_MARKERS = "PX*<"


class Axis(NamedTuple):
    """The measure of fairness that quality is drawn against."""

    column: str
    label: str

    @classmethod
    def of(cls, measure: str, sign: int) -> "Axis":
        return cls("level", f"{measure} ({'higher' if sign > 0 else 'lower'} is fairer)")


VARIANCE = Axis("variance", "variance of fairness (lower is fairer)")


class Curve(NamedTuple):
    """The points of a frontier, fairest first."""

    points: pd.DataFrame
    has_lines: bool
    """Whether plans reach the straight lines between them. Otherwise they are joined by steps."""


def looks_of(methods: Iterable[Name], known: Looks) -> dict[Name, dict[str, Any]]:
    """The known looks, and for each other method one of its own."""
    others = (
        {"color": colour, "linestyle": "-.", "marker": marker}
        for colour, marker in zip(cycle(_OTHER_COLOURS), cycle(_OTHER_MARKERS))
    )
    return {name: dict(known.get(str(name)) or next(others)) for name in dict.fromkeys(methods)}


@contextmanager
def styled_axes(
    columns: int,
    title: str,
    width: float = 10,
    rows: int = 1,
    height: float = 4.2,
    ax: "Panels | None" = None,
) -> Iterator[list["Axes"]]:
    """Panels in a new figure, or the user's `ax`, which gets no title."""
    pyplot = import_extra("matplotlib.pyplot", "plot", "Plotting")
    if ax is None:
        from fastopt.reports.print_figure import PrintFigure

        # The first figure turns on Jupyter's display of figures, which leaving a style would undo.
        figure = pyplot.figure(
            figsize=(width, height), layout="constrained", FigureClass=PrintFigure
        )
    with pyplot.style.context(STYLE):
        names = []  # Titles and labels of legends, which can hold the user's own text.
        if ax is not None:
            axes = _panels_in(ax, columns)
        else:
            axes = list(figure.subplots(rows, columns, squeeze=False).flat)
            # A lone panel takes the title itself, so that it stays centred beside a legend.
            if len(axes) == 1:
                axes[0].set_title(title)
            else:
                names.append(figure.suptitle(title))
        yield axes

    names += [panel.title for panel in axes]
    legends = [panel.get_legend() for panel in axes]
    if ax is None:
        legends += figure.legends
    for each in legends:
        if each is not None:
            names += each.get_texts()
    # Names are text, whatever dollar signs they hold. The ticks of a log scale do need maths.
    for name in names:
        name.set_parse_math(False)
    for panel in axes:
        for label in (panel.xaxis.label, panel.yaxis.label):
            label.set_wrap(True)  # for a figure of one column's width


def _panels_in(ax: "Panels", count: int) -> list["Axes"]:
    """The user's axes as `count` panels. A single set of axes is split from top to bottom."""
    panels = list(np.ravel(np.asarray(ax, dtype=object)))
    for figure in {panel.figure.figure for panel in panels}:
        # Default margins cut off the labels of a small figure. One with other axes is left alone.
        if figure.get_layout_engine() is None and len(figure.axes) == len(panels):
            figure.set_layout_engine("constrained")
    if len(panels) == 1 and count > 1:
        panels = _split(panels[0], count)
    if len(panels) != count:
        raise InputError(f"This figure has {counted(count, 'panel')}. Give as many axes as ax.")
    return panels


def _split(axes: "Axes", count: int) -> list["Axes"]:
    """`count` panels in the space of these axes. Axes that are in no grid cannot be split."""
    space = axes.get_subplotspec()
    if space is None:
        return [axes]
    grid = space.subgridspec(count, 1)
    axes.set_subplotspec(grid[0])
    return [axes, *(axes.figure.add_subplot(grid[row]) for row in range(1, count))]


def legend(axes: "Axes", ax: "Panels | None") -> None:
    """Add the legend: beside a figure of our own, or inside the axes where the user gave `ax`."""
    if ax is None:
        axes.figure.legend(loc="outside right center")
        return
    _, labels = axes.get_legend_handles_labels()
    columns = 2 if len(labels) > 4 else 1
    inside = axes.legend(fontsize="x-small", ncols=columns, frameon=True, framealpha=0.7)
    inside.set_in_layout(False)


def by_round(
    rounds: pd.DataFrame,
    title: str,
    known: Looks,
    ceiling: float | None = None,
    is_running_mean: bool = False,
    ax: "Panels | None" = None,
) -> tuple["Axes", "Axes"]:
    """Quality and variance by round, from a table with a row for each method and round."""
    looks = looks_of(rounds["method"], known)
    with styled_axes(2, title, ax=ax) as (quality, variance):
        for position, (method, rows) in enumerate(rounds.groupby("method", sort=False)):
            look = looks[method]
            if len(rows) >= 10:  # Thin out the markers, and stagger those of different methods.
                look["markevery"] = position / 40, 0.2
            shown = rows["quality"].expanding().mean() if is_running_mean else rows["quality"]
            quality.plot(rows["round"], shown, label=method, **look)
            variance.plot(rows["round"], rows["variance"], **look)
        _draw_ceiling(quality, ceiling)
        name = "mean quality so far" if is_running_mean else "quality"
        quality.set(xlabel="round", ylabel=f"{name} (higher is better)")
        variance.set(xlabel="round", ylabel=VARIANCE.label)
        log_scale(variance, "y", rounds["variance"])
        for axes in (quality, variance):
            axes.locator_params(axis="x", integer=True, min_n_ticks=1)
        legend(quality, ax)
    return quality, variance


def trade_off(
    curve: Curve | None,
    methods: pd.DataFrame,
    title: str,
    known: Looks,
    ceiling: float | None,
    ax: "Axes | None" = None,
    axis: Axis = VARIANCE,
) -> "Axes":
    """Quality against fairness: the methods and, if there is a `curve`, the frontier."""
    with styled_axes(1, title, width=7.5, ax=ax) as (axes,):
        if curve is not None:
            _draw_frontier(axes, curve, axis)
        _draw_ceiling(axes, ceiling)
        _draw_methods(axes, methods, looks_of(methods["method"], known), axis)
        if axis == VARIANCE:
            tables = [methods] if curve is None else [curve.points, methods]
            log_scale(axes, "x", pd.concat([each["variance"] for each in tables]))
        legend(axes, ax)
    return axes


def close_up(
    methods: pd.DataFrame, is_fair: "pd.Series[bool]", known: Looks, ceiling: float | None
) -> "Axes":
    """The trade-off of all methods, and beside it that of the fair ones, which crowd there."""
    if not 1 < is_fair.sum() < len(methods):
        return trade_off(None, methods, "", known, ceiling)
    looks = looks_of(methods["method"], known)
    parts = (methods[is_fair], methods)
    with styled_axes(2, "", width=11) as panels:
        for axes, own, title in zip(panels, parts, ("Nearly fair methods", "All"), strict=True):
            _draw_ceiling(axes, ceiling)
            _draw_methods(axes, own, looks)
            log_scale(axes, "x", own["variance"])
            axes.set_title(title)
        entries = panels[1].get_legend_handles_labels()
        panels[0].figure.legend(*entries, loc="outside right center")
    return panels[0]


def _draw_methods(axes: "Axes", methods: pd.DataFrame, looks: Looks, axis: Axis = VARIANCE) -> None:
    for row in methods.to_dict("records"):
        look = {**looks[row["method"]], "linestyle": "", "markersize": 8}
        axes.plot(row[axis.column], row["quality"], label=row["method"], **look)
    axes.set_xlabel(axis.label)
    axes.set_ylabel("mean quality per round (higher is better)")


def _draw_frontier(axes: "Axes", curve: Curve, axis: Axis) -> None:
    points = curve.points
    level = points[axis.column]
    drawstyle = "default" if curve.has_lines else "steps-post"
    axes.plot(
        level,
        points["quality"],
        ".-",
        color="#555555",
        drawstyle=drawstyle,
        zorder=1,
        label="best found",
    )
    if not curve.has_lines and len(points) > 1:
        # A point's bound holds at every level that is at least as fair.
        axes.plot(
            level,
            points["quality_bound"],
            ":",
            color="#999999",
            drawstyle="steps-pre",
            zorder=1,
            label="upper limit",
        )
    unproven = points[points["status"] != "optimal"]
    if len(unproven):
        where = unproven[axis.column], unproven["quality_bound"]
        axes.vlines(*where, unproven["quality"], color="#555555", linewidth=0.8)
        axes.plot(*where, "_", color="#555555", label="its bound")


def _draw_ceiling(axes: "Axes", ceiling: float | None) -> None:
    if ceiling is not None:
        axes.axhline(
            ceiling, color="#555555", linestyle=(0, (5, 3)), linewidth=1, label="ceiling", zorder=3
        )


def log_scale(axes: "Axes", axis: Literal["x", "y"], variances: "pd.Series[float]") -> None:
    """A log scale, which turns linear near the bottom if there is an exact 0 to show."""
    positive = variances[variances > ZERO_VARIANCE]
    if positive.empty:
        return
    set_scale = axes.set_xscale if axis == "x" else axes.set_yscale
    if len(positive) < variances.count():
        set_scale("symlog", linthresh=10.0 ** math.floor(math.log10(positive.min())), linscale=0.5)
        return
    set_scale("log")
    if 4 < positive.max() / positive.min() < 30:  # where the default labels run together
        ticks = axes.xaxis if axis == "x" else axes.yaxis
        ticks.set_minor_formatter(_minor_label)
        ticks.set_major_formatter("{x:g}")


def _minor_label(value: float, _position: float) -> str:
    """Label only the minor ticks at 2 and 5 times a power of ten."""
    first_digit = f"{value:e}"[0]
    return f"{value:g}" if first_digit in "25" else ""


def shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 3]}..."


def check_plot_path(path: PathLike) -> None:
    """Fail before the work is done, if its figure could not be saved."""
    if Path(path).suffix.lower() not in FORMATS:
        raise InputError(f"Cannot draw into {path}. End its name with {', '.join(FORMATS)}.")
    import_extra("matplotlib", "plot", "Plotting")


def figure_holding(axes: "Axes") -> "Figure":
    """The whole figure, also of axes that lie in a subfigure."""
    return axes.figure.figure


def save_figure(axes: "Axes", path: PathLike) -> None:
    figure = figure_holding(axes)
    with atomic_file(path) as draft:
        figure.savefig(draft, dpi=150)
    import_extra("matplotlib.pyplot", "plot", "Plotting").close(figure)
