"""One round from start to finish, the same in a simulation and in live use."""

from dataclasses import dataclass, replace

from fastopt.core.evaluation import Outcome, evaluate
from fastopt.core.history import History
from fastopt.core.instance import Instance
from fastopt.core.rounds import Method, OnlineAllocation, Round
from fastopt.heuristics.online.arrivals import OnlineMethod
from fastopt.output.lists import Lists, make_lists
from fastopt.simulation.user_ties import asked_in_order
from fastopt.support.jit import clock


@dataclass(frozen=True, eq=False)
class PlayedRound:
    outcome: Outcome
    lists: Lists
    seconds: float
    """Choosing and recording, without the fills and without compiling."""
    notes: tuple[str, ...]

    @property
    def history(self) -> History:
        return self.outcome.history

    def row(self) -> dict[str, object]:
        """The round's figures, with the proof where the method gave one."""
        outcome = self.outcome
        proof = outcome.allocation.proof
        period = {} if self.lists.label is None else {"period": self.lists.label}
        row: dict[str, object] = {
            "round": outcome.round.number,
            **period,
            "users": int(outcome.round.active.sum()),
            "quality": outcome.quality,
            "variance": outcome.variance,
            "seconds": self.seconds,
            "short_lists": self.lists.short,
            "overbooked": self.lists.overbooked,
        }
        if isinstance(outcome.allocation, OnlineAllocation):
            row["unused"] = outcome.unused / max(int(outcome.round.quota.sum()), 1)
        if proof is None:
            return row
        return row | {
            "status": proof.status.value,
            "objective": proof.objective,
            "bound": proof.bound,
            "route": proof.route,
        }


def play(
    instance: Instance, method: Method, round: Round, fill: str, label: str | None = None
) -> PlayedRound:
    start = clock()
    # An online method orders the users itself. A policy's state needs them to keep their numbers.
    drawn = None if isinstance(method, OnlineMethod) else round.drawn_users
    allocation = method(round) if drawn is None else asked_in_order(method, round, drawn)
    outcome = evaluate(round, allocation)
    seconds = clock() - start
    limits = outcome.allocation.fill_limits
    notes = outcome.allocation.notes
    if limits is not None:
        notes = (*notes, *limits.notes(fill))
    lists = replace(make_lists(instance, outcome, fill), label=label)
    return PlayedRound(outcome, lists, seconds, notes)
