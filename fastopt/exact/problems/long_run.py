"""The highest long-run quality, with any one measure of fairness held at a level."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import pandas as pd
import pyomo.environ as pyo

from fastopt.core.attendance import Attendance
from fastopt.core.options import OwnMeasure
from fastopt.core.plan import Plan
from fastopt.core.raw_result import RawResult
from fastopt.core.settings import Settings
from fastopt.core.tolerances import SLACK
from fastopt.exact.attempt import Attempt, Models, Native, heuristic
from fastopt.exact.grant_space import Grants
from fastopt.exact.model import Model
from fastopt.exact.problem import Answer, Context, ModelSize, PricedRows, Tables, Traits
from fastopt.exact.problems.many_rounds import timeline_of
from fastopt.exact.problems.measure_data import MeasureData
from fastopt.exact.problems.shares import SharesProblem
from fastopt.exact.solve import model_of, solve_model
from fastopt.exact.stages import Stages
from fastopt.exact.violations import Violation
from fastopt.exact.weighted_sums import Measured, WeightedSums
from fastopt.exact.whole_model import WholeModel
from fastopt.inputs.groups import read_groups
from fastopt.inputs.tables.reading import Reading
from fastopt.support.arrays import Floats, Ids
from fastopt.support.deadline import Deadline
from fastopt.support.display import Formula
from fastopt.support.errors import InputError, OutOfTimeError, SolveError, check_choice
from fastopt.support.measure_table import LONG_RUN_MEASURES, Measure
from fastopt_models.pyomo import long_run
from fastopt_models.pyomo.grants import LinearSum


@dataclass(frozen=True, eq=False)
class LongRun(SharesProblem):
    """Without a level, the measure holds nothing back."""

    measure: Measure | OwnMeasure | None
    level: float | None
    groups: Ids | None
    settings: Settings
    notes_on_groups: tuple[str, ...] = ()

    name = "long-run"

    @classmethod
    def stated(cls, context: Context) -> "LongRun":
        choices = context.choices
        attendance = context.attendance
        reading = Reading(columns=choices.columns)
        groups = None
        if choices.groups is not None:
            _check_uses_groups(choices.measure)
            groups = read_groups(choices.groups, attendance.instance.user_ids, reading)
        problem = cls.on(attendance, choices.measure, choices.level, groups, context.settings)
        if (choices.measure is None) != (choices.level is None):
            raise InputError(
                "long-run holds a measure at a level, so give both `measure` and `level`. "
                "frontier shows which levels there are."
            )
        return replace(problem, notes_on_groups=tuple(reading.notes))

    @classmethod
    def on(
        cls,
        attendance: Attendance,
        measure: str | OwnMeasure | None,
        level: float | None,
        groups: Ids | None,
        settings: Settings,
    ) -> Self:
        """The problem for a measure as the user gave it, which is checked here."""
        timeline = timeline_of(attendance, settings.seconds)
        if measure is None or callable(measure):
            problem = cls(timeline, measure, level, groups, settings)
        else:
            check_choice("measure (`measure`)", measure, LONG_RUN_MEASURES)
            problem = cls(timeline, LONG_RUN_MEASURES[measure], level, groups, settings)
        if measure is not None:
            problem.check_has_capacity()
        if problem.data is not None:
            problem.data.check()
        return problem

    def attempt(self) -> Attempt:
        return LongRunAttempt(self)

    @property
    def for_weighted_sums(self) -> Measured:
        """A measure that is a ratio is weighed against its denominator."""
        return self if self.scale is None or not self.is_per_quality else _ByTotal(self, self.scale)

    def quality_in(self, native: Native) -> LinearSum:
        return native.quality

    @cached_property
    def data(self) -> MeasureData | None:
        """What a built-in measure is stated from. None for any other."""
        if not isinstance(self.measure, Measure):
            return None
        by_lot = self.plan(self.even_share)
        return MeasureData(self.measure, self.space, self.fairness, by_lot)

    @property
    def measure_name(self) -> str:
        if isinstance(self.measure, Measure):
            return self.measure.name
        return getattr(self.measure, "__name__", "measure")

    @property
    def sign(self) -> int:
        """Times a level, it is higher when fairer."""
        return -self.measure.sign if isinstance(self.measure, Measure) else 1

    @property
    def is_per_quality(self) -> bool:
        """Whether the model's `measure` is the level times the quality."""
        return self.data is not None and self.data.linear.is_per_quality

    @property
    def gives_range(self) -> bool:
        """Whether the model's `measure` can be fairer than the true one."""
        return self.data is not None and self.data.gives_range

    @property
    def traits(self) -> Traits:
        of_measure = () if self.data is None else self.data.notes
        return super().traits._replace(notes=of_measure + self.notes_on_groups)

    def plan(self, shares: Grants) -> Plan:
        return Plan(self.timeline, shares * self.timeline.most, self.groups)

    def level_of(self, shares: Grants) -> float:
        """The level of these shares, by them alone. NaN where a user's measure rules them out."""
        if isinstance(self.measure, Measure):
            return self.measure.value(self.plan(shares).figures)
        judge = self._judge
        for variable, share in zip(judge.adapter.native.grant.values(), shares, strict=True):
            variable.bounds = float(share), float(share)
        level = solve_model(judge, judge.settings.deadline()).proof.objective
        return math.nan if level is None else level

    @cached_property
    def _judge(self) -> WholeModel:
        """A model that maximises the user's measure, without their constraints."""
        settings = replace(self.settings, constraints=None, gap=0, log=False)
        judge = model_of(replace(self, level=None, settings=settings), settings, None)
        judge.adapter.objective = judge.adapter.native.measure
        judge.is_persistent = True
        return judge

    def is_valid(self, grants: Grants) -> bool:
        """Only the solver's model can tell whether a user's own measure holds."""
        if not super().is_valid(grants):
            return False
        if self.level is None or not isinstance(self.measure, Measure):
            return True
        return self.sign * (self.level_of(grants) - self.level) > -SLACK

    def violations(self, grants: Grants) -> list[Violation]:
        broken = super().violations(grants)
        if self.level is None or (broken and not isinstance(self.measure, Measure)):
            return broken
        missed = self.sign * (self.level - self.level_of(grants))
        if not missed < SLACK:
            limit = f"{'>=' if self.sign > 0 else '<='} {self.level:.12g}"
            broken.append(Violation(self.measure_name, missed, limit))
        return broken

    def priced_rows(self, grants: Grants) -> dict[str, PricedRows]:
        per_level = float(self.sign)
        if self.is_per_quality:
            per_level *= self.for_weighted_sums.objective(grants)
        return {
            "quota": PricedRows("quota"),
            "floor": PricedRows("floor"),
            "at_level": PricedRows(self.measure_name, per_level),
        }

    def tables(self, answer: Answer, context: Context) -> Tables:
        tables = super().tables(answer, context)
        if self.measure is None:
            return tables
        return tables._replace(measure=self.measure_name, level=self.level_of(answer.grants))

    @property
    def own_indexes(self) -> dict[str, pd.DataFrame]:
        return {} if self.data is None else self.data.indexes

    @property
    def maths(self) -> list[Formula]:
        quality, fairness, _ = self._maths_of_rounds("y")
        own, quota, share = self._maths_of_shares
        lines = [Formula(f"max {quality}", "quality per round"), own]
        measure = Formula("...", "your own measure")
        if self.data is not None:
            measure = Formula(self.data.linear.maths, self.data.linear.meaning)
            if self.data.measure.is_of_top_n_fairness:
                lines.append(fairness)
        if self.level is not None:
            sense = ">=" if self.sign > 0 else "<="
            lines.append(Formula(f"{measure.maths} {sense} {self.level:g}", measure.meaning))
        return [*lines, quota, share]

    @property
    def size(self) -> ModelSize:
        pairs = self.space.pairs
        per_user = 1 if self.data is None else self.data.variables_per_user
        variables = len(pairs) + pairs.n_users * per_user
        return ModelSize(variables, 3 * variables, "Use fewer users, or a smaller `top_n`.")


