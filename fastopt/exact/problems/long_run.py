"""The highest long-run quality, with any one measure of fairness held at a level."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from fastopt.core.attendance import Attendance
from fastopt.core.fill_limits import FillLimits
from fastopt.core.options import OwnMeasure
from fastopt.core.plan_measures import MEASURES, NO_GROUP, Plan
from fastopt.core.raw_result import RawResult
from fastopt.core.settings import Settings
from fastopt.core.timeline import Timeline
from fastopt.core.tolerances import SLACK
from fastopt.exact.model import Model
from fastopt.exact.problem import Context, Grants, Models, ModelSize, Tables, heuristic
from fastopt.exact.problems.many_rounds import TimelineProblem
from fastopt.exact.solve import model_of, solve_model
from fastopt.exact.weighted_sums import WeightedSums
from fastopt.exact.whole_model import WholeModel
from fastopt.inputs.groups import read_groups
from fastopt.inputs.tables.reading import Reading
from fastopt.support.arrays import Ids, sum_by
from fastopt.support.deadline import Deadline
from fastopt.support.display import Formula, counted
from fastopt.support.errors import InputError, OutOfTimeError, SolveError, check_choice
from fastopt_models.pyomo import long_run

MOST_USERS_FOR_EXACT_GINI = 100
_FEWEST_STRIPS = 5


class LongRun(TimelineProblem):
    """A grant here is a share of the rounds. Without a level, the measure holds nothing back."""

    name = "long-run"
    is_integral = False

    def __init__(
        self,
        attendance: Attendance,
        measure: str | OwnMeasure | None,
        level: float | None,
        groups: Ids | None,
        settings: Settings,
    ) -> None:
        if not attendance.is_fixed:
            raise InputError(
                "long-run and its measures need everybody in every round, and here the attendance "
                "changes. Leave out the arrivals, `attendance` and `late_share`, or use ceiling, "
                "horizon or the frontier of the variance."
            )
        if not (measure is None or callable(measure)):
            check_choice("measure (`measure`)", measure, MEASURES)
        super().__init__(Timeline(attendance), most_grants=1)
        self.measure, self.level, self.groups, self._settings = measure, level, groups, settings
        self._built_in = MEASURES[measure] if isinstance(measure, str) else None
        self.sign = -1 if self._built_in and self._built_in.is_capped else 1
        """Times a level, it is higher when fairer."""
        self.is_per_quality = measure == "gini"
        """Whether the model's `measure` is the level times the quality."""
        users = self.pairs.n_users
        self._strips = min(users, max(MOST_USERS_FOR_EXACT_GINI**2 // users, _FEWEST_STRIPS))
        self.gives_range = measure == "gini" and self._strips < users
        """Whether the model's `measure` can be fairer than the true one."""
        self.is_relaxed = self.gives_range and level is not None
        self._even_share = self.pairs.even_share(self.quota)
        self._check_measure()

    @classmethod
    def stated(cls, context: Context) -> "LongRun":
        measure, level, source = (
            context.choices.measure,
            context.choices.level,
            context.choices.groups,
        )
        attendance, reading = context.attendance, Reading(columns=context.choices.columns)
        if source is not None and measure != "group_gap":
            raise InputError("Only `measure='group_gap'` uses `groups`. Leave them out.")
        users = attendance.instance.user_ids
        groups = None if source is None else read_groups(source, users, reading)
        problem = cls(attendance, measure, level, groups, context.settings)
        if (measure is None) != (level is None):
            raise InputError(
                "long-run holds a measure at a level, so give both `measure` and `level`. "
                "frontier shows which levels there are."
            )
        problem.notes += tuple(reading.notes)
        return problem

    @property
    def measure_name(self) -> str:
        measure = self.measure
        return measure if isinstance(measure, str) else getattr(measure, "__name__", "measure")

    def plan(self, shares: Grants) -> Plan:
        return Plan(self.timeline, shares * self.timeline.most, self.groups)

    def level_of(self, shares: Grants) -> float:
        """From the shares alone. NaN where a user's measure does not admit them."""
        if self._built_in is not None:
            return self._built_in.of(self.plan(shares).users)
        judge = self._judge
        for variable, share in zip(judge.adapter.native.grant.values(), shares, strict=True):
            variable.bounds = float(share), float(share)
        level = solve_model(judge, judge.settings.deadline()).proof.objective
        return math.nan if level is None else level

    def tables(
        self, grants: Grants, fill_limits: FillLimits | None, bound: float | None, context: Context
    ) -> Tables:
        plan = self.plan(grants)
        tables = Tables(plan.quality, self.timeline.variance(plan.counts), plan.shares())
        if self.measure is None:
            return tables
        return tables._replace(measure=self.measure_name, level=self.level_of(grants))

    @property
    def own_indexes(self) -> dict[str, pd.DataFrame]:
        if self.measure == "group_gap":
            groups = pd.DataFrame({"group": self._numbered_groups[1]})
            return dict.fromkeys(["above_lowest", "below_highest"], groups)
        is_gini = self.measure == "gini"  # whose shortfalls are by strip and user
        families = ["received", "adds_up"] if is_gini else ["floor", "shortfall", "falls_short"]
        return dict.fromkeys(families, self.user_table()) if self._built_in else {}

    @property
    def maths(self) -> list[Formula]:
        _, fairness, quota = self._maths_of_rounds("y")
        lines = [
            Formula("max sum_ij w_ij y_ij", "quality per round"),
            Formula("u_i = sum_j w_ij y_ij", "user i's quality"),
            *[fairness] * (self.measure == "worst_fairness"),
        ]
        if self.level is not None:
            known = self._built_in
            meaning, maths = known[:2] if known else ("your own measure", "...")
            lines.append(
                Formula(f"{maths} {'>=' if self.sign > 0 else '<='} {self.level:g}", meaning)
            )
        share = Formula("0 <= y <= 1", "how often user i gets service j, as a share")
        return [*lines, quota, share]

    @property
    def size(self) -> ModelSize:
        others = self.pairs.n_users * (self._strips if self.measure == "gini" else 1)
        variables = len(self.pairs) + others
        return ModelSize(variables, 3 * variables, "Use fewer users, or a smaller `top_n`.")

    def build(self, models: Models, deadline: Deadline) -> Any:
        native = long_run.build(self.market, self.pairs.n_users)
        if self._built_in is not None:
            module = models(f"measures.{self.measure}")
            self._hold(native, module.add_to(native, *self._data_of_measure()))
        return native

    def extend(self, model: Model) -> None:
        if not callable(self.measure):
            return
        expression = self.measure(model)
        is_sum = getattr(expression, "is_numeric_type", lambda: False)()
        if not is_sum or expression.polynomial_degree() != 1:
            raise InputError(
                f"The measure {self.measure_name} must return a linear expression that is higher "
                "when fairer, such as model.quality(user) or a variable of its own."
            )
        self._hold(model.native, expression)

    @contextmanager
    def restricted(self, native: Any) -> Iterator[None]:
        native.by_midpoints = 1
        try:
            yield
        finally:
            native.by_midpoints = 0

    def first_stage(
        self,
        model: WholeModel,
        deadline: Deadline,
        start: Grants | None = None,
        is_unaided: bool = False,
    ) -> None:
        """HiGHS takes minutes to refute a cap on the Gini, and seconds to see how near it gets."""
        if is_unaided:
            self.own_conflict = ""
        if not self.is_per_quality or (level := self.level) is None or not model.fits(deadline):
            return
        sums = WeightedSums(model, self, deadline.part(0.4))
        with self._without_level(model), sums, suppress(SolveError, OutOfTimeError):
            sums.solve(level, 1)
        if any(each.bound < -SLACK * self.loose_bound for each in sums.half_planes):
            self.own_conflict = self._out_of_reach

    def why_infeasible(self, model: WholeModel, deadline: Deadline) -> str:
        if self.level is None:
            return ""
        deadline.say("Looking for the fairest level that can be reached.")
        verdict = self._out_of_reach
        try:
            with self._without_level(model), WeightedSums(model, self, deadline) as sums:
                best, limit = sums.fairest()
        except SolveError as clash:  # which has nothing to do with the level
            return str(clash)
        except OutOfTimeError:
            return f"{verdict} To learn the best one, raise `time_limit`."
        # Rounded towards the less fair, so that it can be asked for.
        reached = f"{self.sign * math.floor(self.sign * best.level * 1e6 + 1e-4) / 1e6:z.6f}"
        if abs(limit - best.level) <= SLACK:
            return f"{verdict} The best is {reached}."
        if math.isfinite(limit):
            return f"{verdict} The best lies between {limit:z.6f} and {reached}."
        return f"{verdict} The best found is {reached}. For a proof, raise `time_limit`."

    def is_valid(self, grants: Grants) -> bool:
        """Only the solver's model can tell whether a user's own measure holds."""
        handed_out = sum_by(self.pairs.service, grants, self.pairs.n_services)
        if abs(handed_out - self.quota).max(initial=0) >= SLACK:
            return False
        if self.level is None or self._built_in is None:
            return True
        return self.sign * (self.level_of(grants) - self.level) > -SLACK

    def fallbacks(self) -> Iterator[RawResult]:
        yield heuristic(self._even_share)
        yield heuristic(self.pairs.best_per_service(self.pairs.value, self.quota))

    @property
    def _out_of_reach(self) -> str:
        return f"The level {self.level:.9g} of {self.measure_name} is out of reach."

    def _hold(self, native: Any, measure: Any) -> None:
        native.measure = pyo.Expression(expr=measure)
        if self.level is not None:
            scale = native.quality if self.is_per_quality else 1
            long_run.hold(native, native.measure, self.sign * float(self.level) * scale)

    @contextmanager
    def _without_level(self, model: WholeModel) -> Iterator[None]:
        row, held = model.adapter.native.at_level, (self.level, self.is_relaxed, self.own_conflict)
        self.level, self.is_relaxed, self.own_conflict = None, False, ""
        row.deactivate()
        try:
            yield
        finally:
            self.level, self.is_relaxed, self.own_conflict = held
            row.activate()

    def _data_of_measure(self) -> tuple[object, ...]:
        match self.measure:
            case "worst_fairness":
                return self.market, self.fairness
            case "worst_lottery_ratio":
                return (self.plan(self._even_share).users["lottery_value"].to_numpy(),)
            case "group_gap":
                return (self._numbered_groups[0],)
            case "gini":
                return (self._strips,)
        return ()

    @cached_property
    def _numbered_groups(self) -> tuple[Any, Any]:
        """Each user's number of a group, or -1, and the groups' names."""
        assert self.groups is not None
        return pd.factorize(np.where(self.groups == NO_GROUP, None, self.groups), sort=True)  # type: ignore[call-overload]

    @cached_property
    def _judge(self) -> WholeModel:
        """A model that maximises the user's measure, without their constraints."""
        settings = replace(self._settings, constraints=None, gap=0, log=False)
        problem = LongRun(self.timeline.attendance, self.measure, None, None, settings)
        judge = model_of(problem, settings, None)
        judge.adapter.objective, judge.is_persistent = judge.adapter.native.measure, True
        return judge

    def _check_measure(self) -> None:
        if self.measure is not None and not self._even_share.any():
            raise InputError(
                "No service in a top-N has any capacity, so there is nothing to share out or to "
                "measure. Raise a capacity."
            )
        if self.gives_range:
            self.notes += (
                f"With over {MOST_USERS_FOR_EXACT_GINI} users, gini gives a range: the model reads "
                f"the Lorenz curve at {self._strips} points. Every level shown is the true one.",
            )
        if self.measure != "group_gap":
            return
        if self.groups is None:
            raise InputError("group_gap needs each user's group. Give `groups`.")
        if outside := int((self.groups == NO_GROUP).sum()):
            self.notes += (f"group_gap leaves out {counted(outside, 'user')} without a group.",)
