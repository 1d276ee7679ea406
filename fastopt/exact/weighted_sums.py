"""Solves of one `long-run` model for weighted sums of its quality and its measure."""

import math
from contextlib import ExitStack
from typing import NamedTuple, Protocol, Self

import pyomo.environ as pyo

from fastopt.core.proof import Status
from fastopt.core.tolerances import tolerance
from fastopt.exact.attempt import Native
from fastopt.exact.solve import solve_model
from fastopt.exact.solvers.pyomo.backend import restated
from fastopt.exact.solvers.pyomo.checks import is_convex
from fastopt.exact.whole_model import WholeModel
from fastopt.support.arrays import Floats
from fastopt.support.deadline import Deadline
from fastopt.support.errors import OutOfTimeError, SolveError


class Measured(Protocol):
    """A problem that has a measure of fairness beside its quality."""

    @property
    def sign(self) -> int:
        """Times a level, it is higher when fairer."""

    @property
    def is_per_quality(self) -> bool:
        """Whether the model's `measure` is the level times the quality."""

    @property
    def gives_range(self) -> bool:
        """Whether the model's `measure` can be fairer than the true one."""

    @property
    def loose_bound(self) -> float: ...

    def quality_in(self, native: Native) -> Native:
        """The expression of `objective` in the model."""

    def objective(self, grants: Floats) -> float: ...

    def level_of(self, shares: Floats) -> float: ...


class Point(NamedTuple):
    shares: Floats
    quality: float
    level: float
    """Recomputed from the shares."""
    measure: float
    """What the model's expression reaches at these shares. Higher is fairer."""


class HalfPlane(NamedTuple):
    """No shares have `on_quality * quality + on_measure * measure` above the bound."""

    on_quality: float
    on_measure: float
    bound: float


class WeightedSums:
    """Inside `with`, the model stays in the solver and only its objective changes."""

    def __init__(self, model: WholeModel, problem: Measured, deadline: Deadline) -> None:
        self._model = model
        self.problem = problem
        self.deadline = deadline
        self.points: list[Point] = []
        self.half_planes: list[HalfPlane] = []
        self.is_out_of_time = False
        """Whether a solve was refused or cut short. That can happen with some time left."""

    def __enter__(self) -> Self:
        model = self._model
        self._undo = ExitStack()
        self._undo.callback(model.take_stock)
        self._undo.enter_context(restated(model.adapter.native, 1, pyo.maximize))
        self._undo.enter_context(model.kept_in_solver())
        return self

    def __exit__(self, *_: object) -> None:
        self._undo.close()

    @property
    def is_convex(self) -> bool:
        """Whether any mixture of two answers is an answer too."""
        return is_convex(self._model.adapter.native)

    def solve(self, on_quality: float, on_measure: float) -> Point:
        """Raises `SolveError` where constraints clash, and `OutOfTimeError` without an answer."""
        problem = self.problem
        adapter = self._model.adapter
        adapter.objective = (
            on_quality * problem.quality_in(adapter.native) + on_measure * adapter.native.measure
        )
        # A part, since a bar that follows one objective would be misled by another.
        result = solve_model(
            self._model, self.deadline if self.deadline.log else self.deadline.part(1)
        )
        proof = result.proof
        shares = result.grants
        if proof.status == Status.INFEASIBLE:
            raise SolveError(proof.note)
        if proof.status != Status.OPTIMAL and not self._model.fits(self.deadline):
            self.is_out_of_time = True
        if proof.bound is not None:
            self.half_planes.append(HalfPlane(on_quality, on_measure, proof.bound))
        if shares is None or proof.objective is None:
            raise OutOfTimeError
        point = self.point_of(shares)
        if problem.gives_range and on_measure:
            in_model = (proof.objective - on_quality * point.quality) / on_measure
            point = point._replace(measure=max(point.measure, in_model))
        self.points.append(point)
        return point

    def point_of(self, shares: Floats) -> Point:
        problem = self.problem
        quality = problem.objective(shares)
        level = problem.level_of(shares)
        measure = problem.sign * level * (quality if problem.is_per_quality else 1)
        return Point(shares, quality, level, measure)

    def fairest(self) -> tuple[Point, float]:
        """The fairest shares found, and a level beyond which there are none."""
        problem = self.problem
        point = self.solve(0, 1)
        limit = problem.sign * (self.half_planes[-1].bound if self.half_planes else math.inf)
        if problem.is_per_quality:
            limit = self._least_ratio(point)
        return max(self.points, key=lambda each: problem.sign * each.level), limit

    def _least_ratio(self, point: Point) -> float:
        """By Dinkelbach's method: the ratio of the last answer weighs the next."""
        while not self.is_out_of_time:
            ratio = -point.measure / point.quality
            known = len(self.half_planes)
            try:
                point = self.solve(ratio, 1)
            except OutOfTimeError:
                break
            if any(each.bound <= tolerance(point.quality) for each in self.half_planes[known:]):
                return ratio
            if -point.measure / point.quality >= ratio:
                break
        return -math.inf