class _ByTotal:
    """The problem with the sum of the users' own mean qualities in place of its quality."""

    is_per_quality = True

    def __init__(self, problem: LongRun, scale: Floats) -> None:
        space = problem.space
        self._gain = space.quality_per_grant * scale[space.pairs.user]
        self.sign = problem.sign
        self.gives_range = problem.gives_range
        self.level_of = problem.level_of
        self.loose_bound = replace(space, quality_per_grant=self._gain).best_quality()

    def quality_in(self, native: Native) -> LinearSum:
        return native.total_quality

    def objective(self, grants: Grants) -> float:
        return float(self._gain @ grants)


def _check_uses_groups(measure: object) -> None:
    names = [name for name, each in LONG_RUN_MEASURES.items() if each.needs_groups]
    if measure not in names:
        choices = " or ".join(f"`measure='{name}'`" for name in names)
        raise InputError(f"Only {choices} uses `groups`. Leave them out.")


class LongRunAttempt(Attempt, Stages):
    def __init__(self, problem: LongRun) -> None:
        self._problem = problem
        self.is_relaxed = problem.gives_range and problem.level is not None

    def fallbacks(self) -> Iterator[RawResult]:
        space = self._problem.space
        yield heuristic(self._problem.even_share)
        yield heuristic(space.slots.best_per_service(space.pairs.value, space.quota))

    def build(self, models: Models, deadline: Deadline) -> Native:
        problem = self._problem
        native = problem.shares_model()
        if problem.data is not None:
            module = models(f"measures.{problem.measure_name}")
            self._hold(native, module.add_to(native, **problem.data.arguments))
        return native

    def extend(self, model: Model) -> None:
        problem = self._problem
        if not callable(problem.measure):
            return
        expression = problem.measure(model)
        is_sum = getattr(expression, "is_numeric_type", lambda: False)()
        if not is_sum or expression.polynomial_degree() != 1:
            raise InputError(
                f"The measure {problem.measure_name} must return a linear expression that is "
                "higher when fairer, such as model.quality(user) or a variable of its own."
            )
        self._hold(model.native, expression)

    def _hold(self, native: Native, measure: LinearSum) -> None:
        problem = self._problem
        native.measure = pyo.Expression(expr=measure)
        if problem.level is not None:
            scale = native.total_quality if problem.is_per_quality else 1
            long_run.hold(native, native.measure, problem.sign * float(problem.level) * scale)

    @contextmanager
    def restricted(self, native: Native) -> Iterator[None]:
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
        problem = self._problem
        if is_unaided:
            self.conflict = ""
        if not problem.is_per_quality or problem.level is None or not model.fits(deadline):
            return
        with self._sums_without_level(model, deadline.part(0.4)) as sums:
            with suppress(SolveError, OutOfTimeError):
                sums.solve(problem.level, 1)
            if any(each.bound < -SLACK * problem.loose_bound for each in sums.half_planes):
                self.conflict = self._out_of_reach

    def why_infeasible(self, model: WholeModel, deadline: Deadline) -> str:
        if self._problem.level is None:
            return ""
        deadline.say("Looking for the fairest level that can be reached.")
        verdict = self._out_of_reach
        try:
            with self._sums_without_level(model, deadline) as sums:
                best, limit = sums.fairest()
        except SolveError as clash:  # This has nothing to do with the level.
            return str(clash)
        except OutOfTimeError:
            return f"{verdict} To learn the best one, raise `time_limit`."
        # Rounded towards the less fair, so that it can be asked for.
        sign = self._problem.sign
        reached = f"{sign * math.floor(sign * best.level * 1e6 + 1e-4) / 1e6:z.6f}"
        if abs(limit - best.level) <= SLACK:
            return f"{verdict} The best is {reached}."
        if math.isfinite(limit):
            return f"{verdict} The best lies between {limit:z.6f} and {reached}."
        return f"{verdict} The best found is {reached}. For a proof, raise `time_limit`."

    @property
    def _out_of_reach(self) -> str:
        problem = self._problem
        return f"The level {problem.level:.9g} of {problem.measure_name} is out of reach."

    @contextmanager
    def _sums_without_level(self, model: WholeModel, deadline: Deadline) -> Iterator[WeightedSums]:
        """Solves of the same native model, while its level holds nothing back."""
        row = model.adapter.native.at_level
        problem = replace(self._problem, level=None)
        free = copy(model)
        free.problem = problem
        free.attempt = problem.attempt()
        row.deactivate()
        try:
            with WeightedSums(free, problem.for_weighted_sums, deadline) as sums:
                yield sums
        finally:
            row.activate()
