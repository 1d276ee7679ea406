"""One live round of each kind: what goes in, and what is to be recorded."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, NamedTuple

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
from fastopt.core.rounds import OnlineAllocation, Round
from fastopt.core.settings import Settings
from fastopt.exact.given_answer import judge
from fastopt.exact.problem import Problem
from fastopt.exact.problems.ilp import IlpProblem
from fastopt.exact.stages import extended
from fastopt.exact.whole_model import WholeModel
from fastopt.heuristics.online.arrivals import OnlineMethod
from fastopt.live.amending import amended_in
from fastopt.live.drift import warnings_for, warnings_on_users
from fastopt.live.fingerprint import Inputs, fingerprint, fingerprint_of_places
from fastopt.live.kinds import LISTS, PLACES, AnyRecord, AnyTotals, Kind
from fastopt.live.ledger_file import Entry, LedgerFile
from fastopt.live.place_totals import PlaceTotals
from fastopt.live.round_record import RoundRecord
from fastopt.live.totals import Totals
from fastopt.simulation.contenders import Choice, Contender
from fastopt.simulation.exact_methods import ExactMethod
from fastopt.simulation.method_text import spelt
from fastopt.simulation.play import play
from fastopt.support.arrays import Bools
from fastopt.support.display import few
from fastopt.support.errors import InputError

_STATE_IS_LOST = (
    "A ledger does not keep the state of {}, so that does not last from one round to the next. "
    "round.history does."
)


class Played(NamedTuple, Generic[AnyTotals, AnyRecord]):
    """A round's figures and record, with the ledger's totals after it."""

    figures: dict[str, object]
    record: AnyRecord
    totals: AnyTotals | None
    """May be None for a retry of lists, which has no use for the totals."""
    notes: tuple[str, ...]


class Day(ABC, Generic[AnyTotals, AnyRecord]):
    """Today's input and options for one live round, ready to be played on a ledger's totals."""

    kind: Kind[AnyTotals, AnyRecord]
    settings: Settings
    has_own_objective = False
    """Whether the user's constraints set an objective. Known once `broken_by` has run."""
    redoes = False
    """Whether this round takes the place of the last round."""
    left_out: Sequence[str] = ()
    """The users whom an amendment took out of the round that is redone."""

    @abstractmethod
    def inputs(self, number: int) -> Inputs:
        """The fingerprint of this round's input, which tells a retry from another round."""

    @abstractmethod
    def play(
        self, number: int, totals: AnyTotals, last: Entry | None
    ) -> Played[AnyTotals, AnyRecord]:
        """Play the round of this number, after the `totals` and the `last` round recorded."""

    @abstractmethod
    def _problem(self, number: int, totals: AnyTotals) -> Problem:
        """The exact model of this round. `totals` are those before it."""

    def totals_before(self, store: LedgerFile, stored: Entry | None) -> AnyTotals:
        """The totals before this round. `stored` is the recorded round with its id, if any."""
        return self.kind.totals.load(store)

    def broken_by(self, lists: pd.DataFrame, number: int, totals: AnyTotals) -> str | None:
        """The constraints that the stored answer `lists` breaks. None where time runs out."""
        problem = self._problem(number, totals)
        deadline = self.settings.deadline()
        model = extended(WholeModel(problem, self.settings, deadline))
        self.has_own_objective = model.additions.has_own_objective
        granted = pd.MultiIndex.from_frame(lists[["user", "service"]])
        pairs = pd.MultiIndex.from_frame(problem.space.pair_table())
        grants = pairs.isin(granted).astype(float)
        verdict = judge(model, grants, deadline, lists, wants_objective=False)
        if verdict.is_feasible is None:
            return None
        return "; ".join(each.label for each in verdict.violations)


