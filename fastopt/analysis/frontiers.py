"""The best quality at each level of fairness, with the methods placed on it."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Literal, Unpack

import pandas as pd

from fastopt.algorithms.ceilings import shares_for
from fastopt.analysis.landmarks import MARK_COLUMNS, constraints_met, marks_on
from fastopt.analysis.tracing import trace_measure, trace_variance
from fastopt.analysis.tradeoff import NO_MATCHED_GAP, Horizons
from fastopt.core.attendance import Attendance
from fastopt.core.instance import Instance
from fastopt.core.option_records import Keeping, Playing, Timing
from fastopt.core.options import (
    ColumnNames,
    Groups,
    KeepingOptions,
    OwnMeasure,
    checked_weights,
    checked_with,
)
from fastopt.core.plan import Plan
from fastopt.core.proof import Status
from fastopt.core.settings import Settings
from fastopt.exact.problems.long_run import LongRun
from fastopt.exact.problems.many_rounds import timeline_of
from fastopt.inputs import InstanceSource, as_instance
from fastopt.inputs.groups import read_groups
from fastopt.inputs.tables.reading import Reading
from fastopt.reports import explorer, plots
from fastopt.reports.html_page import check_report_path
from fastopt.simulation.contenders import Choices, with_time_to_plan
from fastopt.simulation.method_table import LOOKS
from fastopt.simulation.run_result import notes_of_methods
from fastopt.simulation.simulating import run_all
from fastopt.simulation.summaries import MATCHED_LEGEND, heading_of
from fastopt.support.atomic import PathLike
from fastopt.support.column import Column
from fastopt.support.display import Displayed, ShownTable, View, ceiling_note, counted, with_ranges
from fastopt.support.errors import InputError, check_choice, check_whole
from fastopt.support.limits import MAX_CAPS
from fastopt.support.measure_table import LONG_RUN_MEASURES, MEASURES, VARIANCE, MeasureName

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from plotly.graph_objects import Figure

_log = logging.getLogger(__name__)

_METHODS = "planned,f-fast,greedy,random"
_LOOKS = {
    **LOOKS,
    "leximin": {"color": "#000000", "marker": "*"},
    "nash": {"color": "#000000", "marker": "P"},
}
_WEIGHTS = (0.003, 0.03, 0.3, 3, 100)
_CAPS = 6
_SECONDS_PER_POINT = 2
_UNCONSTRAINED = "The methods and the ceiling do not keep to the constraints, so may lie above."
_MEETS = Column("meets_constraints", "meets constraints")
_ROUNDS_MET = Column("rounds_met", "in rounds", ".0f")
_POINTS = (
    Column("quality", "quality", ",.3f"),
    Column("quality_bound", "at most", ",.3f"),
    Column("status", "status"),
    Column("weight", "by weight", "g"),
    Column("cap", "by cap", ".3g"),
)


@dataclass(frozen=True, eq=False, repr=False)
class Frontier(Displayed):
    """The trade-off between quality and one measure of fairness.

    Attributes:
        points: The undominated plans, fairest first, each with its level, quality and status. No
            plan that is as fair has more than `quality_bound`. For the variance, a point also has
            the weight or cap of its solve. For the other measures, `line_gap` is the
            most by which the curve can lie above the line to the next point, as a share.
        methods: Each method's quality, variance, level and matched gap. Under constraints, also
            whether its run `meets_constraints`, without which it has no gap, and `rounds_met`.
        unmet_caps: The caps for which no schedule was found, with the status of each.
        ceiling: The highest quality at the best possible Top-N Fairness.
        debt: The ceiling's sum of `T_i * |F_i|`. Above 0, perfect fairness is out of reach.
        notes: On what the points leave out or do not follow.
        measure: The name of the measure.
    """

    instance: Instance
    rounds: int
    points: pd.DataFrame
    methods: pd.DataFrame
    unmet_caps: pd.DataFrame
    ceiling: float
    debt: float = 0.0
    notes: tuple[str, ...] = ()
    measure: str = "variance"
    _axis: plots.Axis = plots.VARIANCE
    _plans: Sequence[Plan] = ()
    _has_lines: bool = False
    _find_marks: Callable[[], pd.DataFrame] | None = None

    @cached_property
    def marks(self) -> pd.DataFrame:
        """`leximin` and `nash`, each with its level, quality and status, solved on first use.

        There are none past 5,000 possible grants, nor for the variance under constraints.
        """
        return (
            pd.DataFrame(columns=MARK_COLUMNS) if self._find_marks is None else self._find_marks()
        )

    def __getstate__(self) -> dict[str, object]:
        """What finds the marks holds the user's functions, which may not be picklable."""
        return vars(self) | {"marks": self.marks, "_find_marks": None}

    @property
    def _placed(self) -> pd.DataFrame:
        """The methods, and the marks that are proven."""
        proven = self.marks[self.marks["status"] == "optimal"].drop(columns="status")
        proven = proven[~proven["method"].isin(self.methods["method"])]
        return pd.concat([self.methods, proven], ignore_index=True) if len(proven) else self.methods

    def shares(self, point: int) -> pd.DataFrame:
        """The plan in this row of `points`, for `follow`: user, service, and share of rounds."""
        if point not in range(-(count := len(self._plans)), count):
            raise InputError(f"There is no point {point!r}. Give a row from 0 to {count - 1}.")
        return self._plans[int(point)].shares()

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw quality against the measure, and return the axes."""
        title = f"{self.instance.name}, {counted(self.rounds, 'round')}"
        ceiling = self.ceiling if self._shows_ceiling else None
        curve = plots.Curve(self.points, self._has_lines)
        return plots.trade_off(curve, self._placed, title, _LOOKS, ceiling, ax, self._axis)

    def explore(self) -> "Figure":
        """A Plotly figure whose slider shows how every user fares at each point.

        It needs the extra `explore`, and no running kernel.
        """
        return explorer.figure_of(self._explored)

    def report(self, path: PathLike) -> None:
        """Write `explore` and the tables as one HTML page that works offline."""
        check_report_path(path, "explore")
        explorer.page_of(self._explored, self._view()).save(path)

    @property
    def _shows_ceiling(self) -> bool:
        """The ceiling is about Top-N Fairness, and bounds no other measure's curve."""
        return self.measure in MEASURES and MEASURES[self.measure].is_of_top_n_fairness

    @property
    def _explored(self) -> explorer.Explored:
        title = heading_of(self.instance, self.rounds)
        return explorer.Explored(
            title, self._axis, self.points, self._plans, self._placed, _LOOKS, self._has_lines
        )

    def _view(self) -> View:
        unmet = self.unmet_caps.to_dict("records")
        below = [f"No schedule under the cap {each['cap']:g}: {each['status']}." for each in unmet]
        if self._shows_ceiling:
            below.append(ceiling_note(self.ceiling, self.debt))
        level = Column("variance", "variance", "z.6f")
        legend = MATCHED_LEGEND
        lines = []
        if self._axis != plots.VARIANCE:
            level = Column("level", "level", "z.6f")
            legend = legend.replace("variance", "level")
            lines.append(f"level: {self._axis.label}, in the long run.")
        if "line_gap" in self.points and len(self.points) > 1:
            widest = self.points["line_gap"].max()
            lines.append(f"The curve lies at most {widest:.3%} above the lines between the points.")
        gap = Column("matched_gap", "matched gap", ">")
        placed = Column("method", "method"), level, _POINTS[0], gap, _MEETS, _ROUNDS_MET
        tables = [
            ShownTable(self.points, "", (level, *_POINTS), lines),
            ShownTable(with_ranges(self.methods), "", placed, below, [legend]),
        ]
        return View(heading_of(self.instance, self.rounds), tables, self.notes)


