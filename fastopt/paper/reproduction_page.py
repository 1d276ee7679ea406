"""The report of a reproduction."""

from typing import TYPE_CHECKING

import pandas as pd

from fastopt.paper.claims import ON_CAPACITIES, by_capacity, spread, verdicts_in_words
from fastopt.paper.experiments import TITLES
from fastopt.reports import plots
from fastopt.reports.html_page import Page
from fastopt.simulation.method_table import LOOKS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INTRODUCTION = (
    "These are the experiments of section 5 of Wu, Cao and Xu, FAST: A Fairness Assured Service "
    "Recommendation Strategy Considering Service Capacity Constraint. The data is synthetic "
    "wherever yelp-core40 is not named. The city-sized sets share only their size with the paper's "
    "Yelp data, so a figure that depends on the data can differ without the paper being wrong "
    "about its own."
)
_VERDICTS = (
    "Each claim is measured once for each seed, which decides the instances, the attendance and "
    "the lotteries. It is reproduced if it holds at every seed, not reproduced if it holds at "
    "none, and otherwise mixed. Figures are the mean over the seeds, then their range. In the "
    "pictures, lines are means and bands are ranges."
)
_AXES = {
    "quality": "quality (higher is better)",
    "variance": "variance of fairness (lower is fairer)",
    "distance": "new user's distance from fair, |F|",
}


def page_of(claims: pd.DataFrame, results: pd.DataFrame, rounds: pd.DataFrame) -> Page:
    page = Page("The FAST paper, rerun")
    page.lead(" ".join(verdicts_in_words(claims)))
    doubted = claims[claims["verdict"] != "reproduced"]
    _add_findings(page, doubted.sort_values("verdict", ascending=False, kind="stable"))
    page.paragraph(_INTRODUCTION)
    page.paragraph(_VERDICTS)
    rounds = rounds.assign(distance=rounds["newcomer_fairness"].abs())
    for experiment, title in TITLES.items():
        rows = rounds[rounds["experiment"] == experiment]
        if rows.empty:
            continue
        page.heading(title)
        _add_findings(page, claims[claims["experiment"] == experiment])
        if experiment == "capacities":
            page.paragraph(ON_CAPACITIES)
            page.table(by_capacity(rows))
        columns = ["distance"] if experiment == "newcomer" else ["quality", "variance"]
        for column in columns:
            page.figure(_panels(rows, column), f"{title}: {_AXES[column]} by round")
        own = results[results["experiment"] == experiment]
        page.folded_table("Each method's figures", _spread(own))
    page.settings({"seeds": ", ".join(map(str, rounds["seed"].unique())), "fill": "none"})
    return page


def _add_findings(page: Page, claims: pd.DataFrame) -> None:
    """List the claims with their verdicts and evidence, if there are any."""
    findings = []
    for claim in claims.to_dict("records"):
        evidence = (
            f"Measure: {claim['measure']}. Found: {claim['measured']}. "
            f"Criterion: {claim['holds_if']}, met at {claim['seeds_held']} of "
            f"{claim['seeds']} seeds."
        )
        findings.append((claim["verdict"].capitalize(), f"{claim['claim']}.", evidence))
    if findings:
        page.findings(findings)


def _spread(results: pd.DataFrame) -> pd.DataFrame:
    runs = results.groupby(["setting", "method"], sort=False)
    formats = {"quality": ",.1f", "quality_gap": "z.2%", "variance": ".3g"}
    columns = {name: runs[name].agg(spread, spec) for name, spec in formats.items()}
    return pd.DataFrame(columns).reset_index()


def _panels(rounds: pd.DataFrame, column: str) -> "Axes":
    """Draw one column by round: a panel for each setting, all on one scale."""
    settings = rounds.groupby("setting", sort=False)
    with plots.styled_axes(len(settings), title="", width=11) as panels:
        for axes, (setting, rows) in zip(panels, settings, strict=True):
            for position, (method, own) in enumerate(rows.groupby("method", sort=False)):
                seeds = own.groupby("round")[column]
                look: plots.Look = {**LOOKS[str(method)], "markevery": (position / 20, 0.3)}
                axes.plot(seeds.mean(), label=method if axes is panels[0] else None, **look)
                lowest = seeds.min()
                axes.fill_between(
                    lowest.index, lowest, seeds.max(), color=look["color"], alpha=0.15, linewidth=0
                )
            axes.set(title=setting, xlabel="round")
            axes.sharey(panels[0])
            axes.tick_params(labelleft=axes is panels[0])
        panels[0].set_ylabel(_AXES[column])
        if column == "variance":
            plots.log_scale(panels[0], "y", rounds[column])
        panels[0].autoscale()
        panels[0].figure.legend(loc="outside right center")
    return panels[0]
