"""What a ledger hands back."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from fastopt.core import measures
from fastopt.core.history import Counts
from fastopt.live.ledger_file import Entry
from fastopt.reports import plots
from fastopt.simulation.method_table import LOOKS
from fastopt.support.arrays import Bools
from fastopt.support.column import Column
from fastopt.support.display import Displayed, ShownTable, View, counted, formatted
from fastopt.support.errors import check_whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fastopt.reports.plots import Panels

_ROUND = (
    Column("round", "round", ","),
    Column("round_id", "id"),
    Column("method", "method"),
    Column("users", "users", ","),
    Column("quality", "quality", ",.2f"),
    Column("variance", "variance", "z.6f"),
    Column("short_lists", "short lists", ","),
    Column("status", "status"),
    Column("route", "route"),
)
_OF_ONE_ROUND = (*_ROUND, Column("bound", "bound", "z.6f"), Column("state", "state"))
_USER = (
    Column("user", "worst-off user"),
    Column("rounds", "rounds", ","),
    Column("fairness", "fairness", "+z.3f"),
)
_REGULAR = (Column("user", "worst-off regular user"), *_USER[1:])
_LEGEND = "fairness: -1 is like never getting one favourite; 0 is a fair share."


def row_of(entry: Entry) -> dict[str, object]:
    """A round's row in a table of rounds: its number, id and method, and then its figures."""
    named = {"round": entry.number, "round_id": entry.id, "method": entry.inputs["method"]}
    return named | entry.figures


@dataclass(frozen=True, eq=False, repr=False)
class LiveRound(Displayed):
    """One round of a ledger.

    Attributes:
        lists: Round, user, position, service and kind.
        state: `recorded`, `already recorded` for a retry, or `dry run`.
        notes: What else to know about this round, such as options that had no effect.
    """

    lists: pd.DataFrame
    state: str
    _entry: Entry
    notes: tuple[str, ...] = ()

    def summary(self) -> dict[str, Any]:
        """The round's number, id and figures, with the proof of an exact method."""
        return row_of(self._entry) | {"state": self.state}

    def _view(self) -> View:
        title = f"Round {self._entry.number} ({self._entry.id}): {self.state}"
        figures = ShownTable.of_fields(self.summary(), _OF_ONE_ROUND)
        return View(title, [figures], self.notes, is_title_in_table=True)


@dataclass(frozen=True, eq=False, repr=False)
class LedgerStatus(Displayed):
    """The state of a ledger, from `Ledger.status`.

    `rounds` has each round's figures as they were then. The other tables describe today.
    Users who came once and left can never be repaid, and keep the variance up. So the *regular*
    users have figures of their own: those who have attended `min_rounds` rounds, and one of the
    `recent` latest.
    """

    name: str
    rounds: pd.DataFrame
    _counts: Counts
    _is_regular: Bools
    min_rounds: int
    recent: int

    @property
    def variance(self) -> float:
        """The variance of Top-N Fairness today, over everybody who has attended."""
        return self._counts.variance

    @property
    def regular_variance(self) -> float:
        """The same over the regular users. NaN where there are none."""
        fairness = self._counts.fairness[self._is_regular]
        return float(fairness.var()) if len(fairness) else float("nan")

    @property
    def users(self) -> pd.DataFrame:
        """Per user: rounds attended, and Top-N Fairness."""
        return measures.user_table(self._counts).drop(columns="quality")

    @property
    def regular_users(self) -> pd.DataFrame:
        """The rows of `users` for the regular users."""
        return self.users[self._is_regular].reset_index(drop=True)

    @property
    def services(self) -> pd.DataFrame:
        """Per service: times listed and granted, and the overall appearance probability."""
        return measures.service_table(self._counts)

    @property
    def pairs(self) -> pd.DataFrame:
        """Per pair that has been in a top-N: its counts, probabilities and service fairness."""
        return measures.pair_table(self._counts).drop(columns=["rank", "value"])

    def worst_off(self, limit: int = 1, *, regular: bool = False) -> pd.DataFrame:
        """The rows of `users`, or of `regular_users`, with the lowest fairness."""
        check_whole("The number of users", limit, at_least=0)
        among = self._is_regular if regular else None
        return measures.worst_off(self._counts, limit, among).drop(columns="quality")

    def plot(self, *, ax: "Panels | None" = None) -> tuple["Axes", "Axes"]:
        """Draw quality and variance by round, and return the two axes."""
        return plots.by_round(self.rounds, self.name, LOOKS, ax=ax)

    def __repr__(self) -> str:
        """The title alone, so that it can head a report."""
        return self._view().title

    def _view(self, last: int = 5, worst: int = 5) -> View:
        rounds = len(self.rounds)
        users = self._counts.pairs.n_users
        size = f"{counted(rounds, 'round')}, {counted(users, 'user')}"
        title = f"{self.name}: {size}, variance {formatted('variance', self.variance) or 'none'}"
        tables = [
            ShownTable(self.rounds.tail(last), "", _ROUND),
            ShownTable(self.worst_off(worst), "", _USER),
        ]
        if not self._is_regular.all():
            regulars = self.worst_off(worst, regular=True)
            tables.append(ShownTable(regulars, self.describe_regulars(), _REGULAR))
        tables[-1] = tables[-1]._replace(legend=[_LEGEND])
        return View(title, tables)

    def describe_regulars(self) -> str:
        """One line: how many regular users there are, their variance, and what makes one."""
        variance = formatted("variance", self.regular_variance) or "none"
        return (
            f"{counted(int(self._is_regular.sum()), 'regular user')}, variance {variance} "
            f"(at least {counted(self.min_rounds, 'round')}, and one of the last {self.recent})"
        )