class ListDay(Day[Totals, RoundRecord]):
    """A live round of top-N lists."""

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
        self._contender = Contender.of(method)
        self.settings = self._contender.settings_alone(settings)
        self._instance = instance
        self._given = given
        self._choose = self._contender.make(self.settings)
        self._playing = playing
        self._seed = seed
        if isinstance(self._choose, OnlineMethod):
            raise self._online_error()

    def inputs(self, number: int) -> Inputs:
        active = _attending(self._instance, self._given, number)
        contender = self._contender
        name = contender.label if contender.built_in is None else contender.built_in.name
        fill = self._playing.fill
        inputs = fingerprint(self._instance, active, name, self._seed, fill, self.settings)
        if contender.uses("queue_weight"):
            inputs["queue_weight"] = float(self.settings.queue_weight)
        if contender.parameters:
            inputs["parameters"] = spelt(contender.parameters)
        return inputs | {"user_ties": self._playing.user_ties}

    def play(self, number: int, totals: Totals, last: Entry | None) -> Played[Totals, RoundRecord]:
        active = _attending(self._instance, self._given, number)
        widened, round = self._round(number, totals)
        played = play(widened, self._choose, round, self._playing.fill)
        outcome = played.outcome
        if isinstance(outcome.allocation, OnlineAllocation):  # as from a function that wraps one
            raise self._online_error()
        figures = played.row()
        if math.isnan(outcome.variance):
            figures["variance"] = None  # JSON has no NaN
        notes = (
            *totals.notes,
            *warnings_for(self._instance, active, totals, last),
            *self._contender.notes_on_ignored(self.settings),
            *played.notes,
            *self._contender.notes_on_ids(self._choose, outcome),
        )
        if self._contender.is_class or self._contender.is_object:
            notes += (_STATE_IS_LOST.format(self._contender.label),)
        return Played(figures, RoundRecord.of(played), Totals.of(outcome.history), notes)

    def _online_error(self) -> InputError:
        return InputError(
            f"{self._contender.label} answers one request at a time, and a ledger decides whole "
            "rounds. Measure it with run or compare, and give the ledger a method such as "
            "virtual-queue."
        )

    def _problem(self, number: int, totals: Totals) -> Problem:
        _, round = self._round(number, totals)
        if isinstance(self._choose, ExactMethod):
            return self._choose.problem_of(round)
        return IlpProblem(round, self.settings)

    def _round(self, number: int, totals: Totals) -> tuple[Instance, Round]:
        """Today's instance, widened to the users and services of the totals, and its round."""
        active = _attending(self._instance, self._given, number)
        past = totals.history(number - 1)
        return round_after(past, self._instance, active, self._seed, self._playing.user_ties)


class PlaceDay(Day[PlaceTotals, PlaceRecord]):
    """A live round of real places."""

    kind = PLACES

    def __init__(
        self, instance: Instance, choices: PlaceChoices, settings: Settings, seed: int
    ) -> None:
        self.settings = settings
        self.wishes, self._given = read_wishes(instance, choices)
        self.redoes = choices.keep is not None
        self._seed = seed

    def inputs(self, number: int) -> Inputs:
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
        notes = (
            *warnings_on_users(instance, active, totals.user_ids),
            *placed.notes,
            *notes_on_evenness(placed, self.settings),
        )
        if self.left_out:
            notes += (f"Those whom amend took out of this round stay out: {few(self.left_out)}.",)
        record = PlaceRecord.of(placed.round, placed.chosen)
        return Played(placed.row(), record, PlaceTotals.of(placed.history), notes)

    def _problem(self, number: int, totals: PlaceTotals) -> Problem:
        return AssignProblem(with_every_pair(self._round(number, totals)))

    def _round(self, number: int, totals: PlaceTotals) -> PlacingRound:
        attends = _attending(self.wishes.instance, self._given, number)
        is_left_out = pd.Index(self.wishes.pairs.user_ids).isin(self.left_out)
        past = totals.history(number - 1)
        weight = self.settings.fairness_weight
        return PlacingRound(self.wishes, attends & ~is_left_out, past, self._seed, weight)


def _attending(instance: Instance, given: Bools | None, number: int) -> Bools:
    """The users who attend a round: those `given`, or else those that the instance names."""
    return Attendance.of(instance).in_round(number) if given is None else given
