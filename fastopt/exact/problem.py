"""What every exact problem offers to the code that solves it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastopt.arrays import Floats, Ints, sum_by
from fastopt.errors import InputError
from fastopt.exact.backend import Answer, Deadline
from fastopt.pairs import Pairs
from fastopt.rounds import Round
from fastopt_models.data import Market

Grants: TypeAlias = NDArray[Any]
"""Per pair, how often it is granted."""

Models: TypeAlias = Callable[[str], ModuleType]
"""Looks up a module of `fastopt_models` by name, in the dialect of the chosen solver."""

MAX_VARIABLES = 2_000_000


class Shortcut(NamedTuple):
    solver: str
    solve: Callable[[Deadline], Answer]


class Problem(ABC):
    """A maximisation over the grants of `pairs`, stated apart from any solver."""

    name: str
    most_grants = 1
    """How often one pair can be granted."""
    is_integral = True
    quotas_are_limits = False
    round: Round | None = None
    """The round that the problem is about, if it is about one."""

    def __init__(self, pairs: Pairs, quota: Ints) -> None:
        self.pairs = pairs
        self.quota = quota

    @property
    def market(self) -> Market:
        return Market(self.pairs.user, self.pairs.service, self.pairs.value, self.quota)

    @abstractmethod
    def build(self, models: Models) -> Any:
        """The solver's own model."""

    @abstractmethod
    def fallbacks(self) -> Iterable[Grants]:
        """Cheap answers, for when the solver stops without a better one."""

    def objective(self, grants: Grants) -> float:
        """The true objective of valid grants, worked out without the solver."""
        return float(self.pairs.value @ grants)

    def loose_bound(self) -> float:
        """A cheap bound, for when the solver stops without a better one."""
        value = self.pairs.value
        return float(
            value[self.pairs.best_per_service(value, self.quota // self.most_grants)].sum()
        )

    def is_valid(self, grants: Grants) -> bool:
        handed_out = sum_by(self.pairs.service, grants, self.pairs.n_services)
        return np.array_equal(handed_out, self.quota)

    @property
    def quality_per_grant(self) -> Floats:
        return self.pairs.value

    @property
    def is_approximated(self) -> bool:
        """Whether the built model only approaches the problem, as cuts are added to it."""
        return False

    def tighten(self, models: Models, model: Any, grants: Grants) -> bool:
        """Cut off a solver's answer where the model flattered it. Say whether anything changed."""
        return False

    def shortcut(self, solver: str) -> Shortcut | None:
        """A faster way than the whole model, for this choice of solver and no added constraints."""
        return None

    def check_size(self, variables: float, cure: str) -> None:
        if variables > MAX_VARIABLES:
            raise InputError(
                f"The {self.name} model is too large to build: it needs {variables:,.0f} "
                f"variables, and the limit is {MAX_VARIABLES:,}. {cure}"
            )
