"""One live round of each kind: what goes in, and what is to be recorded."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Generic, NamedTuple

import pandas as pd

from fastopt.assignment.anywhere import with_every_pair
from fastopt.assignment.problem import AssignProblem
from fastopt.assignment.reading import read_wishes
from fastopt.assignment.record import PlaceRecord
from fastopt.assignment.round import notes_on_evenness, place
from fastopt.assignment.satisfaction import PlacingRound
from fastopt.core.attendance import Attendance
from fastopt.core.carrying import round_after
from fastopt.core.instance import Instance
from fastopt.core.option_records import PlaceChoices, Playing
from fastopt.core.rounds import Round
from fastopt.core.settings import Settings
from fastopt.exact.given_answer import constraints_broken_by
from fastopt.exact.problem import Problem
from fastopt.exact.problems.ilp import IlpProblem
from fastopt.exact.stages import extended
from fastopt.exact.whole_model import WholeModel
from fastopt.live.amending import amended_in
from fastopt.live.drift import warnings_for, warnings_on_users
from fastopt.live.fingerprint import fingerprint, fingerprint_of_places
from fastopt.live.kinds import LISTS, PLACES, AnyRecord, AnyTotals, Kind
from fastopt.live.ledger_file import Entry, LedgerFile
from fastopt.live.place_totals import PlaceTotals
from fastopt.live.round_record import RoundRecord
from fastopt.live.totals import Totals
from fastopt.simulation.contenders import Choice, Contender
from fastopt.simulation.exact_methods import ExactMethod
from fastopt.simulation.play import play
from fastopt.support.arrays import Bools
from fastopt.support.display import few
from fastopt.support.errors import InputError


class Played(NamedTuple, Generic[AnyTotals, AnyRecord]):
    figures: dict[str, Any]
    record: AnyRecord
    totals: AnyTotals | None
    """None for a retry of lists, which has no use for them."""
    notes: tuple[str, ...]


class Day(ABC, Generic[AnyTotals, AnyRecord]):
    kind: Kind[AnyTotals, AnyRecord]
    settings: Settings
    has_own_objective = False
    redoes = False
    """Whether it takes the place of the last round."""
    left_out: Sequence[str] = ()
    """Those whom an amendment took out of the round that it redoes."""

    @abstractmethod
    def inputs(self, number: int) -> dict[str, Any]:
        """What tells a retry of the round of this number from another round."""

    @abstractmethod
    def play(
        self, number: int, totals: AnyTotals, last: Entry | None
    ) -> Played[AnyTotals, AnyRecord]: ...

    @abstractmethod
    def _problem(self, number: int, totals: AnyTotals) -> Problem:
        """The exact model of this round. `totals` are those before it."""

    def totals_before(self, store: LedgerFile, stored: Entry | None) -> AnyTotals:
        """`stored` is the round that has this one's id already, if any."""
        return self.kind.totals.load(store)

    def broken_by(self, lists: pd.DataFrame, number: int, totals: AnyTotals) -> str | None:
        """The constraints that this stored answer breaks. None where time runs out."""
        problem = self._problem(number, totals)
        deadline = self.settings.deadline()
        model = extended(WholeModel(problem, self.settings, deadline))
        self.has_own_objective = model.additions.has_own_objective
        granted = pd.MultiIndex.from_frame(lists[["user", "service"]])
        grants = pd.MultiIndex.from_frame(problem.space.pair_table()).isin(granted).astype(float)
        return constraints_broken_by(model, grants, lists, deadline)


