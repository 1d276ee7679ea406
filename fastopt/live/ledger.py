"""Live rounds: today's data goes in, lists or places come out, and the history is kept."""

import logging
import math
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import partial
from numbers import Integral
from typing import Any, Unpack

import numpy as np
import pandas as pd

from fastopt.assignment.reading import PlacingOptions, place_choices
from fastopt.assignment.result import Assignment
from fastopt.assignment.satisfaction import Satisfaction
from fastopt.core.history import History
from fastopt.core.option_records import Playing
from fastopt.core.options import (
    RECENT,
    ColumnNames,
    Fill,
    MethodOptions,
    UserTies,
    checked,
)
from fastopt.core.settings import Settings
from fastopt.core.sheets import Sheets
from fastopt.inputs import InstanceSource, as_instance, read_users
from fastopt.inputs.attendance.arrivals import read_user_list
from fastopt.inputs.later_files import FileOptions, with_file_options
from fastopt.inputs.tables.lookalikes import near_matches
from fastopt.inputs.tables.reading import Reading
from fastopt.live.amending import amended_in, set_amended
from fastopt.live.connection import existing, transaction
from fastopt.live.days import Day, ListDay, PlaceDay, Played
from fastopt.live.explaining import absence, explanation
from fastopt.live.kinds import AnyRecord, AnyTotals, kind_of, require_kind
from fastopt.live.ledger_file import TOTALS, Entry, LedgerFile
from fastopt.live.ledger_results import LedgerStatus, LiveRound, row_of
from fastopt.live.places_status import PlacesStatus
from fastopt.live.retrying import Retry, changed_in, check_same
from fastopt.simulation.contenders import Choice
from fastopt.support.arrays import Bools
from fastopt.support.atomic import PathLike, expanded
from fastopt.support.errors import InputError

_log = logging.getLogger(__name__)


class NextOptions(MethodOptions, FileOptions, total=False):
    """The options of a round of lists, with those for reading the file of users."""


