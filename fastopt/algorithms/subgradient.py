"""Prices that nearly balance supply and demand, by subgradient descent with momentum."""

from collections.abc import Callable, Iterator
from typing import Protocol, TypeVar

import numpy as np

from fastopt.support.arrays import Floats

# These set how soon the prices get good. No bound or proof depends on them.
_ADJUSTMENTS = 100
_COOLING = 0.98


class HasExcessDemand(Protocol):
    @property
    def price(self) -> Floats: ...

    @property
    def excess_demand(self) -> Floats:
        """Per service: its demand less its supply. That is minus a subgradient."""


DualPoint = TypeVar("DualPoint", bound=HasExcessDemand)


def descend(
    dual_function: Callable[[Floats], DualPoint], dual: DualPoint, stride: Floats
) -> Iterator[DualPoint]:
    """Yield the first dual point, and one for each adjustment of its prices.

    A price rises while its service is over-chosen and falls while it is under-chosen, by a stride
    of its own that grows while the direction holds and shrinks when it turns.
    """
    yield dual
    trend = np.zeros(len(stride))
    mean_square = dual.excess_demand**2
    for _ in range(_ADJUSTMENTS):
        excess = dual.excess_demand
        if not excess.any():
            return
        stride = stride * _COOLING * (1 + 0.2 * np.sign(excess * trend))
        trend = 0.6 * trend + 0.4 * excess
        mean_square = 0.8 * mean_square + 0.2 * excess**2
        dual = dual_function(dual.price + stride * trend / (np.sqrt(mean_square) + 1))
        yield dual
