"""A round id that is given again: the stored round, as long as it still fits what is asked."""

from typing import Any

from fastopt.live.amending import amended_in
from fastopt.live.days import Day, Played
from fastopt.live.fingerprint import Inputs
from fastopt.live.kinds import PLACES
from fastopt.live.ledger_file import Entry, LedgerFile
from fastopt.support.errors import InputError

_CURE = "Give a new `round_id`, or undo that round first."

# The values of these inputs in a round that was recorded before they existed.
_EARLIER: Inputs = {
    "user_ties": "id",
    "barred": None,
    "weights": None,
    "keep": None,
    "anywhere": None,
    "even": None,
}


def changed_in(stored: Entry, inputs: Inputs) -> list[str]:
    """The names of the inputs that differ from those of the stored round."""
    before = _EARLIER | stored.inputs
    return [name for name, value in inputs.items() if name in before and before[name] != value]


def check_same(stored: Entry, inputs: Inputs) -> None:
    if changed := changed_in(stored, inputs):
        raise InputError(
            f"The round {stored.id!r} is already recorded, from other input: "
            f"{', '.join(changed)}. {_CURE}"
        )


class Retry:
    """A stored round that is asked for again.

    It reads all that it needs at once, so that the user's constraints run without a lock.
    """

    # A type checker cannot tell that a record and totals held here are of one kind, hence `Any`.
    def __init__(self, store: LedgerFile, entry: Entry, day: Day[Any, Any]) -> None:
        self.entry = entry
        self._day = day
        self._record = store.sheets(day.kind.record, entry.number)
        self._has_constraints = day.settings.constraints is not None
        self._totals = None
        if self._has_constraints or day.kind is PLACES:  # the result of places shows the totals
            # Today's totals, with every later round taken back, are those after this round.
            self._totals = day.kind.totals.load(store)
            for later in range(store.last_number, entry.number, -1):
                self._totals = self._totals.before(store.sheets(day.kind.record, later))
        self._is_altered = self._has_constraints and self._were_users_taken_out(store)

    def played(self) -> Played[Any, Any]:
        """The stored round, with the totals as they were after it."""
        notes = self._check_constraints()
        return Played(self.entry.figures, self._record, self._totals, notes)

    def _were_users_taken_out(self, store: LedgerFile) -> bool:
        """Whether this round has lost users since it was played, or an earlier one was amended."""
        if len(self._record.users) != self.entry.figures["users"]:
            return True
        return any(amended_in(store, number) for number in range(1, self.entry.number + 1))

    def _check_constraints(self) -> tuple[str, ...]:
        """Hold the stored answer to the user's constraints, and return any notes on that.

        The constraints are a function, which has no fingerprint to compare.
        """
        if not self._has_constraints:
            return ()
        assert self._totals is not None
        entry = self.entry
        before = self._totals.before(self._record)
        broken = self._day.broken_by(self._record.lists(entry.number), entry.number, before)
        warning = f"warning: the stored answer of round {entry.id!r} may break these constraints"
        if broken is None:
            return (f"{warning}: time ran out.",)
        if broken and self._is_altered:
            return (f"{warning}: {broken}. Users were taken out since.",)
        if broken:
            raise InputError(
                f"The round {entry.id!r} is already recorded, and its answer breaks these "
                f"constraints: {broken}. {_CURE}"
            )
        if self._day.has_own_objective:
            return (f"The stored answer of round {entry.id!r} was not held to this objective.",)
        return ()
