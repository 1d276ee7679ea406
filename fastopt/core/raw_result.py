"""What a solver, an algorithm or a heuristic claims."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from fastopt.core.proof import Route, Status
from fastopt.support.arrays import Floats


@dataclass(frozen=True)
class RawResult:
    """A solver's or a heuristic's claim, not yet checked."""

    route: Route
    status: Status
    solver_status: str
    grants: Floats | None = None
    bound: float | None = None
    note: str = ""
    """Why it claims no more."""
    point: Sequence[int] = ()
    """The values of all variables, from a solver that does not leave them in its model."""
    objective: float | None = None
    """Only where that is not the problem's own: a user's, or that of a step in an algorithm."""
    duals: Mapping[object, float] | None = None
    """Where asked for: by native constraint, what a unit more of its limit adds to the bound."""
    is_flattered: bool = False
    """Whether its point meets a user's constraint only with penalties other than the true ones."""
    is_delicate: bool = False
    """Whether the solver saw numbers or options under which a claim needs a second setting."""

    @property
    def is_finished(self) -> bool:
        return self.status in (Status.OPTIMAL, Status.INFEASIBLE)

    @property
    def claim(self) -> float:
        """No objective is said to exceed this."""
        if self.status == Status.INFEASIBLE:
            return -math.inf
        return math.inf if self.bound is None else self.bound
