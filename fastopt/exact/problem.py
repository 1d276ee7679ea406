"""What every exact problem offers to the code that solves it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastopt.arrays import Ints, sum_by
from fastopt.errors import InputError
from fastopt.pairs import Pairs
from fastopt_models.data import Market

Grants: TypeAlias = NDArray[Any]
"""Per pair, how often it is granted."""

Models: TypeAlias = Callable[[str], ModuleType]
"""Looks up a module of `fastopt_models` by name, in the dialect of the chosen solver."""

MAX_VARIABLES = 2_000_000


class Problem(ABC):
    """A maximisation over the grants of `pairs`, stated apart from any solver."""

    name: str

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
    def objective(self, grants: Grants) -> float:
        """The true objective of valid grants, worked out without the solver."""

    @abstractmethod
    def fallbacks(self) -> Iterable[Grants]:
        """Cheap answers, for when the solver stops without a better one."""

    @abstractmethod
    def loose_bound(self) -> float:
        """A cheap bound, for when the solver stops without a better one."""

    def is_valid(self, grants: Grants) -> bool:
        handed_out = sum_by(self.pairs.service, grants, self.pairs.n_services)
        return np.array_equal(handed_out, self.quota)

    def check_size(self, variables: float, cure: str) -> None:
        if variables > MAX_VARIABLES:
            raise InputError(
                f"The {self.name} model is too large to build: it needs {variables:,.0f} "
                f"variables, and the limit is {MAX_VARIABLES:,}. {cure}"
            )
