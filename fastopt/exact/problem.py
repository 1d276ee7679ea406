"""What every exact problem offers to the code that solves it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from copy import copy
from functools import cached_property
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fastopt.core.attendance import Attendance
from fastopt.core.fill_limits import FillLimits
from fastopt.core.instance import Instance
from fastopt.core.option_records import ModelChoices, PlaceChoices
from fastopt.core.options import Fill
from fastopt.core.pairs import Pairs
from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.core.requirements import Requirement
from fastopt.core.rounds import Method, Round
from fastopt.core.settings import Settings
from fastopt.core.tolerances import SLACK
from fastopt.support.arrays import Floats, Ids, Ints, sum_by
from fastopt.support.deadline import Deadline
from fastopt.support.display import Formula
from fastopt.support.errors import InputError
from fastopt_models.data import CountColumns, Cuts, Fairness, Market

if TYPE_CHECKING:
    from fastopt import Model, Run
    from fastopt.exact.result import CheckedResult
    from fastopt.exact.whole_model import WholeModel

Past = TypeVar("Past")

Grants: TypeAlias = NDArray[Any]
"""Per pair, how often it is granted."""

Models: TypeAlias = Callable[[str], ModuleType]
"""Looks up a module of `fastopt_models` by name, in the version for the chosen solver."""

MAX_VARIABLES = 2_000_000

QUOTA_RULE = Formula("sum_i x_ij = q_j", "each service hands out its quota")
GRANT_IS_BINARY = Formula("x_ij = 0 or 1", "whether user i gets service j, worth w to them")


class ModelSize(NamedTuple):
    """Of a whole model, before it is built."""

    variables: float
    terms: float
    """About as many as it has nonzeros."""
    cure: str
    """What to do where it is too large."""


def heuristic(grants: Grants | None, bound: float | None = None) -> RawResult:
    amounts = None if grants is None else grants.astype(np.float64)
    return RawResult("heuristic", Status.FEASIBLE, "not run", amounts, bound)


class Algorithm(NamedTuple):
    """One of our own, which does without the whole model. `run` gives None where it gives up."""

    name: str
    solver: str
    run: Callable[[Deadline], RawResult | None]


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
    heuristics: Callable[[], pd.DataFrame] | None = None
    notes: tuple[str, ...] = ()


class Problem(ABC):
    """A maximisation over the grants of `pairs`, stated apart from any solver."""

    name: str
    most_grants = 1
    """How often one pair can be granted."""
    is_integral = True
    quotas_are_limits = False
    needs_presolve_off = False
    """So where the feasible set may be no wider than a solver's tolerance."""
    is_steep = False
    """Whether the model that was built last has cuts so steep that a solver may go wrong."""
    is_relaxed = False
    """Whether its model admits answers that it does not, and so gives only a bound."""
    has_only_quotas = False
    """Whether any grants that meet the quotas are valid."""
    own_conflict = ""
    """What is plainly infeasible in the problem's own constraints, if anything."""
    reason_not_proven = ""
    """Why no answer can be called optimal, whatever a solver says of it."""
    gap_limit = 0.0
    """The gap, as a share, at which a solve may stop short of a proof."""
    unused_options: tuple[str, ...] = ()
    """Those of its model that play no part in this case."""
    notes: tuple[str, ...] = ()
    round_of: Ints | None = None
    """Per pair, its round, where the pairs are those of several different rounds."""
    round: Round | None = None
    """The round that the problem is about, if it is about one."""
    columns: CountColumns | None = None
    """Those of the model that was built last, if it has any."""

    def __init__(self, pairs: Pairs, quota: Ints) -> None:
        self.pairs = pairs
        self.slots = pairs
        """The pairs by what has a quota. In hindsight, that is a service in one round."""
        self.quota = quota
        self.quality_per_grant: Floats = pairs.value

    @classmethod
    @abstractmethod
    def stated(cls, context: Context) -> "Problem": ...

    def restated(self, context: Context) -> "Problem":
        """The same problem, without the plans that a time limit may have cut short."""
        return self.stated(context)

    @abstractmethod
    def tables(
        self, grants: Grants, fill_limits: FillLimits | None, bound: float | None, context: Context
    ) -> Tables:
        """`bound` is None unless it is one on the problem's own objective."""

    @abstractmethod
    def warm_start(self, method: Method) -> Grants:
        """What this method would grant."""

    def grants_in(self, table: pd.DataFrame) -> Grants:
        """From rows of user and service, and perhaps of round and share."""
        own = self.pair_table()
        keys = [name for name in own if name in table]
        given = table[keys].astype({"user": str, "service": str})
        if len(keys) < len(own.columns):
            raise InputError("Attendance varies, so the start needs the column round. Add it.")
        # Fills and absent users are not among the pairs.
        pair = pd.MultiIndex.from_frame(own).get_indexer(pd.MultiIndex.from_frame(given))
        if len(pair) and (pair < 0).all():
            raise InputError(
                "The start has none of this model's pairs. Give one of the same instance."
            )
        amount = table["share"].to_numpy() if "share" in table else np.ones(len(table))
        grants = sum_by(pair[pair >= 0], amount[pair >= 0], len(own))
        is_averaged = not (self.is_integral or "round" in own) and "round" in table
        return grants / table["round"].nunique() if is_averaged and len(table) else grants

    @property
    def market(self) -> Market:
        return Market(self.slots.user, self.slots.service, self.quality_per_grant, self.quota)

    def pair_table(self) -> pd.DataFrame:
        """Per pair: user, service and, in hindsight, round."""
        pairs = self.pairs
        user, service = pairs.user_ids[pairs.user], pairs.service_ids[pairs.service]
        table = pd.DataFrame({"user": user, "service": service})
        return table if self.round_of is None else table.assign(round=self.round_of)

    def user_table(self) -> pd.DataFrame:
        return pd.DataFrame({"user": self.pairs.user_ids})

    def rules_alone(self) -> "Problem":
        """The simplest problem that has the same valid grants, and shares no state with this."""
        return copy(self)

    @property
    def infeasibility_advice(self) -> str:
        """How the problem's own constraints can be infeasible, and how to loosen them."""
        return ""

    @property
    def own_indexes(self) -> Mapping[str, pd.DataFrame]:
        """By family of variables or constraints that is its own, the ids of the members."""
        return {}

    @property
    def fairness(self) -> Fairness | None:
        """Each user's Top-N Fairness at the end, as a line over the grants."""
        return None

    @property
    @abstractmethod
    def maths(self) -> list[Formula]:
        """The objective first."""

    @property
    @abstractmethod
    def size(self) -> ModelSize: ...

    def prepare(self, deadline: Deadline) -> None:  # noqa: B027
        """Do the timed work that `build` starts from."""

    @abstractmethod
    def build(self, models: Models, deadline: Deadline) -> Any:
        """The solver's own model."""

    def extend(self, model: "Model") -> None:  # noqa: B027
        """Add what the user has stated as a function, other than their constraints."""

    def restricted(self, native: Any) -> AbstractContextManager[None]:
        """Where it `is_relaxed`: for a while, the model admits only valid answers, if not all."""
        raise NotImplementedError

    def why_infeasible(self, model: "WholeModel", deadline: Deadline) -> str:
        """Where it can say more than which constraints clash."""
        return ""

    def first_stage(  # noqa: B027
        self,
        model: "WholeModel",
        deadline: Deadline,
        start: Grants | None = None,
        is_unaided: bool = False,
    ) -> None:
        """Optimise an objective that ranks above this one, under the user's constraints too.

        Where it `is_unaided`, the solver is shown nothing that our own algorithms found.
        """

    def complete(self, model: "WholeModel", deadline: Deadline) -> None:  # noqa: B027
        """Settle that first stage by any route, for a model that is to be read or exported."""

    def break_ties(
        self, result: "CheckedResult", model: "WholeModel", deadline: Deadline
    ) -> "CheckedResult":
        """Choose among the optima, by an objective that ranks below this one."""
        return result

    def update(self, model: "WholeModel") -> None:  # noqa: B027
        """Hand a built model what the first stage has settled."""

    @abstractmethod
    def fallbacks(self) -> Iterable[RawResult]:
        """Answers that take next to no time, for when the solver stops without a better one."""

    def estimates(self, deadline: Deadline) -> Iterable[RawResult]:
        """Better answers and bounds, worth some of the time of a whole model."""
        return ()

    def objective(self, grants: Grants) -> float:
        """The true objective of valid grants, worked out without the solver."""
        return float(self.quality_per_grant @ grants)

    def penalties(self, grants: Grants) -> Floats | None:
        """The true values of the variables `penalty[k]`, in a model whose cuts hold them up."""
        return None

    @cached_property
    def loose_bound(self) -> float:
        """The quality of `ilp`, which needs no solver."""
        value, most = self.quality_per_grant, self.most_grants
        return most * float(value[self.slots.best_per_service(value, self.quota // most)].sum())

    def is_valid(self, grants: Grants) -> bool:
        handed_out = sum_by(self.slots.service, grants, self.slots.n_services)
        return np.array_equal(handed_out, self.quota)

    @property
    def is_approximated(self) -> bool:
        """Whether the built model only approaches the problem, as cuts are added to it."""
        return False

    def separate(self, grants: Grants) -> Cuts | None:
        """New cuts, where the model flattered this answer."""
        return None

    def algorithms(self, solver: str, requirements: list[Requirement]) -> list[Algorithm]:
        """Those to try in turn, for this choice of solver. This only chooses, and does no work."""
        return []


class PricedProblem(Problem):
    """One whose bound can be checked from prices alone, as the library's records are."""

    @property
    def priced_ids(self) -> Ids:
        """The services or users that `prices` are for."""
        return self.slots.service_ids

    def violation(self, grants: Grants, rounding: float = 0) -> str:
        """A constraint that these grants break, and by how much. Empty if they break none.

        `rounding` is how far each share may be from its true value.
        """
        slots = self.slots
        excess = sum_by(slots.service, grants, slots.n_services) - self.quota
        allowed = SLACK + rounding * slots.demand
        is_broken = excess >= allowed
        if not (is_broken.any() or self.quotas_are_limits):
            is_broken = excess <= -allowed
        if not is_broken.any():
            return ""
        slot = (abs(excess) * is_broken).argmax()
        quota = self.quota[slot]
        when = (
            "" if self.round_of is None else f" in round {self.round_of[slots.service == slot][0]}"
        )
        return (
            f"{slots.service_ids[slot]} has {quota + excess[slot]:.9g} grants{when}, and its quota "
            f"is {quota:g}"
        )

    def seat_prices(self) -> Floats | None:
        """Per service: the dual price of its capacity. None where the model has none."""
        return None

    def seat_gains(self, services: Iterable[int]) -> Floats | None:
        """What one more unit of capacity adds at each, where that is not its price."""
        return None

    @abstractmethod
    def prices(self) -> Floats:
        """Those at which `bound_at` is lowest."""

    @abstractmethod
    def bound_at(self, prices: Floats, grants: Grants) -> float:
        """A bound that holds whatever the prices, and needs no solver. `grants` are valid ones."""

    @property
    def price_weights(self) -> Floats:
        """Per price: the most that `bound_at` multiplies it by, over all of its terms."""
        return 2.0 * self.most_grants * self.slots.demand

    def safe_bound_at(self, prices: Floats, grants: Grants) -> float:
        """With the most that rounding can have taken off. Huge prices cancel, and leave noise."""
        longest_sum = 64 + max(self.slots.n_users, self.slots.n_services)
        with np.errstate(all="ignore"):
            size = abs(prices) @ self.price_weights + self.most_grants * self.slots.value.sum()
            bound = self.bound_at(prices, grants) + float(2.0**-53 * longest_sum * size)
        return bound if np.isfinite(bound) else np.inf
