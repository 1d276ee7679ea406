"""What one more unit of capacity at each service would be worth."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from fastopt.analysis.specification import Specification
from fastopt.core.options import ModelOptions, Value, checked
from fastopt.exact.priced_problem import PricedProblem
from fastopt.inputs import InstanceSource
from fastopt.reports.seat_plots import seat_bars
from fastopt.support.display import Displayed, ShownTable, View, counted
from fastopt.support.errors import InputError, check_choice
from fastopt.support.progress import track

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SeatModel: TypeAlias = Literal["ilp", "ceiling", "whole-list"]
_MOST_SHOWN = 15
_UNIT = "A unit is one seat, times the conversion rate if the service has one."


@dataclass(frozen=True, eq=False, repr=False)
class SeatValues(Displayed):
    """The result of `seat_values`.

    Attributes:
        table: A row for each contested service, highest gain first: service, capacity, demand,
            gain and price. `gain` is how much the optimum rises with one more unit of capacity in
            each round. `price` is the LP's dual price. For `ceiling` it misleads, since capacity
            also changes everybody's fair share of that service. Nor is it unique there.
    """

    name: str
    model: str
    table: pd.DataFrame

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the highest gains as bars, and return the axes."""
        return seat_bars(self.table.head(_MOST_SHOWN), self._title, self.model == "ceiling", ax)

    @property
    def _title(self) -> str:
        return f"One more unit of capacity on {self.name}, by {self.model}"

    def _view(self) -> View:
        hidden = len(self.table) - _MOST_SHOWN
        notes = [_UNIT if len(self.table) else "Every service has room for all who want it."]
        if hidden > 0:
            notes.append(f"The table has {counted(hidden, 'more service')}.")
        return View(self._title, [ShownTable(self.table.head(_MOST_SHOWN))], notes)


@checked
def seat_values(
    instance: InstanceSource,
    model: SeatModel = "ilp",
    *,
    top_n: int | None = None,
    rounds: int | None = None,
    attendance: float | None = None,
    seed: int = 0,
    value: Value = "discounted",
    progress: bool = False,
) -> SeatValues:
    """What one more unit of capacity adds to the optimum, for each service that turns users away.

    A unit is a place in one more list: one seat or, at a conversion rate of 0.25, a quarter of one.
    The arguments are those of `solve`. `ceiling` is solved again for each such service.

    >>> fastopt.seat_values("four-diners").table[["service", "gain"]].round(2).values.tolist()
    [['bistro', 1.0], ['grill', 0.5]]
    """
    check_choice("model", model, get_args(SeatModel))
    options = ModelOptions(
        top_n=top_n, rounds=rounds, attendance=attendance, seed=seed, value=value
    )
    spec = Specification(instance, model, options)
    instance = spec.attendance.instance
    if instance.by_round is not None:
        raise InputError(
            f"The rounds of {instance.name} differ, so a seat has no one value. Give one round, "
            "as instance.at(1) makes it."
        )
    problem = spec.problem()
    assert isinstance(problem, PricedProblem)
    space = problem.space
    demand = np.zeros(instance.n_services, np.int64)
    np.maximum.at(demand, space.pairs.service, space.slots.demand[space.slots.service])
    table = instance.capacities[["service", "capacity"]].assign(
        demand=demand, gain=0.0, price=problem.seat_prices()
    )
    table = table[demand > instance.capacity]
    gains = problem.seat_gains(track(table.index, "services", len(table), progress))
    table = table.assign(gain=table["price"] if gains is None else gains).round(8)
    ranked = table.sort_values("gain", ascending=False, kind="stable", ignore_index=True)
    return SeatValues(instance.name, model, ranked)