@checked_with(time_limit=_SECONDS_PER_POINT)
def frontier(
    instance: InstanceSource,
    methods: Choices | None = None,
    *,
    measure: Literal["variance"] | MeasureName | OwnMeasure = "variance",
    groups: "Groups | None" = None,
    columns: ColumnNames | None = None,
    weights: Iterable[float] | None = None,
    caps: Iterable[float] | int = _CAPS,
    **options: Unpack[KeepingOptions],
) -> Frontier:
    """Map quality against a measure of fairness, and place methods on the map.

    Args:
        instance: The data from `load`, or a built-in name.
        methods: As in `compare`. By default planned, f-fast, greedy and random.
        measure: The variance, for schedules of `horizon` with the attendance known in hindsight.
            Or one that `long-run` takes, your own function included, for shares of the rounds.
        groups, columns: As in `solve`. `explore` shows the groups under any measure.
        weights: For the variance, the fairness weights. By default five, from 0.003 to 100.
        caps: Caps on the variance, which reach points that no weight does. A whole number asks
            for that many, spread over the range. Each method's own variance is a cap too.
        options: As in `run`, but `constraints` hold for the points and not for the methods, and
            `time_limit` is 2 seconds a point by default. For a measure of `long-run`, the solves
            share the time of 50 points, and trace the curve to within `gap`, by default 0.02%.

    >>> points = fastopt.frontier("four-diners", "f-fast", rounds=2, weights=[0], caps=0).points
    >>> points["quality"].round(2).tolist()
    [3.23, 3.47]
    """
    instance = as_instance(instance, options.get("top_n"), columns)
    reading = Reading(columns=columns)
    attendance = Attendance.of(instance, Timing.among(options))
    settings = Settings.among(options)
    members = None if groups is None else read_groups(groups, instance.user_ids, reading)
    if not callable(measure):
        check_choice("measure (`measure`)", measure, [VARIANCE.name, *LONG_RUN_MEASURES])
    problem = None
    if measure != VARIANCE.name:
        problem = LongRun.on(attendance, measure, None, members, settings)
    if isinstance(caps, Iterable):
        caps = checked_weights("cap", caps)
    else:
        check_whole("The number of caps", caps, at_least=0, at_most=MAX_CAPS)
    if problem is not None and (weights is not None or caps != _CAPS):
        raise InputError(
            "Only the variance takes `weights` and `caps`. For more points, lower `gap`."
        )
    weights = checked_weights("weight", _WEIGHTS if weights is None else weights)

    timeline = timeline_of(attendance)
    ceiling = shares_for(timeline)
    shared = replace(settings, constraints=None)
    playing = Playing.among(options)
    keeping = replace(
        Keeping.among(options),
        keep_grants=settings.constraints is not None or not attendance.is_fixed,
    )
    contenders = with_time_to_plan(_METHODS if methods is None else methods)
    entrants = [(each, each.settings_beside(shared)) for each in contenders]
    runs = run_all(attendance, entrants, playing, keeping, is_labelled=True)
    if problem is None:
        horizons = Horizons(timeline, ceiling, shared, runs, settings.constraints)
        traced = trace_variance(horizons, runs, weights, caps, playing.progress)
    else:
        traced = trace_measure(problem, settings, runs, playing.progress)

    placed = [
        {"method": run.method, "quality": run.quality, "variance": run.variance} | matched
        for run, matched in zip(runs, traced.matched, strict=True)
    ]
    notes = (*reading.notes, *notes_of_methods(runs), *traced.notes)
    if settings.constraints is not None:
        notes += (_UNCONSTRAINED,)
        for row, met in zip(
            placed, constraints_met(runs, timeline, problem, settings), strict=True
        ):
            row |= met
            if not met["meets_constraints"] and row["matched_status"] != Status.INFEASIBLE:
                row |= NO_MATCHED_GAP
    for note in notes:
        _log.warning(note)
    return Frontier(
        attendance.instance,
        attendance.rounds,
        traced.points,
        pd.DataFrame(placed),
        traced.unmet_caps,
        ceiling.bound,
        ceiling.debt or 0.0,
        notes,
        VARIANCE.name if problem is None else problem.measure_name,
        plots.VARIANCE if problem is None else plots.Axis.of(problem.measure_name, problem.sign),
        [*map(partial(Plan, timeline, groups=members), traced.counts)],
        traced.has_lines,
        partial(marks_on, timeline, problem, settings),
    )
