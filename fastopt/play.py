"""One round from start to finish, the same in a simulation and in live use."""

import time
from dataclasses import dataclass
from typing import Any

from fastopt.evaluation import Outcome, evaluate
from fastopt.instance import Instance
from fastopt.lists import Lists, make_lists
from fastopt.methods import warm_up
from fastopt.rounds import Method, Round


@dataclass(frozen=True, eq=False)
class PlayedRound:
    outcome: Outcome
    lists: Lists
    seconds: float
    """Choosing and recording, without the fills."""

    def row(self) -> dict[str, Any]:
        """The round's figures, with the proof where the method gave one."""
        outcome, proof = self.outcome, self.outcome.allocation.proof
        row = {
            "round": outcome.round.number,
            "users": int(outcome.round.active.sum()),
            "quality": outcome.quality,
            "variance": outcome.variance,
            "seconds": self.seconds,
            "short_lists": self.lists.short,
            "overbooked": self.lists.overbooked,
        }
        if proof is None:
            return row
        return row | {
            "status": proof.status.value,
            "objective": proof.objective,
            "bound": proof.bound,
        }


def play(instance: Instance, method: Method, round: Round, fill: str) -> PlayedRound:
    warm_up()
    start = time.perf_counter()
    outcome = evaluate(round, method(round))
    seconds = time.perf_counter() - start
    return PlayedRound(outcome, make_lists(instance, outcome, fill), seconds)
