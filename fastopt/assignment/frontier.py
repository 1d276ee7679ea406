"""The trade-off of `assign` between the mean and the worst satisfaction."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, Unpack

import numpy as np
import pandas as pd

from fastopt.assignment.plots import mean_against_worst
from fastopt.assignment.reading import PlacingOptions, place_choices
from fastopt.assignment.round import figures_of
from fastopt.assignment.satisfaction import PlacingRound, Satisfaction
from fastopt.assignment.serial_dictatorship import serial_dictatorship
from fastopt.assignment.term import Term
from fastopt.core.attendance import DEFAULT_ROUNDS, Attendance
from fastopt.core.option_records import Timing
from fastopt.core.options import checked, checked_weights
from fastopt.core.proof import weakest
from fastopt.core.scenario import replay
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
    seed = options.get("seed", 0)
    timing = Timing(rounds=rounds, attendance=attendance, late_share=late_share, seed=seed)
    instance = as_instance(instance, columns=options.get("columns"))
    term = Term(instance, place_choices(places, options), timing)
    settings = Settings.among(options)
    rows: list[dict[str, object]] = []
    for weight in sorted(set(checked_weights("weight", weights))):
        played = term.assign(replace(settings, fairness_weight=weight), progress).rounds
        last = {name: played.iloc[-1][name] for name in _FIGURES}
        status = weakest(played["status"])
        rows.append(
            {"method": "assign", "weight": weight, **last, "keeps_rules": True, "status": status}
        )
    rows.append({"method": "f-fast", **_rival(term, _FilledLists(term))})
    rows.append({"method": "serial dictatorship", **_rival(term, serial_dictatorship)})
    table = pd.DataFrame(rows, columns=["method", "weight", *_FIGURES, "keeps_rules", "status"])
    return AssignFrontier(instance.name, term.attendance.rounds, table)


class _RivalRound(NamedTuple):
    round: PlacingRound
    chosen: Ints
    history: Satisfaction


def _rival(term: Term, choose: Callable[[PlacingRound], Ints]) -> dict[str, object]:
    """The figures of another way to hand out places, after the last round."""

    def play_round(round: PlacingRound) -> _RivalRound:
        chosen = choose(round)
        return _RivalRound(round, chosen, round.history_after(chosen))

    keeps_rules = True
    for last in term.replay(play_round, weight=0):
        keeps_rules = keeps_rules and term.wishes.allows(last.chosen, last.round.active)
    return figures_of(last.round, last.chosen, last.history) | {"keeps_rules": keeps_rules}


class _FilledLists:
    """F-FAST's lists as places. A user with fewer places than others keeps the first of theirs."""

    def __init__(self, term: Term) -> None:
        wishes = term.wishes
        instance = wishes.instance.with_top_n(int(wishes.places.max(initial=1)))
        self._instance = replace(instance, arrivals=tuple(map(np.flatnonzero, term)))
        self._rounds = replay(
            Attendance.of(self._instance),
            lambda offer, round: play(offer.instance, f_fast, round, "spare"),
        )

    def __call__(self, round: PlacingRound) -> Ints:
        instance = self._instance
        wishes = round.wishes
        lists = next(self._rounds).lists
        user = np.repeat(np.arange(instance.n_users), np.diff(lists.offsets))
        chosen: Ints = lists.entries + (wishes.pairs.offsets - instance.offsets)[user]
        return chosen[positions_within(lists.offsets) < wishes.places[user]]
