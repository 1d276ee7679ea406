"""What every solver back end offers."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeAlias

from fastopt.core.raw_result import RawResult
from fastopt.core.requirements import Requirement
from fastopt.exact.attempt import Native
from fastopt.exact.naming import Names
from fastopt.exact.violations import Violation
from fastopt.support.arrays import Floats, Ints
from fastopt.support.deadline import Deadline

# Each of these is an object of Pyomo, which has no types, or of CP-SAT.
Expression: TypeAlias = Any
"""A sum over the variables of such a model, or a number."""
Part: TypeAlias = Any
"""What finds one constraint or variable in it: Pyomo's own object, or CP-SAT's kind and index."""


class Controls(NamedTuple):
    """How to run a solver."""

    needs_presolve_off: bool = False
    """Whether the feasible set may be no wider than the solver's tolerance."""
    threads: int = 1
    gap: float = 0
    start: Floats | None = None
    options: Mapping[str, object] = {}
    added: Sequence[Part] = ()
    """The constraints of the model that are the user's."""
    is_confirming: bool = False
    """Whether to use the other setting of presolve, and none of the user's options."""
    is_persistent: bool = False
    """Whether the solver may keep the model, and take in only what changed since its last solve."""
    wants_duals: bool = False
    checks_point: bool = True
    """Whether to hold the answer to every row. A caller that knows all the rules is quicker."""

    @property
    def presolves(self) -> bool:
        """Whether to presolve.

        On a very thin feasible set presolve cuts off solutions, so there it only confirms.
        """
        if self.needs_presolve_off:
            return self.is_confirming
        return not self.is_confirming


DEFAULT_CONTROLS = Controls()


class Backend(Protocol):
    """Runs one solver on a native model."""

    is_exact: bool
    """Whether it reasons in whole numbers, so that no tolerance can decide a verdict."""

    def solve(
        self, model: Native, deadline: Deadline, controls: Controls = DEFAULT_CONTROLS
    ) -> RawResult:
        """Solve. The bound is on the objective or, where the model minimises, on its negative."""

    def check_options(self, options: Mapping[str, object]) -> None:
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
    key: Part
    is_rigid: bool = False
    """Whether it has no sum and limit, and so no amount by which it is missed."""


class Loosened(NamedTuple):
    """A model in which constraints may be missed, and whose objective is to miss them least."""

    model: Native
    amounts: Callable[[RawResult], list[float]]
    """From the solver's answer: by how much each of the constraints is missed."""


class Range(NamedTuple):
    lower: float | None
    upper: float | None
    is_whole: bool


class ModelAdapter(Protocol):
    """Reads and changes a native model, in the same way for every modelling library."""

    native: Native
    objective: Expression
    """The expression that is maximised: the negative of one that the user minimises."""

    @property
    def has_own_objective(self) -> bool: ...

    @property
    def has_own_variables(self) -> bool: ...

    @property
    def minimises(self) -> bool: ...

    def weighted_sum(self, pairs: Ints, amounts: Floats) -> Expression: ...

    def require(self, requirement: Requirement) -> Added: ...

    def require_at_least(self, expression: Expression, at_least: float, label: str) -> None: ...

    def add_variables(self, name: str, labels: list[str] | None, range_: Range) -> list[Expression]:
        """A variable of the user's for each label, or a single one."""

    def values_of(self, variables: Sequence[Expression]) -> list[float]:
        """The values of those in the answer that is held."""

    def check_additions(self, loose: list[object]) -> None:
        """Refuse a constraint that the solver would not see.

        `loose` is what a user's function returned, or set as an attribute of the model.
        """

    def added(self) -> list[Added]:
        """All that restricts the model beyond how it was built, the requirements included."""

    def added_constraints(self) -> list[Added]:
        """The same without the variables."""

    def added_rows(self) -> list[Part]:
        """The added constraints that a back end may need to restate."""

    def for_solver(self) -> Native:
        """The model to hand to a back end."""

    def counting(
        self, worth: int = 1, without: Sequence[Added] = (), quotas_are_limits: bool = False
    ) -> AbstractContextManager[Native]:
        """For a while, a model to solve whose objective is `worth` for each grant.

        It lacks the restrictions in `without`, and with `quotas_are_limits` may grant less.
        """

    def aiming(self, total: Callable[[Native], Expression]) -> AbstractContextManager[Native]:
        """For a while, a model to solve whose objective is `total`, in whole numbers.

        What `total` adds to the model does not stay.
        """

    def fixing(
        self, grants: Floats, without: Sequence[Added]
    ) -> AbstractContextManager[list[Violation]]:
        """For a while, the grants are fixed, and the constraints in `without` are gone.

        It yields the user's bounds on grants that these break, and restores all values.
        """

    def loosened(
        self, rows: Sequence[Added], keeps_rules: bool, penalties: Floats | None
    ) -> AbstractContextManager[Loosened]:
        """For a while, a model in which these constraints may be missed, and rigid ones are gone.

        Unless it `keeps_rules`, those that it was built with are gone too.
        """

    def holds_at(self, answer: RawResult, penalties: Floats) -> bool:
        """Whether the user's constraints hold with each variable `penalty[k]` at its true value."""

    def objective_at(self, answer: RawResult, penalties: Floats | None) -> float:
        """The objective at the solver's point, with each `penalty[k]` at its true value."""

    def hold(self, grants: Floats | None, point: RawResult | None) -> None:
        """Give the variables these grants as values, or the solver's whole `point` behind them."""

    def name_by(self, names: Names) -> None: ...

    def sizes(self) -> tuple[dict[str, int], dict[str, int]]:
        """By family: the number of variables, and the number of constraints."""

    def variables(self) -> Iterator[Member]: ...

    def constraints(self) -> Iterator[Member]: ...

    def write(self, path: Path, kind: str) -> list[str]:
        """Write the model to a file, and return the name that each grant has there."""
