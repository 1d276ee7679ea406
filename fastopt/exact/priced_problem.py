"""Problems whose bound can be checked from prices alone, as the library's records are."""

from abc import abstractmethod
from collections.abc import Iterable

import numpy as np

from fastopt.exact.grant_space import Grants
from fastopt.exact.problem import Problem
from fastopt.support.arrays import Floats, Ids, Ints


class PricedProblem(Problem):
    """By default the prices are on services."""

    @abstractmethod
    def prices(self) -> Floats:
        """The prices at which `bound_at` is lowest."""

    @abstractmethod
    def bound_at(self, prices: Floats, grants: Grants) -> float:
        """A bound that holds whatever the prices, and needs no solver. `grants` are valid ones."""

    @property
    def priced_slots(self) -> Ints:
        """The slots that have a price."""
        return np.arange(self.space.slots.n_services)

    @property
    def priced_ids(self) -> Ids:
        """The services or users that `prices` are for."""
        return self.space.slots.service_ids[self.priced_slots]

    @property
    def price_weights(self) -> Floats:
        """Per price: the most that `bound_at` multiplies it by, over all of its terms."""
        return 2.0 * self.space.most_grants * self.space.slots.demand[self.priced_slots]

    def safe_bound_at(self, prices: Floats, grants: Grants) -> float:
        """With the most that rounding can have taken off. Huge prices cancel, and leave noise."""
        slots = self.space.slots
        longest_sum = 64 + max(slots.n_users, slots.n_services)
        with np.errstate(all="ignore"):
            size = abs(prices) @ self.price_weights + self.space.most_grants * slots.value.sum()
            bound = self.bound_at(prices, grants) + float(2.0**-53 * longest_sum * size)
        return bound if np.isfinite(bound) else np.inf

    def violation(self, grants: Grants, rounding: float = 0) -> str:
        """A constraint that these grants break, and by how much. Empty if they break none.

        `rounding` is how far each share may be from its true value.
        """
        return self.space.missed_quota(grants, rounding)

    def seat_prices(self) -> Floats | None:
        """Per service: the dual price of its capacity. None where the model has none."""
        return None

    def seat_gains(self, services: Iterable[int]) -> Floats | None:
        """What one more unit of capacity adds at each, where that is not its price."""
        return None
