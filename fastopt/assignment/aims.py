"""Settling the aims that rank above a round's objective, each within those before it."""

import math
from collections.abc import Callable

from fastopt.assignment.drawn import DrawnRound
from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.exact.problem import Grants
from fastopt_models.data import Aim

Maximise = Callable[[Aim, int, Grants | None], RawResult]
"""From an aim, a bound on it, and the best answer so far. It keeps to the present `floors`."""

_NOT_PROVEN = {
    "filled": "no more places can be filled",
    "kept": "no more of the published places can be kept",
    "listed": "no more places can be ones that were wished for",
    "evenness": "the places cannot be shared more evenly",
}


class Aims:
    """What is known of them so far.

    Attributes:
        floors: Per aim, what an answer must reach. `best` does.
        limits: For the first few aims, what no answer passes that reaches the limits before.
        doubt: Why the floors may not be the highest. It is empty once they are proven.
    """

    def __init__(self, drawn: DrawnRound) -> None:
        self._drawn, self.all = drawn, drawn.aims
        self.limits: tuple[int, ...] = ()
        self.settle_for(None)

    def settle_for(self, best: Grants | None, unproven: Aim | None = None) -> None:
        self.best, self.floors = best, self._lowest if best is None else self._drawn.score(best)
        unproven = self.all[0] if best is None or self._drawn.round.lacks_pairs else unproven
        claim = unproven and _NOT_PROVEN[unproven.name]
        self.doubt = f"It is not proven that {claim}. Raise `time_limit`." if claim else ""

    def settle(
        self,
        known: list[Grants],
        maximise: Maximise,
        is_valid: Callable[[Grants], bool],
        is_unaided: bool = False,
        keeps_limits: bool = False,
    ) -> RawResult | None:
        """A solver is asked only where no known answer meets the limit.

        `keeps_limits` is for a solver whose model can only gain constraints. Where there is no
        answer at all, this returns what the solver said.
        """
        drawn, limits, unproven = self._drawn, list[int](), None
        given = () if is_unaided else self.limits
        best = max(known, key=drawn.score, default=None)
        for rank, aim in enumerate(self.all):
            reached = () if best is None else drawn.score(best)
            applies = rank < len(given) and reached[:rank] == given[:rank]
            limit = given[rank] if applies else int(aim.gain.sum())
            if best is None or reached[rank] < limit:
                self.floors = reached[:rank] + self._lowest[rank:]
                result = maximise(aim, limit, best)
                if result.grants is not None and is_valid(found := result.grants.round()):
                    best = found if best is None else max(best, found, key=drawn.score)
                if best is None:
                    self.settle_for(None)
                    return result
                if result.status != Status.INFEASIBLE and result.claim < limit:
                    limit = math.floor(result.claim + 1e-3)
            limits += [limit] * (unproven is None)
            unproven = unproven or (aim if drawn.worth(aim, best) < limit else None)
        self.settle_for(best, unproven)
        self.limits = tuple(limits) if keeps_limits else self.limits
        return None

    def are_met_by(self, grants: Grants) -> bool:
        return all(a >= b for a, b in zip(self._drawn.score(grants), self.floors, strict=True))

    def ask_as_much_as(self, grants: Grants) -> bool:
        """Whether every answer that meets the floors is as good by each aim as these grants."""
        return all(a <= b for a, b in zip(self._drawn.score(grants), self.floors, strict=True))

    @property
    def _lowest(self) -> tuple[int, ...]:
        return tuple(-int(aim.step_cost.sum()) for aim in self.all)
