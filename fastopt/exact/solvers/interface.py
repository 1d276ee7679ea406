"""What every solver back end offers."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from fastopt.core.raw_result import RawResult
from fastopt.core.requirements import Requirement
from fastopt.exact.naming import Names
from fastopt.support.arrays import Floats, Ints
from fastopt.support.deadline import Deadline


class Controls(NamedTuple):
    """How to run a solver."""

    needs_presolve_off: bool = False
    """Warns that the feasible set may be no wider than the solver's tolerance."""
    threads: int = 1
    gap: float = 0
    start: Floats | None = None
    options: Mapping[str, Any] = {}
    added: Sequence[Any] = ()
    """The constraints of the model that are the user's."""
    is_confirming: bool = False
    """Asks for the other setting of presolve, and for none of the user's options."""
    is_persistent: bool = False
    """Lets the solver keep the model, and take in only what has changed since its last solve."""

    @property
    def presolves(self) -> bool:
        """On a very thin feasible set presolve cuts off solutions, so there it comes second."""
        return self.needs_presolve_off == self.is_confirming


DEFAULT_CONTROLS = Controls()


class Backend(Protocol):
    is_exact: bool
    """Whether it reasons in whole numbers, so that no tolerance can decide a verdict."""

    def solve(
        self, model: Any, deadline: Deadline, controls: Controls = DEFAULT_CONTROLS
    ) -> RawResult:
        """The bound is on the objective or, where the model minimises, on its negative."""

    def check_options(self, options: Mapping[str, Any]) -> None:
        """Refuse an option that the solver does not know, or that would void its proof."""


SIGN_IS_TURNED = "The sign is turned: an MPS file minimises, so its optimum is minus the objective."


class Member(NamedTuple):
    """One variable or constraint. `position` is its index in its family, if that is a number."""

    family: str
    position: int | None
    name: str
    details: dict[str, object]


class Added(NamedTuple):
    """One constraint of the user's, or a variable of the model that they fixed or narrowed."""

    label: str
    key: Any
    """What finds it in the native model."""


class ModelAdapter(Protocol):
    native: Any
    objective: Any
    """The expression that is maximised: the negative of one that the user minimises."""

    @property
    def has_own_objective(self) -> bool: ...

    @property
    def minimises(self) -> bool: ...

    def weighted_sum(self, pairs: Ints, amounts: Floats) -> Any: ...

    def require(self, requirement: Requirement) -> Added: ...

    def require_at_least(self, expression: Any, at_least: float, label: str) -> None: ...

    def check_additions(self, loose: list[object]) -> None:
        """Refuse a constraint that the solver would not see.

        `loose` is what a user's function returned, or set as an attribute of the model.
        """

    def added(self) -> list[Added]:
        """All that restricts the model beyond how it was built, the requirements included."""

    def added_rows(self) -> list[Any]:
        """Those of them that a back end may need to restate."""

    def for_solver(self) -> Any:
        """The model to hand to a back end."""

    def counting(
        self, worth: int = 1, without: Sequence[Added] = (), quotas_are_limits: bool = False
    ) -> AbstractContextManager[Any]:
        """The same with each grant of this `worth` as its objective, and perhaps relaxed."""

    def aiming(self, total: Callable[[Any], Any]) -> AbstractContextManager[Any]:
        """The same with another whole objective. What `total` adds to the model does not stay."""

    def holds_at(self, answer: RawResult, penalties: Floats) -> bool:
        """Whether the user's constraints hold with each variable `penalty[k]` at its true value."""

    def objective_at(self, answer: RawResult, penalties: Floats | None) -> float:
        """At the solver's point, with each variable `penalty[k]` at its true value."""

    def hold(self, grants: Floats | None, point: RawResult | None) -> None:
        """Show these grants as the values, and the rest of a solver's point if it is theirs."""

    def name_by(self, names: Names) -> None: ...

    def sizes(self) -> tuple[dict[str, int], dict[str, int]]:
        """By family: the variables, and the constraints."""

    def variables(self) -> Iterator[Member]: ...

    def constraints(self) -> Iterator[Member]: ...

    def write(self, path: Path, kind: str) -> list[str]:
        """Returns the name that each grant has in the file."""
