"""Figures of methods over many instances: the share on which each reaches a given value.

An instance on which a method has no value never counts as reached.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from fastopt.reports.plots import Look, Looks, legend, looks_of, shortened, styled_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Scale(NamedTuple):
    """The measure along the horizontal axis."""

    title: str
    is_higher_better: bool = False
    is_share: bool = False
    below_zero: str = ""
    """What a negative value means. If this is given, that side is shaded."""


def share_within(values: pd.DataFrame, scale: Scale, known: Looks, ax: "Axes | None") -> "Axes":
    """Draw each method's share of instances within a value.

    `values` has a row for each instance, and a column for each method.
    """
    with styled_axes(1, "", width=7.5, ax=ax) as (axes,):
        sign = -1 if scale.is_higher_better else 1
        looks = looks_of(values.columns, known)
        _draw_steps(axes, values.dropna(axis="columns", how="all"), sign, looks)
        axes.set_xlabel(f"{scale.title} of at {'least' if scale.is_higher_better else 'most'}")
        if scale.is_share:
            axes.xaxis.set_major_formatter(lambda x, _: f"{round(100 * x, 9):zg}%")
        if scale.below_zero and (values < 0).any(axis=None):
            left, right = axes.get_xlim()
            axes.axvspan(left, 0, color="0.92", zorder=0, label=scale.below_zero)
            axes.set_xlim(left, right)
        legend(axes, ax)
    return axes


def performance_profile(seconds: pd.DataFrame, known: Looks, ax: "Axes | None") -> "Axes":
    """After Dolan and Moré: each time is a multiple of the fastest that solved its instance.

    `seconds` is NaN where a method did not solve an instance.
    """
    seconds = seconds.clip(lower=1e-9)
    ratios = seconds.div(seconds.min(axis="columns"), axis="index")
    with styled_axes(1, "", width=7.5, ax=ax) as (axes,):
        _draw_steps(axes, ratios, 1, looks_of(ratios.columns, known))
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set(xlabel="time, as a multiple of the fastest", ylabel="share of instances solved")
        legend(axes, ax)
    return axes


def _draw_steps(axes: "Axes", values: pd.DataFrame, sign: int, looks: Looks) -> None:
    """Draw a rising staircase for each method. One without any value stays at a share of 0.

    `sign` is 1 where a lower value is better, and -1 where a higher one is.
    """
    badness = sign * values
    found = badness.to_numpy()[badness.notna().to_numpy()]
    best, worst = (found.min(), found.max()) if len(found) else (1, 1)
    for method, own in badness.items():
        rising = np.sort(own.dropna())
        start = rising[0] if len(rising) else best
        steps = np.array([start, *rising, worst])
        shares = np.minimum(np.arange(len(steps)), len(rising)) / len(values)
        look: Look = {**looks[str(method)], "markevery": [len(rising) // 2 + 1]}
        axes.step(sign * steps, shares, where="post", label=shortened(str(method)), **look)
    axes.set(ylabel="share of instances", ylim=(-0.03, 1.03))
    axes.yaxis.set_major_formatter("{x:.0%}")
