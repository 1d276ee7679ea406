"""The report of a comparison, written for somebody who has not used fastopt."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from fastopt.core.instance import Instance
from fastopt.core.options import DEFAULT_TOLERANCE
from fastopt.reports import audit_plots, plots
from fastopt.reports.html_page import Page
from fastopt.support.display import above_ceiling_note, counted, debt_note, with_ranges

FAIR_VARIANCE = DEFAULT_TOLERANCE**2
"""A method that ends below this variance is nearly fair."""
_FIGURES = ["method", "quality", "quality_gap", "avoidable_loss", "matched_gap", "variance"]
_PROOFS = ["matched_status", "objective_gap", "fair_ilp_status", "status", "rounds_met"]
_USERS = ["worst_user", "worst_fairness", "worst_lottery_ratio", "gini", "fair_status"]
_LISTS = ["short_lists", "overbooked"]


class Compared(NamedTuple):
    instance: Instance
    table: pd.DataFrame
    rounds: pd.DataFrame
    users: Mapping[str, pd.DataFrame]
    """By method: each user's quality, lottery_value and lottery_ratio."""
    ceiling: float | None
    debt: float | None
    settings: Mapping[str, object]
    described: pd.DataFrame
    looks: plots.Looks


def comparison_page(compared: Compared, cautions: tuple[str, ...]) -> Page:
    instance = compared.instance
    page = Page(f"Methods compared on {instance.name}")
    page.lead(" ".join([finding(compared.table), *cautions]))
    is_fair = compared.table["variance"] < FAIR_VARIANCE
    picture = plots.close_up(compared.table, is_fair, compared.looks, compared.ceiling)
    caption = "Each method's quality against its unfairness. Top left is best."
    if compared.ceiling:
        caption += " The ceiling is the most that a fully fair method can reach."
    page.figure(picture, caption)
    page.heading("The question")
    page.paragraph(
        f"In each of {counted(int(compared.rounds['round'].max()), 'round')}, up to "
        f"{instance.n_users:,} users are offered their top {instance.top_n} of "
        f"{instance.n_services:,} services. Where a service has too little room, somebody loses "
        f"it, and a method decides who. {instance.description}"
    )
    page.table(compared.described)
    _quality_and_fairness(page, compared)
    _who_loses(page, compared)
    if instance.notes:
        page.heading("How the input was read")
        for note in instance.notes:
            page.paragraph(note)
    page.settings(compared.settings)
    return page


def finding(table: pd.DataFrame) -> str:
    """Which method is best among the fair ones, and what speaks against it."""
    if not table["unused"].all():  # Granting nothing has a variance of 0.
        table = table[table["unused"] == 0]
    fair = table[table["variance"] < FAIR_VARIANCE]
    if len(fair):
        ranked = fair.sort_values("quality_gap", kind="stable")
    else:
        ranked = table.sort_values("variance")
    best = ranked.to_dict("records")[0]
    cost = f"It gives up {best['quality_gap']:z.2%} of the highest possible quality"
    price = best.get("price_of_fairness")
    if pd.notna(price):
        cost += f", where fairness itself costs {price:z.2%}"
    nearly = f"nearly fair (a variance under {FAIR_VARIANCE:g})"
    if len(fair) > 1:
        among = f"Of the {len(fair)} methods that end {nearly}"
        opening = f"{among}, {best['method']} keeps the most quality."
    elif len(fair):
        opening = f"Only {best['method']} ends {nearly}."
    else:
        opening = f"No method ends {nearly}. The fairest is {best['method']}."
    sentences = [opening, f"{cost}."]
    ratio = best["worst_lottery_ratio"]
    if pd.notna(ratio):
        sentences.append(
            f"Its worst-off user gets {ratio:.0%} of what drawing lots would give them."
        )
        safest = ranked.sort_values("worst_lottery_ratio", ascending=False).to_dict("records")[0]
        if ratio < audit_plots.BELOW_LOTTERY and safest["worst_lottery_ratio"] > ratio + 0.01:
            sentences.append(
                f"Under {safest['method']} that is {safest['worst_lottery_ratio']:.0%}, and it "
                f"gives up {safest['quality_gap']:z.2%}."
            )
    return " ".join(sentences)


def _quality_and_fairness(page: Page, compared: Compared) -> None:
    table = compared.table
    ceiling = compared.ceiling
    page.heading("Quality and fairness")
    page.paragraph(
        "Quality is the value per round of the top services that users keep, where a favourite is "
        "worth 1. The quality gap is the share lost against the most that the capacities allow. "
        "The variance measures unfairness: it is 0 when all users get their top services as often "
        "as their rivals do."
    )
    if ceiling is not None:
        page.paragraph(
            f"No method that is as fair as can be passes a quality of {ceiling:,.2f}, the ceiling. "
            "What a method loses beyond that is its avoidable loss. One that is unfair can lie "
            f"above the ceiling, and its loss is then negative. {debt_note(compared.debt)}"
        )
    columns = [*_FIGURES, *_PROOFS]
    if table["unused"].any():
        columns.append("unused")
    if "feasible" in set(table.get("status", [])):  # A solve is unproven, so show how far it got.
        columns += ["objective", "bound"]
    page.table(with_ranges(table).filter(columns))
    if ceiling is not None:
        losses = zip(table["method"], table["avoidable_loss"], strict=True)
        ceiling_note = above_ceiling_note(losses)
        if ceiling_note:
            page.paragraph(ceiling_note)
    if "matched_gap" in table or "objective_gap" in table:
        page.paragraph(
            "The matched gap is the quality that a schedule just as fair could add. The objective "
            "gap is against the best weighted round. A gap with two ends is not proven: the truth "
            "lies between them."
        )
    axes, _ = plots.by_round(compared.rounds, "", compared.looks, ceiling, is_running_mean=True)
    page.figure(axes, "The mean quality of the rounds so far, and the variance after each round.")


def _who_loses(page: Page, compared: Compared) -> None:
    page.heading("Who wins and who loses")
    page.paragraph(
        "A fairness of 0 is a fair share, and -1 is like never getting one top service. "
        "The lottery ratio is a user's quality over what drawing lots would give them. Gini is 0 "
        "where all users get the same quality. Short lists have fewer entries than were asked for, "
        "and overbooked places go beyond a capacity. The fair status is 'individual' where "
        "everybody ends near a fair share, and 'perfect' where they do so in every service."
    )
    page.table(compared.table.filter(["method", *_USERS, *_LISTS]))
    page.figure(
        audit_plots.side_by_side(compared.users, compared.looks),
        "First, how evenly each method spreads the quality. Then each user under each method: "
        "those below the dashed line would do better in a lottery.",
    )