class Ledger:
    """The fairness history in one SQLite file, which the first round creates.

    Every call is atomic and holds nothing open, so processes and threads can share a file.

    >>> ledger = fastopt.Ledger("history.db")
    >>> ledger.next("four-diners", "monday").state
    'recorded'
    >>> ledger.status().worst_off()["user"].item()
    'dev'
    """

    def __init__(self, path: PathLike) -> None:
        self.path = expanded(path)

    def __repr__(self) -> str:
        return f"Ledger({str(self.path)!r})"

    @checked
    def next(
        self,
        instance: InstanceSource,
        round_id: str | int,
        method: Choice = "f-fast",
        *,
        users: PathLike | pd.DataFrame | Iterable[object] | None = None,
        top_n: int | None = None,
        seed: int = 0,
        fill: Fill = "spare",
        user_ties: UserTies = "id",
        dry_run: bool = False,
        columns: ColumnNames | None = None,
        **options: Unpack[NextOptions],
    ) -> LiveRound:
        """Play one round and record it.

        Args:
            instance: Today's ratings and capacities, from `load`. They may differ from round to
                round in any way.
            round_id: Your name for the round, such as its date. Giving it again with the same
                input returns the stored lists; with other input, or with `constraints` that they
                break, it is an error.
            users: Who attends: ids, a file or a DataFrame. By default everybody, or those whom
                the instance's arrivals give for this round's number.
            dry_run: Return the lists, and record nothing.
            columns, encoding, delimiter, sheet: For the table of `users`, as in `load`.
            method, top_n, seed, fill, user_ties, options: As in `run`.
        """
        users = with_file_options({"users": users}, options)["users"]
        instance = as_instance(instance, top_n, columns)
        if instance.by_round is not None:
            raise InputError(
                f"{instance.name} is a timeline, and a ledger takes one round at a time. Give it "
                "instance.at(k), or today's rows without `period`."
            )
        given = None if users is None else read_users(users, instance, columns=columns)
        playing = Playing(fill=fill, user_ties=user_ties)
        day = ListDay(instance, given, method, Settings.among(options), playing, seed)
        entry, played, state = self._play(day, _as_id(round_id), dry_run)
        return LiveRound(played.record.lists(entry.number), state, entry, played.notes)

    @checked
    def assign(
        self,
        instance: InstanceSource,
        round_id: str | int,
        places: int = 1,
        *,
        dry_run: bool = False,
        **options: Unpack[PlacingOptions],
    ) -> Assignment:
        """Hand out one round's real places and record them.

        The arguments are those of `next` and of `fastopt.assign`. A ledger keeps either lists or
        places, as its first round decides. With `keep`, this takes the place of the last round,
        whose id it must have.
        """
        instance = as_instance(instance, columns=options.get("columns"))
        choices = place_choices(places, options)
        day = PlaceDay(instance, choices, Settings.among(options), options.get("seed", 0))
        entry, played, state = self._play(day, _as_id(round_id), dry_run)
        assert played.totals is not None
        return Assignment(
            instance.name,
            pd.DataFrame([row_of(entry)]),
            played.totals.history(entry.number),
            played.notes,
            day.settings.fairness_weight,
            played.record,
            day.wishes,
            partial(played.record.lists, entry.number),
            state=state,
        )

    @property
    def history(self) -> "History | Satisfaction":
        """What the rounds so far have left. `solve(after=ledger)` starts from it."""
        with existing(self.path) as store:
            history: History | Satisfaction = (
                kind_of(store).totals.load(store).history(store.last_number)
            )
        return history

    def lists(self, round_id: str | int | None = None) -> pd.DataFrame:
        """The stored lists or places of a round, by default the last."""
        with existing(self.path) as store:
            number = self._entry(store, round_id).number
            lists: pd.DataFrame = store.sheets(kind_of(store).record, number).lists(number)
        return lists

    # With `Any` in the union, callers' type checkers accept the members of a `LedgerStatus` as is.
    @checked
    def status(self, *, min_rounds: int | None = None, recent: int = RECENT) -> LedgerStatus | Any:
        """Fairness over time and today, for everybody and for the regular users.

        Returns a `LedgerStatus` or, for a ledger of places, a `PlacesStatus`. Also checks the
        whole file for damage.

        Args:
            min_rounds: A regular user has attended at least this many rounds. By default 10, or
                half of the ledger's rounds if that is less.
            recent: And they have attended one of this many latest rounds.
        """
        with existing(self.path) as store:
            store.check_whole()
            rows = [row_of(entry) for entry in store.entries()]
            totals = kind_of(store).totals.load(store)
            is_recent = _attended_lately(store, totals, recent)
        least = min_rounds or min(10, math.ceil(len(rows) / 2))
        is_regular = is_recent & (totals.users["attended"].to_numpy() >= least)
        history = totals.history(len(rows))
        name = self.path.name
        if isinstance(history, Satisfaction):
            return PlacesStatus(name, pd.DataFrame(rows), history, is_regular, least, recent)
        columns = None if rows else ["round", "round_id", "method", "users", "quality", "variance"]
        rounds = pd.DataFrame(rows, columns=columns).astype({"variance": float})
        return LedgerStatus(name, rounds, history.counts, is_regular, least, recent)

    def explain(
        self, user: str, round_id: str | int | None = None, service: str | None = None
    ) -> pd.DataFrame:
        """Why a user did or did not get each service, or one service, in a round (the last).

        Columns: service, rank, outcome, capacity, demand, reason and round_id. The outcome is
        `granted`, `lost`, `fill`, `not listed` or `absent`. The reason is written to the user.
        """
        with existing(self.path) as store:
            entry = self._entry(store, round_id)
            totals = self._totals_with(store, user)
            kind = kind_of(store)
            is_amended = user in amended_in(store, entry.number)
            record = store.sheets(kind.record, entry.number)
        if service is not None and service not in {*record.service_ids, *totals.service_ids}:
            raise InputError(f"The ledger {self.path} knows no service {service!r}. Check the id.")
        row = record.row_of(user)
        if row is None:
            return explanation(entry, absence(service, is_amended))
        return explanation(entry, kind.rows_of(entry, record, row, service))

    @checked
    def amend(
        self,
        users: PathLike | pd.DataFrame | Iterable[object],
        round_id: str | int | None = None,
        *,
        columns: ColumnNames | None = None,
        **options: Unpack[FileOptions],
    ) -> list[str]:
        """Take users who declined or stayed away out of a round's counts, by default the last's.

        They then count as absent from it, and everybody else's lists stay as they were sent.
        Returns the users who were taken out: none, where the call is a retry.

        Args:
            users: Ids, a file or a DataFrame. Of a table with a yes/no column such as
                `attending`, those who say no. Any other column that might say so is an error.
            columns, encoding, delimiter, sheet: For that table, as in `load`.
        """
        source = with_file_options({"users": users}, options)["users"]
        with existing(self.path, write=True) as store:
            entry = self._entry(store, round_id)
            kind = kind_of(store)
            counted = store.sheets(kind.record, entry.number).user_ids
            earlier = amended_in(store, entry.number)
            ids = np.array([*counted, *earlier], dtype=object)
            reading = Reading(columns=columns)
            where = f"round {entry.id!r}"
            is_named = read_user_list(source, ids, reading, where, is_leaving=True)
            leaving = counted[is_named[: len(counted)]]
            if len(leaving):
                kind.recount(store, entry.number, leaving)
                set_amended(store, entry.number, sorted([*earlier, *leaving]))
        return list(leaving)

    def undo(self, round_id: str | int | None = None) -> str:
        """Take back the last round, and return its id.

        With `round_id`, only that round can go, so a repeated call cannot undo a second one.
        """
        with existing(self.path, write=True) as store:
            entry = self._entry(store, round_id)
            last = self._entry(store, None)
            if entry.number != last.number:
                raise InputError(f"Only the last round can be undone. Undo {last.id!r} first.")
            kind = kind_of(store)
            totals = kind.totals.load(store)
            amended = amended_in(store, last.number)
            before = totals.before(store.sheets(kind.record, last.number))
            store.keep(TOTALS, before)
            store.delete(last.number)
            if amended or len(before.users) < len(totals.users):
                # Users may be gone with the round, and `forget` could not remove their traces.
                store.scrub()
        return last.id

    def forget(self, user: str) -> None:
        """Remove a user from the totals and from every round. This cannot be undone."""
        with existing(self.path, write=True) as store:
            store.keep(TOTALS, self._totals_with(store, user).without(user))
            kind = kind_of(store)
            for number in range(1, store.last_number + 1):
                record = store.sheets(kind.record, number)
                if record.row_of(user) is not None:
                    store.keep(number, record.without(user))
                amended = amended_in(store, number)
                if user in amended:
                    set_amended(store, number, [other for other in amended if other != user])
            store.scrub()

    def _play(
        self, day: Day[AnyTotals, AnyRecord], round_id: str, dry_run: bool
    ) -> tuple[Entry, Played[AnyTotals, AnyRecord], str]:
        """Play and record a round, or find it recorded. Return its entry, result and state.

        No lock is held while a round is solved. If another writer gets in first, play again.
        """
        while True:
            retry = None
            with transaction(self.path) as store:
                require_kind(store, day.kind, self.path)
                stored = store.entry(round_id)
                last = store.entry(None)
                revision = store.revision
                number = store.last_number + 1 if stored is None else stored.number
                inputs = day.inputs(number)
                if stored is None or (day.redoes and changed_in(stored, inputs)):
                    totals = day.totals_before(store, stored)
                else:
                    check_same(stored, inputs)
                    retry = Retry(store, stored, day)
            if retry is not None:
                played = retry.played()
                _log_notes(played.notes)
                return retry.entry, played, "already recorded"
            played = day.play(number, totals, last)
            now = datetime.now(UTC).isoformat(timespec="seconds")
            entry = Entry(number, round_id, inputs, played.figures | {"recorded_at": now})
            if dry_run:
                state = "dry run"
            elif self._commit(entry, played, day, revision, stored):
                state = "recorded" if stored is None else "redone"
            else:
                continue
            _log_notes(played.notes)
            return entry, played, state

    def _commit(
        self,
        entry: Entry,
        played: Played[AnyTotals, AnyRecord],
        day: Day[AnyTotals, AnyRecord],
        revision: object,
        replaced: Entry | None,
    ) -> bool:
        """Record a round. Return False instead if the ledger has changed since `revision`."""
        with transaction(self.path, write=True) as store:
            if store.revision != revision or store.entry(entry.id) != replaced:
                return False
            if replaced is not None:
                store.delete(replaced.number)
            store.add(entry)
            store.keep(entry.number, played.record)
            assert played.totals is not None
            store.keep(TOTALS, played.totals)
            if day.left_out:
                set_amended(store, entry.number, [*day.left_out])
            if replaced is not None:
                # Users may be gone with the old round, and `forget` could not remove their traces.
                store.scrub()
        return True

    def _entry(self, store: LedgerFile, round_id: str | int | None) -> Entry:
        """The entry of a round that must exist, by default the last."""
        entry = store.entry(None if round_id is None else _as_id(round_id))
        if entry is None:
            missing = "rounds" if round_id is None else f"round with the id {str(round_id)!r}"
            raise InputError(f"The ledger {self.path} has no {missing}. See fastopt status.")
        return entry

    def _totals_with(self, store: LedgerFile, user: str) -> Sheets:
        """The totals of a ledger that must know this user, if only as one taken out of a round."""
        totals: Sheets = kind_of(store).totals.load(store)
        if user in totals.user_ids.tolist():
            return totals
        if any(user in amended_in(store, number) for number in range(1, store.last_number + 1)):
            return totals
        alike = near_matches(np.array([str(user)], dtype=object), totals.user_ids)
        raise InputError(f"The ledger {self.path} has no user {user!r}.{alike} Ids are exact text.")


def _attended_lately(store: LedgerFile, totals: Sheets, recent: int) -> Bools:
    """Per user of the totals: whether they attended one of the `recent` latest rounds."""
    attended = np.zeros(len(totals.users), dtype=np.bool_)
    numbers = range(1, store.last_number + 1)
    for number in numbers[-recent:]:
        users = store.read(number, "users")["user"]
        attended |= totals.users["user"].isin(users).to_numpy()
    return attended


def _as_id(round_id: object) -> str:
    text = str(round_id) if isinstance(round_id, str | Integral) else ""
    if not text.strip() or not text.isprintable():
        raise InputError(
            f"The round id (`round_id`) must be plain text such as 2031-05-17, not {round_id!r}."
        )
    return text


def _log_notes(notes: tuple[str, ...]) -> None:
    for note in notes:
        _log.warning("%s", note)