class ListDay(Day[Totals, RoundRecord]):
    kind = LISTS

    def __init__(
        self,
        instance: Instance,
        given: Bools | None,
        method: Choice,
        settings: Settings,
        playing: Playing,
        seed: int,
    ) -> None:
        """`given` marks who attends, if the user has said so."""
        self.settings = settings
        self._instance = instance
        self._given = given
        self._contender = Contender.of(method)
        self._choose = self._contender.make(settings)
        self._playing = playing
        self._seed = seed

    def inputs(self, number: int) -> dict[str, Any]:
        active = _attending(self._instance, self._given, number)
        label = self._contender.label
        fill = self._playing.fill
        inputs = fingerprint(self._instance, active, label, self._seed, fill, self.settings)
        return inputs | {"user_ties": self._playing.user_ties}

    def play(self, number: int, totals: Totals, last: Entry | None) -> Played[Totals, RoundRecord]:
        today = self._instance
        contender = self._contender
        active = _attending(today, self._given, number)
        widened, round = self._round(number, totals)
        played = play(widened, self._choose, round, self._playing.fill)
        outcome = played.outcome
        figures = played.row()
        figures |= {"variance": None} if math.isnan(outcome.variance) else {}
        notes = (
            *warnings_for(today, active, totals, last),
            *contender.notes_on_ignored(self.settings),
            *played.notes,
            *contender.notes_on_ids(self._choose, outcome),
        )
        return Played(figures, RoundRecord.of(played), Totals.of(outcome.history), notes)

    def _problem(self, number: int, totals: Totals) -> Problem:
        _, round = self._round(number, totals)
        if isinstance(self._choose, ExactMethod):
            return self._choose.problem_of(round)
        return IlpProblem(round, self.settings)

    def _round(self, number: int, totals: Totals) -> tuple[Instance, Round]:
        active = _attending(self._instance, self._given, number)
        past = totals.history(number - 1)
        return round_after(past, self._instance, active, self._seed, self._playing.user_ties)


class PlaceDay(Day[PlaceTotals, PlaceRecord]):
    kind = PLACES

    def __init__(
        self, instance: Instance, choices: PlaceChoices, settings: Settings, seed: int
    ) -> None:
        self.settings = settings
        self.wishes, self._given = read_wishes(instance, choices)
        self.redoes = choices.keep is not None
        self._seed = seed

    def inputs(self, number: int) -> dict[str, Any]:
        active = _attending(self.wishes.instance, self._given, number)
        inputs = fingerprint_of_places(self.wishes, active, self._seed, self.settings)
        return inputs | {"kind": PLACES.name}

    def totals_before(self, store: LedgerFile, stored: Entry | None) -> PlaceTotals:
        totals = PlaceTotals.load(store)
        last = store.entry(None)
        if not self.redoes or last is None:
            return totals
        if stored != last:  # under another id, the same places would count twice
            raise InputError(
                f"With `keep` a ledger redoes its last round, which is {last.id!r}. Give that "
                "`round_id`. A round that is not in the ledger must first be recorded without it."
            )
        self.left_out = amended_in(store, last.number)
        return totals.before(store.sheets(PlaceRecord, last.number))

    def play(
        self, number: int, totals: PlaceTotals, last: Entry | None
    ) -> Played[PlaceTotals, PlaceRecord]:
        instance = self.wishes.instance
        round = self._round(number, totals)
        placed = place(round, self.settings)
        active = _attending(instance, self._given, number)
        notes = (*warnings_on_users(instance, active, totals.user_ids), *placed.notes)
        notes += notes_on_evenness(placed, self.settings)
        if self.left_out:
            notes += (f"Those whom amend took out of this round stay out: {few(self.left_out)}.",)
        record = PlaceRecord.of(placed.round, placed.chosen)
        return Played(placed.row(), record, PlaceTotals.of(placed.history), notes)

    def _problem(self, number: int, totals: PlaceTotals) -> Problem:
        return AssignProblem(with_every_pair(self._round(number, totals)))

    def _round(self, number: int, totals: PlaceTotals) -> PlacingRound:
        wishes = self.wishes
        weight = self.settings.fairness_weight
        active = _attending(wishes.instance, self._given, number)
        active = active & ~pd.Index(wishes.pairs.user_ids).isin(self.left_out)
        return PlacingRound(wishes, active, totals.history(number - 1), self._seed, weight)


def _attending(instance: Instance, given: Bools | None, number: int) -> Bools:
    return Attendance.of(instance).in_round(number) if given is None else given
