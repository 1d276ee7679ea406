"""The result of one exact solve, and its tables."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from fastopt.core.proof import Proof
from fastopt.exact.problem import Tables
from fastopt.exact.second_opinion import SecondOpinion
from fastopt.simulation.run_result import Run
from fastopt.support.column import Column
from fastopt.support.display import Displayed, ShownTable, View
from fastopt.support.errors import InputError, check_choice

_SUMMARY = (
    "model status objective bound gap quality variance debt seconds solver route solver_status note"
)
_FIELDS = (
    Column("model", "model"),
    Column("status", "status"),
    Column("objective", "objective", "z.6f"),
    Column("bound", "bound", "z.6f"),
    Column("gap", "gap", ".4%"),
    Column("quality", "quality", ".6f"),
    Column("variance", "variance", "z.6f"),
    Column("measure", "measure"),
    Column("level", "level", "z.6f"),
    Column("solver", "solver"),
    Column("route", "route"),
    Column("seconds", "seconds", ".2f"),
    Column("note", "note"),
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Solution(Displayed, Proof):
    """The result of one exact solve: its status, objective, bound and lists.

    What a model or an outcome lacks is None.

    Attributes:
        quality: The value of the top-N grants, per round. For `assign`, the total satisfaction.
        variance: Of Top-N Fairness, after the last round.
        shares: For `ceiling`, `long-run`, `leximin` and `nash`: user, service, and the share of
            rounds in which it is granted. In hindsight there is a row for each round.
        debt: For `ceiling`: the least possible sum of `T_i * |F_i|`. At 0, all is fair.
        measure, level: For `long-run`: the measure's name, and the level that the shares reach.
        check: With `check=True`, what the other solver says.
    """

    model: str
    quality: float | None = None
    variance: float | None = None
    shares: pd.DataFrame | None = None
    debt: float | None = None
    measure: str | None = None
    level: float | None = None
    check: SecondOpinion | None = None
    _prices: Callable[[], pd.DataFrame | None] | None = None
    _tables: Tables = field(default_factory=Tables)
    _heuristics: pd.DataFrame | Callable[[], pd.DataFrame] | None = None
    _duals: pd.DataFrame | Callable[[], pd.DataFrame] | str = "This solution has no dual prices."
    _values: Mapping[str, "float | pd.Series[float]"] = field(default_factory=dict)

    @cached_property
    def schedule(self) -> Run | None:
        """For `horizon`: its rounds, replayed as a run."""
        return None if self._tables.schedule is None else self._tables.schedule()

    @cached_property
    def lists(self) -> pd.DataFrame | None:
        """Round, user, position, service and kind. For `assign`: round, user, service, choice."""
        if self.schedule is not None:
            return self.schedule.lists
        return None if self._tables.lists is None else self._tables.lists()

    @cached_property
    def heuristics(self) -> pd.DataFrame | None:
        """For `whole-list`: the objective of each heuristic's filled lists, and its gap.

        Under constraints, `meets_constraints` says whether it does. One that does not has no gap.
        """
        return self._heuristics() if callable(self._heuristics) else self._heuristics

    @cached_property
    def duals(self) -> pd.DataFrame:
        """For a linear model, a row for each constraint: its name, slack, price and limit.

        The price is the rise of the objective for each unit by which the limit rises. A model with
        whole variables has none, and raises an `InputError` that says what to do.
        """
        if isinstance(self._duals, str):
            raise InputError(self._duals)
        return self._duals() if callable(self._duals) else self._duals

    def __dir__(self) -> list[str]:
        """A program that reads every member must not meet the error of `duals`."""
        has_duals = not isinstance(self._duals, str)
        return [name for name in super().__dir__() if name != "duals" or has_duals]

    def values(self, name: str) -> "float | pd.Series[float]":
        """The value of a `Model.variable` or, of one that has keys, a Series by key."""
        if self.objective is None:
            raise InputError(f"This solution is {self.status}, so its variables have no values.")
        if not self._values:
            raise InputError("The model has no variable of yours. Add one with model.variable.")
        check_choice("variable", name, self._values)
        return self._values[name]

    @cached_property
    def prices(self) -> pd.DataFrame | None:
        """Service, and the dual price of its seats. For a model that nothing was added to."""
        return None if self._prices is None else self._prices()

    def summary(self) -> dict[str, Any]:
        """The figures, without the tables."""
        figures = {name: getattr(self, name) for name in _SUMMARY.split()}
        if self.measure is not None:
            figures |= {"measure": self.measure, "level": self.level}
        return figures if self.check is None else figures | {"check": asdict(self.check)}

    def _view(self) -> View:
        title = f"{self.model}: {self.status}"
        figures = ShownTable.of_fields(self.summary(), _FIELDS)
        return View(
            title, [figures], [self.check.note if self.check else ""], is_title_in_table=True
        )
