"""A round id that is given again: the stored round, as long as it still fits what is asked."""

from typing import Any

from fastopt.live.amending import amended_in
from fastopt.live.days import Day, Played
from fastopt.live.kinds import PLACES
from fastopt.live.ledger_file import Entry, LedgerFile
from fastopt.support.errors import InputError

_CURE = "Give a new `round_id`, or undo that round first."


# What a round had that was recorded before these inputs existed.
_EARLIER = {"user_ties": "id", **dict.fromkeys(["barred", "weights", "keep", "anywhere", "even"])}


def changed_in(stored: Entry, inputs: dict[str, Any]) -> list[str]:
    before = _EARLIER | stored.inputs
    return [name for name, value in inputs.items() if before.get(name, value) != value]


def check_same(stored: Entry, inputs: dict[str, Any]) -> None:
    if changed := changed_in(stored, inputs):
        raise InputError(
            f"The round {stored.id!r} is already recorded, from other input: "
            f"{', '.join(changed)}. {_CURE}"
        )


class Retry:
    """Reads all that it needs at once, so that the user's constraints run without a lock."""

    def __init__(self, store: LedgerFile, entry: Entry, day: Day[Any, Any]) -> None:
        self._entry = entry
        self._day = day
        kind = day.kind
        self._record = store.sheets(kind.record, entry.number)
        self._totals = None
        self._has_constraints = day.settings.constraints is not None
        if self._has_constraints or kind is PLACES:  # whose result shows the totals
            self._totals = kind.totals.load(store)
            for later in range(store.last_number, entry.number, -1):
                self._totals = self._totals.before(store.sheets(kind.record, later))
        rounds = range(1, entry.number + 1) if self._has_constraints else ()
        self._is_altered = len(self._record.users) != entry.figures["users"] or any(
            amended_in(store, number) for number in rounds
        )

    def played(self) -> Played[Any, Any]:
        """With the totals as they were after this round."""
        entry = self._entry
        return Played(entry.figures, self._record, self._totals, self._check_constraints())

    def _check_constraints(self) -> tuple[str, ...]:
        """A function has no fingerprint, so the stored answer itself is held to it."""
        if not self._has_constraints:
            return ()
        assert self._totals is not None
        entry = self._entry
        before = self._totals.before(self._record)
        broken = self._day.broken_by(self._record.lists(entry.number), entry.number, before)
        if broken is None or (broken and self._is_altered):
            return (
                f"warning: the stored answer of round {entry.id!r} may break these constraints: "
                + (f"{broken}. Users were taken out since." if broken else "time ran out."),
            )
        if broken:
            raise InputError(
                f"The round {entry.id!r} is already recorded, and its answer breaks these "
                f"constraints: {broken}. {_CURE}"
            )
        if self._day.has_own_objective:
            return (f"The stored answer of round {entry.id!r} was not held to this objective.",)
        return ()
