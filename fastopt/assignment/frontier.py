"""The trade-off of `assign` between the mean and the worst satisfaction."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from fastopt.assignment.plots import mean_against_worst
from fastopt.assignment.reading import PlacingOptions
from fastopt.assignment.round import figures_of
from fastopt.assignment.satisfaction import PlacingRound, Satisfaction
from fastopt.assignment.serial_dictatorship import serial_dictatorship
from fastopt.assignment.term import Term
from fastopt.core.attendance import DEFAULT_ROUNDS
from fastopt.core.history import History
from fastopt.core.options import checked, checked_weights
from fastopt.core.proof import weakest
from fastopt.core.rounds import Round
from fastopt.core.settings import Settings
from fastopt.heuristics.fast import f_fast
from fastopt.inputs import InstanceSource, as_instance
from fastopt.simulation.play import play
from fastopt.support.arrays import Ints, positions_within
from fastopt.support.display import Displayed, ShownTable, View, counted
from fastopt.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIGURES = ["placed", "satisfaction", "worst_satisfaction"]


@dataclass(frozen=True, eq=False, repr=False)
class AssignFrontier(Displayed):
    """The result of `assign_frontier`.

    Attributes:
        table: A row for each weight of `assign`, for F-FAST's filled lists and for serial
            dictatorship: the users placed in the last round, the mean and the worst satisfaction,
            whether every round kept the rules of the sheets, and the status of `assign`.
    """

    name: str
    rounds: int
    table: pd.DataFrame

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the mean against the worst satisfaction, and return the axes."""
        return mean_against_worst(self.table, f"{self.name}, {counted(self.rounds, 'round')}", ax)

    def _view(self) -> View:
        broken = self.table.loc[~self.table["keeps_rules"], "method"]
        notes = [f"{method} breaks rules that assign keeps." for method in broken]
        title = f"Places on {self.name}, {counted(self.rounds, 'round')}"
        return View(title, [ShownTable(self.table.drop(columns="keeps_rules"))], notes)


@checked
def assign_frontier(
    instance: InstanceSource,
    places: int = 1,
    *,
    weights: Iterable[float] = (0, 0.3, 1, 3, 10),
    rounds: int | None = None,
    attendance: float | None = None,
    late_share: float = 0,
    progress: bool = False,
    **options: Unpack[PlacingOptions],
) -> AssignFrontier:
    """Run `assign` at each fairness weight, beside two other ways to hand out places.

    Those are F-FAST's lists of as many entries as places, filled from spare capacity, and serial
    dictatorship: users choose in the order of a new lot each round. Neither obeys `constraints`.
    The arguments are those of `assign`, but there are 50 rounds by default.

    >>> table = fastopt.assign_frontier("sign-up", weights=[0, 5], rounds=6).table
    >>> table["method"].tolist()
    ['assign', 'assign', 'f-fast', 'serial dictatorship']
    """
    if options.get("fairness_weight", 1) != 1:
        raise InputError("Give `weights` or `fairness_weight`, not both.")
    instance = as_instance(instance)
    rounds = rounds or (DEFAULT_ROUNDS if instance.arrivals is None else None)
    timing = {"rounds": rounds, "attendance": attendance, "late_share": late_share}
    term, settings = Term(instance, places, {**options, **timing}), Settings.among(options)
    rows: list[dict[Any, Any]] = []
    for weight in sorted(set(checked_weights("weight", weights))):
        last = term.assign(replace(settings, fairness_weight=weight), progress).rounds
        row = {"method": "assign", "weight": weight, **last.iloc[-1][_FIGURES].to_dict()}
        rows.append(row | {"keeps_rules": True, "status": weakest(last["status"])})
    rows.append({"method": "f-fast", **_rival(term, _FilledLists(term))})
    rows.append({"method": "serial dictatorship", **_rival(term, serial_dictatorship)})
    table = pd.DataFrame(rows, columns=["method", "weight", *_FIGURES, "keeps_rules", "status"])
    return AssignFrontier(instance.name, term.attendance.rounds, table)


def _rival(term: Term, choose: Callable[[PlacingRound], Ints]) -> dict[str, Any]:
    history, keeps_rules = Satisfaction.empty(), True
    for active in term:
        round = term.round(active, history, 0)
        history = round.history_after(chosen := choose(round))
        keeps_rules = keeps_rules and term.wishes.allows(chosen, round.active)
    return figures_of(round, chosen, history) | {"keeps_rules": keeps_rules}


class _FilledLists:
    """A user with fewer places than others keeps the first of their list."""

    def __init__(self, term: Term) -> None:
        wishes = term.wishes
        self._instance = wishes.instance.with_top_n(int(wishes.places.max(initial=1)))
        self._history = History.empty(self._instance.top_pairs())

    def __call__(self, round: PlacingRound) -> Ints:
        instance, wishes = self._instance, round.wishes
        played = play(
            instance, f_fast, Round(self._history, instance.capacity, round.active), "spare"
        )
        self._history, lists = played.outcome.history, played.lists
        user = np.repeat(np.arange(instance.n_users), np.diff(lists.offsets))
        chosen: Ints = lists.entries + (wishes.pairs.offsets - instance.offsets)[user]
        return chosen[positions_within(lists.offsets) < wishes.places[user]]
