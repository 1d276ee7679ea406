"""The result of one method over many rounds."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from fastopt.core import measures
from fastopt.core.account import Account
from fastopt.core.days import has_ratings_by_round
from fastopt.core.history import Counts, History
from fastopt.core.instance import Instance
from fastopt.core.options import DEFAULT_TOLERANCE
from fastopt.core.proof import relative_gap, weakest
from fastopt.core.scenario import Scenario, at_mean_values
from fastopt.output.lists import Lists
from fastopt.reports import plots
from fastopt.simulation.method_table import LOOKS
from fastopt.simulation.summaries import heading_of, method_tables
from fastopt.support.arrays import Bools, Floats
from fastopt.support.display import Displayed, View
from fastopt.support.errors import InputError
from fastopt.support.measure_table import USER_MEASURES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fastopt.reports.plots import Panels


@dataclass(frozen=True, eq=False, repr=False)
class Run(Displayed):
    """The result of `run`. `rounds` has a row for each round; the other tables describe the end."""

    instance: Instance
    method: str
    rounds: pd.DataFrame
    history: History
    kept_lists: list[Lists] | None
    notes: tuple[str, ...] = ()
    kept_grants: list[Bools] | None = None
    account: Account = field(kw_only=True, default_factory=lambda: Account(0))
    _scenario: Scenario | None = field(kw_only=True, default=None)
    notes_on_ids: tuple[str, ...] = field(kw_only=True, default=())
    """Those of `notes` that say how much the order of ids has decided."""
    notes_of_method: tuple[str, ...] = field(kw_only=True, default=())
    """Those of `notes` that came with the method's allocations."""

    @property
    def quality(self) -> float:
        """The mean quality per round."""
        return float(self.rounds["quality"].mean())

    @property
    def variance(self) -> float:
        """The variance of Top-N Fairness after the last round."""
        return self.history.counts.variance

    @property
    def quality_gap(self) -> float:
        """The share of the best possible quality (`ilp`) that was given up."""
        return relative_gap(self.quality, self.ilp_quality)

    @property
    def ilp_quality(self) -> float:
        """The best possible mean quality per round, fairness aside."""
        return float(self.rounds["ilp_quality"].mean())

    @property
    def unused(self) -> float:
        """The share of the quotas that was not handed out. Only an online method leaves any."""
        return self.account.off_quota / max(self.account.quotas, 1)

    @property
    def lists(self) -> pd.DataFrame:
        """Every list of every round: round, user, position, service, kind."""
        if self.kept_lists is None:
            raise InputError("This run did not keep its lists. Call run with keep_lists=True.")
        return pd.concat([lists.frame() for lists in self.kept_lists], ignore_index=True)

    @property
    def users(self) -> pd.DataFrame:
        """Per user: rounds attended, mean quality in them, and Top-N Fairness."""
        return measures.user_table(self.history.counts, self._received)

    @property
    def services(self) -> pd.DataFrame:
        """Per service: times listed and granted, and the overall appearance probability."""
        return measures.service_table(self.history.counts)

    @property
    def pairs(self) -> pd.DataFrame:
        """Per top-N pair: both appearance probabilities, and the service fairness.

        Where the ratings differ by round, a pair has no rank, and its value is its mean.
        """
        table = measures.pair_table(self._counts)
        return table.drop(columns="rank") if has_ratings_by_round(self.instance) else table

    @property
    def _received(self) -> Floats | None:
        return None if self.instance.by_round is None else self.history.received

    @cached_property
    def _counts(self) -> Counts:
        """The last counts. In a timeline, each pair is at its mean value."""
        counts = self.history.counts
        if self._scenario is None or self.instance.by_round is None:
            return counts
        return at_mean_values(counts, self._scenario)

    def worst_off(self, limit: int = 1) -> pd.DataFrame:
        """The rows of `users` with the lowest fairness."""
        return measures.worst_off(self.history.counts, limit, received=self._received)

    def fair_status(self, tolerance: float = DEFAULT_TOLERANCE) -> str:
        """`perfect`, `individual`, `relative` or `none`, where fairness within `tolerance` is 0."""
        return measures.fair_status(self.history.counts, tolerance).value

    def summary(self, tolerance: float = DEFAULT_TOLERANCE) -> dict[str, Any]:
        """The headline figures."""
        rounds = self.rounds
        worst = self.worst_off()
        summary = {
            "method": self.method,
            "quality": self.quality,
            "quality_gap": self.quality_gap,
            "variance": self.variance,
            "worst_user": next(iter(worst["user"]), None),
            "worst_fairness": next(iter(worst["fairness"]), None),
            "fair_status": self.fair_status(tolerance),
            "short_lists": int(rounds["short_lists"].sum()),
            "overbooked": int(rounds["overbooked"].sum()),
            "seconds": float(rounds["seconds"].sum()),
        }
        users = self.account.figures(self.history.counts.fairness)
        for measure in USER_MEASURES:
            summary.setdefault(measure.name, measure.value(users))
        summary["unused"] = self.unused
        if "status" in rounds:
            summary["status"] = weakest(rounds["status"])
            summary["objective"] = float(rounds["objective"].mean())
            summary["bound"] = float(rounds["bound"].mean())
            summary["route"] = ", ".join(rounds["route"].dropna().unique())
        if "meets_constraints" in rounds:
            rounds_met = int(rounds["meets_constraints"].eq(True).sum())
            summary["meets_constraints"] = rounds_met == len(rounds)
            summary["rounds_met"] = rounds_met
        if "objective_gap" in rounds and rounds["objective_gap"].isna().any():
            summary |= dict.fromkeys(["objective_gap", "objective_gap_found"], math.nan)
            summary["fair_ilp_status"] = None
        elif "objective_gap" in rounds:
            reached = float(rounds["weighted_objective"].sum())
            summary["objective_gap"] = relative_gap(reached, float(rounds["fair_ilp_bound"].sum()))
            found = float(rounds["fair_ilp_objective"].sum())
            summary["objective_gap_found"] = relative_gap(reached, found)
            summary["fair_ilp_status"] = weakest(rounds["fair_ilp_status"])
        return summary

    def plot(self, *, ax: "Panels | None" = None) -> tuple["Axes", "Axes"]:
        """Draw quality and variance by round, and return the two axes."""
        return plots.by_round(
            self.rounds.assign(method=self.method), self.instance.name, LOOKS, ax=ax
        )

    def _view(self, tolerance: float = DEFAULT_TOLERANCE) -> View:
        summary = self.summary(tolerance)
        figures, losers = method_tables(pd.DataFrame([summary]))
        worst = "Worst-off user: {worst_user}. Fair status within {0:g}: {fair_status}."
        tables = [figures, losers._replace(below=[worst.format(tolerance, **summary)])]
        return View(heading_of(self.instance, len(self.rounds)), tables, self.notes)


def notes_of_methods(runs: Iterable[Run]) -> tuple[str, ...]:
    return tuple(f"{run.method}: {note}" for run in runs for note in run.notes_of_method)
