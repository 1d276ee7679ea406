"""The frontier of one measure in the long run, by a dichotomic search over weighted sums."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np

from fastopt.analysis.tradeoff import BestAtLevel
from fastopt.core.proof import Status
from fastopt.core.tolerances import SLACK
from fastopt.exact.weighted_sums import Point, WeightedSums
from fastopt.support.arrays import Floats
from fastopt.support.errors import OutOfTimeError

_NOISE = 1e-9
_MOST_MIXTURES = 200


class MeasureCurve:
    """Every solve gives a point on the curve, and a line that no shares lie above."""

    def __init__(self, sums: WeightedSums) -> None:
        """Solve for both ends of the curve."""
        self._sums = sums
        self._problem = sums.problem
        self._is_convex = sums.is_convex
        self._tried = set[tuple[float, float]]()
        richest = sums.solve(1, 0)
        fairest, self._limit = sums.fairest()
        if (span := fairest.measure - richest.measure) > _NOISE:
            # Many plans tie for the best quality. So small a weight picks the fairest of them.
            with suppress(OutOfTimeError):
                sums.solve(1, _NOISE * richest.quality / span)

    @property
    def points(self) -> list[Point]:
        """The solved points that no other equals or beats on both counts, fairest first."""
        return self._undominated(self._sums.points)

    def refine(self, tolerance: float) -> Iterator[None]:
        """Split the widest gap until none is above this share. It yields after each solve."""
        while not self._sums.is_out_of_time:
            ends = max(self._untried(), key=self._open_gap, default=None)
            if ends is None or self._open_gap(ends) <= tolerance:
                return
            self._split(*ends)
            yield

    def points_to_draw(self, tolerance: float) -> list[Point]:
        """The solved points, and the mixtures of them that bring each line within reach."""
        points = self.points
        if not self._is_convex:
            return points
        for _ in range(_MOST_MIXTURES):
            ends = max(pairwise(points), key=self._overshoot, default=None)
            if ends is None or self._overshoot(ends) <= tolerance:
                break
            points = self._undominated([*points, self._mixture(*ends)])
        return points

    def are_lines_attained(self, points: list[Point], tolerance: float) -> bool:
        """Whether plans reach the straight lines between these points, to within this share."""
        overshoot = max(map(self._overshoot, pairwise(points)), default=0)
        return self._is_convex and overshoot <= tolerance

    def settle(self, level: float | None = None) -> None:
        """Split around this level until its best quality is proven. By default the fairest."""
        sign = self._problem.sign
        while not (self._sums.is_out_of_time or self._problem.gives_range):
            wanted = self.points[0].level if level is None else level
            beyond = [ends for ends in self._untried() if sign * (wanted - ends[1].level) > 0]
            if not beyond or self.at(wanted)["status"] != Status.FEASIBLE:
                return
            if sign * (beyond[0][0].level - wanted) < -SLACK:
                return
            self._split(*beyond[0])

    def at(self, level: float) -> BestAtLevel:
        """The best quality known at this level, a bound on it, and its status."""
        found = self._found_at(level)
        if math.isnan(found):
            is_beyond = self._problem.sign * (level - self._limit) > SLACK
            status = Status.INFEASIBLE if is_beyond else Status.UNKNOWN
            return {"quality": found, "quality_bound": found, "status": status.value}
        bound = max(self._bound_at(level), found)
        status = Status.OPTIMAL if bound - found <= 10 * _NOISE * (1 + found) else Status.FEASIBLE
        return {"quality": found, "quality_bound": bound, "status": status.value}

    def line_gap(self, fairer: Point, richer: Point) -> float:
        """The most by which the curve can lie above the line between two points, as a share."""
        if self._problem.is_per_quality:
            return self._gap_above_mixtures(fairer, richer)
        on_quality, on_measure, bound = self._half_planes()
        height = bound[on_quality > 0]
        slope = on_measure[on_quality > 0]
        height = height / on_quality[on_quality > 0]
        slope = slope / on_quality[on_quality > 0]
        ends = [richer.measure, fairer.measure]
        measure = np.append(_corners(height, slope, *ends), ends)
        above = (height - np.outer(measure, slope)).min(axis=1, initial=self._problem.loose_bound)
        line = np.interp(measure, ends, [richer.quality, fairer.quality])
        return max(float((above - line).max()) / richer.quality, 0)

    def _gap_above_mixtures(self, fairer: Point, richer: Point) -> float:
        """The `line_gap` of a ratio. Against its level, `1 / quality` runs in straight lines."""
        on_quality, on_measure, bound = self._half_planes()
        is_limit = bound > _NOISE
        height = np.append(on_quality[is_limit] / bound[is_limit], 1 / self._problem.loose_bound)
        slope = np.append(on_measure[is_limit] / bound[is_limit], 0)
        ends = [fairer.level, richer.level]
        level = np.append(_corners(height, slope, *ends), ends)
        least_inverse = (height - np.outer(level, slope)).max(axis=1)
        mixed_inverse = np.interp(level, ends, [1 / fairer.quality, 1 / richer.quality])
        return max(float((mixed_inverse / least_inverse).max()) - 1, 0)

    def _overshoot(self, ends: tuple[Point, Point]) -> float:
        """The most by which the line between two points passes their mixtures, as a share."""
        fairer, richer = ends
        if not self._problem.is_per_quality or abs(richer.level - fairer.level) <= SLACK:
            return 0
        return (richer.quality - fairer.quality) ** 2 / (4 * richer.quality * fairer.quality)

    def _open_gap(self, ends: tuple[Point, Point]) -> float:
        """How far the line can be from the model's curve, on either side."""
        if self._problem.gives_range:  # no solve can close the gap to the true levels
            fairer, richer = (each._replace(level=-each.measure / each.quality) for each in ends)
        else:
            fairer, richer = ends
        return max(self.line_gap(fairer, richer), self._overshoot(ends))

    def _mixture(self, fairer: Point, richer: Point) -> Point:
        """The plan whose quality is the geometric mean of theirs, which evens the overshoots."""
        part = 1 / (1 + math.sqrt(richer.quality / fairer.quality))
        return self._sums.point_of((1 - part) * fairer.shares + part * richer.shares)

    def _undominated(self, points: list[Point]) -> list[Point]:
        kept: list[Point] = []
        for point in sorted(points, key=lambda each: -each.quality):
            if kept and self._problem.sign * (point.level - kept[-1].level) <= _NOISE:
                continue
            if kept and point.quality >= kept[-1].quality * (1 - _NOISE):
                kept.pop()
            kept.append(point)
        return kept[::-1]

    def _untried(self) -> list[tuple[Point, Point]]:
        return [ends for ends in pairwise(self.points) if _weights(*ends) not in self._tried]

    def _split(self, fairer: Point, richer: Point) -> None:
        weights = _weights(fairer, richer)
        self._tried.add(weights)
        with suppress(OutOfTimeError):
            self._sums.solve(*weights)

    def _found_at(self, level: float) -> float:
        """The quality of the richest point that is fair enough, mixed with some of the next."""
        points = self.points
        margin = [self._problem.sign * (each.level - level) for each in points]
        last = sum(each >= -_NOISE for each in margin) - 1
        if last < 0:
            return math.nan
        if last == len(points) - 1 or not self._is_convex:
            return points[last].quality
        fairer, richer = points[last : last + 2]
        spare = max(margin[last], 0)
        lacking = -margin[last + 1]
        if self._problem.is_per_quality:
            spare = spare * fairer.quality
            lacking = lacking * richer.quality
        return fairer.quality + (richer.quality - fairer.quality) * spare / (spare + lacking)

    def _bound_at(self, level: float) -> float:
        on_quality, on_measure, bound = self._half_planes()
        needed = on_measure * self._problem.sign * level
        if self._problem.is_per_quality:
            on_quality = on_quality + needed
        else:
            bound = bound - needed
        limits = on_quality > SLACK * on_measure  # a line that is nearly upright only adds noise
        return float((bound[limits] / on_quality[limits]).min(initial=self._problem.loose_bound))

    def _half_planes(self) -> Floats:
        return np.array(self._sums.half_planes).reshape(-1, 3).T


def _corners(height: Floats, slope: Floats, low: float, high: float) -> Floats:
    """Where two of the lines `height - slope * x` cross, between `low` and `high`."""
    with np.errstate(all="ignore"):
        crossings: Floats = np.subtract.outer(height, height) / np.subtract.outer(slope, slope)
    return crossings[(crossings > low) & (crossings < high)]


def _weights(fairer: Point, richer: Point) -> tuple[float, float]:
    """The weights on quality and on the measure under which both points are worth the same."""
    normal = max(fairer.measure - richer.measure, 0), richer.quality - fairer.quality
    return normal[0] / max(normal), normal[1] / max(normal)
