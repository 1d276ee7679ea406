"""Aims in order of priority. Each is maximised while those before it keep their levels."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.exact.grant_space import Grants

Score: TypeAlias = tuple[float, ...]
"""The worth of an answer by each aim. Of two answers, that with the higher score is the better."""

Maximise: TypeAlias = Callable[[int, float, Grants | None], RawResult]
"""From an aim's rank, a bound on it, and the best answer so far. It keeps to the `floors`."""


class RankedAim(NamedTuple):
    worth: Callable[[Grants], float]
    lowest: float
    highest: float
    claim: str
    """What is true once it is at its maximum, as a clause."""
    is_whole: bool = True
    """Whether grants and worth are whole numbers, so that a bound can be rounded down."""


class OrderedAims:
    """What one solve knows of its aims so far.

    Attributes:
        best: The answer with the highest score.
        floors: Per aim, what an answer must reach. `best` does.
        limits: For the first few aims, what no answer passes that reaches the limits before.
        doubt: Why the floors may not be the highest. It is empty once they are proven.
    """

    def __init__(self, aims: Sequence[RankedAim], is_provable: bool = True) -> None:
        """Nothing `is_provable` in a model that lacks some of the possible grants."""
        self._aims = aims
        self._is_provable = is_provable
        self._lowest: Score = tuple(aim.lowest for aim in aims)
        self.limits: Score = ()
        self.settle_for(None)

    def score(self, grants: Grants) -> Score:
        return tuple(aim.worth(grants) for aim in self._aims)

    def settle_for(self, best: Grants | None, unproven: RankedAim | None = None) -> None:
        """Hold the aims where this answer has them. `unproven` is the first that may go higher."""
        self.best = best
        self.floors = self._lowest if best is None else self.score(best)
        if best is None or not self._is_provable:
            unproven = self._aims[0]
        self.doubt = ""
        if unproven is not None:
            self.doubt = f"It is not proven that {unproven.claim}. Raise `time_limit`."

    def settle(
        self,
        known: list[Grants],
        maximise: Maximise,
        is_valid: Callable[[Grants], bool],
        is_unaided: bool = False,
        keeps_limits: bool = False,
    ) -> RawResult | None:
        """Maximise each aim in turn. A solver is asked only where no known answer meets the limit.

        `keeps_limits` is for a solver whose model can only gain constraints. Where there is no
        answer at all, this returns what the solver said.
        """
        given = () if is_unaided else self.limits
        best = max(known, key=self.score, default=None)
        limits: list[float] = []
        unproven = None
        for rank, aim in enumerate(self._aims):
            reached = () if best is None else self.score(best)
            applies = rank < len(given) and reached[:rank] == given[:rank]
            limit = given[rank] if applies else aim.highest
            if best is None or reached[rank] < limit:
                self.floors = reached[:rank] + self._lowest[rank:]
                result = maximise(rank, limit, best)
                if result.grants is not None:
                    found = result.grants.round() if aim.is_whole else result.grants
                    if is_valid(found):
                        best = found if best is None else max(best, found, key=self.score)
                if best is None:
                    self.settle_for(None)
                    return result
                if result.status != Status.INFEASIBLE and result.claim < limit:
                    limit = math.floor(result.claim + 1e-3) if aim.is_whole else result.claim
            if unproven is None:
                limits.append(limit)
                if aim.worth(best) < limit:
                    unproven = aim
        self.settle_for(best, unproven)
        if keeps_limits:
            self.limits = tuple(limits)
        return None

    def are_met_by(self, grants: Grants) -> bool:
        levels = zip(self.score(grants), self.floors, strict=True)
        return all(worth >= floor for worth, floor in levels)

    def ask_as_much_as(self, grants: Grants) -> bool:
        """Whether every answer that meets the floors is as good by each aim as these grants."""
        levels = zip(self.score(grants), self.floors, strict=True)
        return all(worth <= floor for worth, floor in levels)
