"""The statement of an exact problem: its data, its rules, and the worth of an answer."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol, TypeVar

import numpy as np
import pandas as pd

from fastopt.core.attendance import Attendance
from fastopt.core.fill_limits import FillLimits
from fastopt.core.instance import Instance
from fastopt.core.option_records import ModelChoices, PlaceChoices
from fastopt.core.options import Fill
from fastopt.core.rounds import Method, Round
from fastopt.core.settings import Settings
from fastopt.core.tolerances import tolerance
from fastopt.exact.attempt import Attempt
from fastopt.exact.grant_space import Grants, GrantSpace
from fastopt.exact.violations import Violation
from fastopt.support.arrays import Floats
from fastopt.support.display import Formula
from fastopt_models.data import Fairness

if TYPE_CHECKING:
    from fastopt import Run

Past = TypeVar("Past")

MAX_VARIABLES = 2_000_000

QUOTA_RULE = Formula("sum_i x_ij = q_j", "each service hands out its quota")
GRANT_IS_BINARY = Formula("x_ij = 0 or 1", "whether user i gets service j, worth w to them")


class ModelSize(NamedTuple):
    """The size of a whole model, known before it is built."""

    variables: float
    terms: float
    """About as many as it has nonzeros."""
    cure: str
    """What to do where it is too large."""


class Context(Protocol):
    """What a problem is stated from, and what its tables are made with."""

    settings: Settings
    fill: Fill
    choices: ModelChoices
    placing: PlaceChoices

    @property
    def attendance(self) -> Attendance: ...

    @property
    def day(self) -> tuple[Instance, Round]:
        """The next round of lists. The instance has the users and services of the history too."""

    def past(self, kind: type[Past]) -> Past | None:
        """The history to follow. None where there have been no rounds."""

    def method(self, name: str) -> Method: ...

    def run(self, method: Method) -> "Run": ...


class Answer(NamedTuple):
    """What a solve hands back to its problem, to be turned into tables."""

    grants: Grants
    fill_limits: FillLimits | None
    levels: tuple[float, ...]
    """Those of the aims that rank above the objective."""


class Rival(NamedTuple):
    """A heuristic's answer to a problem."""

    method: str
    grants: Grants
    figures: dict[str, object]


class Tables(NamedTuple):
    """The fields of a `Solution` that follow from its grants. Functions are called on first use."""

    quality: float | None = None
    variance: float | None = None
    shares: pd.DataFrame | None = None
    debt: float | None = None
    measure: str | None = None
    level: float | None = None
    lists: Callable[[], pd.DataFrame] | None = None
    schedule: "Callable[[], Run] | None" = None
    heuristics: "Callable[[], list[Rival]] | None" = None
    notes: tuple[str, ...] = ()


class Traits(NamedTuple):
    """What a solver, and a message about a solve, must know of a problem's rules."""

    has_only_quotas: bool = False
    """Whether any grants that meet the quotas are valid."""
    needs_presolve_off: bool = False
    """So where the feasible set may be no wider than a solver's tolerance."""
    unused_options: tuple[str, ...] = ()
    """The options of its model that play no part in this case."""
    notes: tuple[str, ...] = ()


class PricedRows(NamedTuple):
    """How a family of constraints appears among the dual prices."""

    name: str
    per_unit: Floats | float = 1.0
    """How far a member's limit in the native model rises for one unit of what its name says."""


class Problem(ABC):
    """A maximisation over grants, stated apart from any solver.

    Each problem is a frozen dataclass. What a solve learns belongs to its `Attempt`.
    """

    name: ClassVar[str]

    @classmethod
    @abstractmethod
    def stated(cls, context: Context) -> "Problem": ...

    @abstractmethod
    def attempt(self) -> Attempt:
        """A fresh attempt to solve it."""

    # Its data and its rules.

    @property
    @abstractmethod
    def space(self) -> GrantSpace: ...

    @property
    def traits(self) -> Traits:
        return Traits()

    def is_valid(self, grants: Grants) -> bool:
        return np.array_equal(self.space.handed_out(grants), self.space.quota)

    def violations(self, grants: Grants) -> list[Violation]:
        """Each of its own rules that these grants break."""
        return self.space.violations(grants)

    def objective(self, grants: Grants) -> float:
        """The true objective of valid grants, worked out without the solver."""
        return float(self.space.quality_per_grant @ grants)

    @cached_property
    def loose_bound(self) -> float:
        """A bound on the objective that needs no solver."""
        return self.space.best_quality()

    def tolerance(self, objective: float) -> float:
        """How near its bound an objective must come to be called optimal."""
        return tolerance(objective)

    def rules_alone(self) -> "Problem":
        """The simplest problem that has the same valid grants."""
        return self

    # From a method to grants, and from grants to a result.

    @abstractmethod
    def warm_start(self, method: Method) -> Grants:
        """What this method would grant."""

    @abstractmethod
    def tables(self, answer: Answer, context: Context) -> Tables: ...

    # What a reader of its model is shown.

    @property
    @abstractmethod
    def maths(self) -> list[Formula]:
        """The objective first."""

    @property
    @abstractmethod
    def size(self) -> ModelSize: ...

    @property
    def own_indexes(self) -> Mapping[str, pd.DataFrame]:
        """By family of variables or constraints that is its own, the ids of the members."""
        return {}

    def priced_rows(self, grants: Grants) -> Mapping[str, PricedRows]:
        """In a linear model: the families of its own constraints whose prices a reader wants."""
        return {"quota": PricedRows("quota")}

    @property
    def fairness(self) -> Fairness | None:
        """Each user's Top-N Fairness at the end, as a line over the grants."""
        return None

    @property
    def single_round(self) -> Round | None:
        """The round of top-N lists that the problem is about, if it is about one."""
        return None

    @property
    def infeasibility_advice(self) -> str:
        """How the problem's own constraints can be infeasible, and how to loosen them."""
        return ""
