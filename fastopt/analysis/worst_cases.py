"""The search for the small instance on which a method does worst, by simulated annealing."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Unpack

import numpy as np
import pandas as pd

from fastopt.analysis.annealing import Moves, State, annealed, reduced
from fastopt.analysis.comparison import compare
from fastopt.analysis.guarantees import BOUND_RATIO, guarantee_of
from fastopt.analysis.sketched import instance_of
from fastopt.analysis.solving import solve
from fastopt.core.attendance import Attendance
from fastopt.core.instance import Instance
from fastopt.core.option_records import Timing
from fastopt.core.options import Fill, Floor, MethodOptions, checked
from fastopt.core.settings import Settings
from fastopt.generators.sketches import Sketch, Sketcher
from fastopt.generators.timeline_sketches import TimelineSketch, TimelineSketcher
from fastopt.simulation.contenders import Choice, Contender, warn_of_objects
from fastopt.simulation.own_code import name_of
from fastopt.simulation.run_result import Run
from fastopt.support.column import Column
from fastopt.support.display import Displayed, ShownTable, View, counted
from fastopt.support.errors import InputError, check_choice, check_whole
from fastopt.support.limits import MAX_SEARCH_STEPS, MAX_SEARCHED_SIZE
from fastopt.support.measure_table import MEASURES, RANKING_MEASURES, Measure
from fastopt.support.progress import track

_RESTARTS = 5
_FEWEST = 3
_COLUMNS = (
    Column("user", "user"),
    Column("service", "service"),
    Column("capacity", "capacity", "d"),
    Column("rating", "rating", "g"),
    Column("rounds", "rounds", "d"),
    Column("share", "its share", "z.2f"),
    Column("best_share", "best share", "z.2f"),
)
_LEGEND = """\
share: of a user's rounds, those in which the method gave them the service.
best share: the same in the fair schedule of highest quality."""


@dataclass(frozen=True, eq=False, repr=False)
class WorstCase(Displayed):
    """The result of `worst_case`.

    Attributes:
        instance: The worst one found, less all that does not matter.
        value: The measure on it, as `compare` gives it with the same options.
        shares: For each user and service of their list: its capacity, the rating, the `share` of
            their rounds in which the method granted it, and the `best_share`, of the ceiling.
            For the lottery ratio of a fixed user set, that is the ceiling with a floor. A timeline
            has the `rounds` in which they list it, in place of the capacity and the rating.
        is_interrupted: Whether Ctrl-C ended the search early.
    """

    method: str
    measure: str
    rounds: int
    instance: Instance
    value: float
    shares: pd.DataFrame
    is_interrupted: bool
    notes: tuple[str, ...] = ()

    def _view(self) -> View:
        measure = MEASURES.get(self.measure, replace(BOUND_RATIO, name=self.measure))
        title = f"{self.method} at its worst: {measure.title} {self.value:{measure.summary_format}}"
        caution = "A search found this, so it is a lower bound on how bad the worst case is."
        below = [caution]
        if self.is_interrupted:
            below.append("The search was interrupted.")
        table = ShownTable(self.shares, "", _COLUMNS, below, [_LEGEND])
        return View(f"{title}, over {counted(self.rounds, 'round')}", [table], self.notes)


@checked
def worst_case(
    method: Choice = "f-fast",
    measure: str | Callable[[Run], float] = "avoidable_loss",
    *,
    rounds: int = 20,
    users: int = 6,
    services: int = 4,
    top_n: int = 3,
    attendance: float | None = None,
    fill: Fill = "spare",
    steps: int = 6000,
    seed: int = 0,
    progress: bool = False,
    vary: bool = False,
    **options: Unpack[MethodOptions],
) -> WorstCase:
    """Search for the small instance, with ratings from 1 to 5, on which a method does worst.

    Ctrl-C ends the search, and returns the worst so far.

    Args:
        method: As in `run`, or as a dict of one label and method.
        measure: A column of numbers in the table of `compare`. Or `bound_ratio`, the share of its
            proven bound that the method reaches. Or your function of a `Run`, higher when worse.
        rounds, attendance, fill: As in `compare`, which is always given its default seed.
        users, services, top_n: The size to search at. The result can be smaller.
        steps: How many instances to try.
        seed: Decides the search.
        progress: Show a progress bar on a terminal.
        vary: Search timelines, in which lists, capacities and who attends differ by round.
        options: For the built-in methods, as in `run`.

    >>> fastopt.worst_case("f-fast", rounds=6, users=3, services=3, steps=40).value > 0.1
    True
    """
    check_whole("The number of users (`users`)", users, 1, MAX_SEARCHED_SIZE)
    check_whole("The number of services (`services`)", services, 1, MAX_SEARCHED_SIZE)
    check_whole("The number of steps (`steps`)", steps, 1, MAX_SEARCH_STEPS)
    if vary and attendance is not None:
        raise InputError("With `vary` the search decides who attends. Leave out `attendance`.")
    contender = Contender.of(method)
    label = contender.label
    warn_of_objects([contender], runs=steps)
    timing = Timing(rounds=rounds, attendance=attendance)
    settings = contender.settings_alone(Settings(**options))
    aim, of_run = _aim_of(measure, contender, settings, timing, vary)

    def played(instance: Instance) -> tuple[float, Run]:
        comparison = compare(
            instance,
            [contender],
            rounds=rounds,
            attendance=attendance,
            fill=fill,
            ceiling=aim.option == "ceiling",
            matched_gap=aim.option == "matched_gap",
            objective_gap=aim.option == "objective_gap",
            keep_lists=callable(measure),
            **options,
        )
        run = comparison.runs[label]
        if of_run is not None:
            return float(of_run(run)), run
        if run.unused and aim.name not in comparison.table and aim.option is not None:
            return math.nan, run
        if aim.name not in comparison.table:
            raise InputError(f"compare gives {label} no {aim.title}. Choose another `measure`.")
        return float(comparison.table[aim.name].iloc[0]), run

    notes = set()

    @cache
    def badness(sketch: Sketch | TimelineSketch) -> float:
        value, run = played(instance_of(sketch, top_n))
        if run.unused and math.isnan(value):
            notes.add(
                f"Instances on which it left seats unused have no {aim.title}, and were passed "
                "over. The quality gap covers those too."
            )
        return -math.inf if math.isnan(value) else aim.sign * value

    rng = np.random.default_rng(seed)
    # Users who do not suffer dilute a loss, so the first walks are among few.
    sizes = np.linspace(np.minimum((users, services), _FEWEST), (users, services), _RESTARTS)
    sketchers = [Sketcher(int(size[0]), int(size[1]), top_n, rng) for size in sizes.round()]
    worst: Sketch | TimelineSketch
    if vary:
        of_timelines = [TimelineSketcher(each, rounds, rng) for each in sketchers]
        worst, is_interrupted = _search(of_timelines, badness, steps, rng, progress)
    else:
        worst, is_interrupted = _search(sketchers, badness, steps, rng, progress)
    instance = _described(instance_of(worst, top_n), label, aim, rounds, attendance)
    value, run = played(instance)
    if run.unused and math.isnan(value):
        raise InputError(
            f"{label} left seats unused on every instance tried, and so has no {aim.title}. "
            "Choose another `measure`, such as quality_gap."
        )
    shares = _shares(run, timing, aim.floor if attendance is None else "none")
    return WorstCase(label, aim.name, rounds, instance, value, shares, is_interrupted, tuple(notes))


def _aim_of(
    measure: str | Callable[[Run], float],
    contender: Contender,
    settings: Settings,
    timing: Timing,
    vary: bool,
) -> tuple[Measure, Callable[[Run], float] | None]:
    """The measure and, unless `compare` has a column for it, its value on a run."""
    if callable(measure):
        return Measure(name_of(measure)), measure
    check_choice("measure", measure, [*RANKING_MEASURES, BOUND_RATIO.name])
    if measure in RANKING_MEASURES:
        return RANKING_MEASURES[measure], None
    repeats = not vary and timing.attendance in (None, 1)
    guarantee = guarantee_of(contender, settings, repeats)
    return BOUND_RATIO, lambda run: guarantee.ratio(
        run, Attendance.of(run.instance, timing), settings
    )


def _search(
    walks: Sequence[Moves[State]],
    badness: Callable[[State], float],
    steps: int,
    rng: np.random.Generator,
    progress: bool,
) -> tuple[State, bool]:
    """The worst sketch found, and whether Ctrl-C ended the search."""
    worst = walks[0].drawn()
    badness(worst)  # so that there is a result to keep
    try:
        for sketch in track(annealed(walks, badness, steps, rng), "searching", steps, progress):
            worst = max(worst, sketch, key=badness)
        for smaller in reduced(worst, badness):
            worst = smaller
    except KeyboardInterrupt:
        return worst, True
    return worst, False


def _described(
    instance: Instance, label: str, aim: Measure, rounds: int, attendance: float | None
) -> Instance:
    turnout = "" if attendance is None else f" at {attendance:.0%} attendance"
    title = aim.title.removeprefix("worst ")
    description = (
        f"Made up: found by searching for the worst {title} of {label} over "
        f"{counted(rounds, 'round')}{turnout}."
    )
    return replace(instance, name="worst-case", description=description, notes=())


def _shares(run: Run, timing: Timing, floor: Floor) -> pd.DataFrame:
    instance = run.instance
    pair = ["user", "service"]
    best = solve(
        instance, "ceiling", rounds=timing.rounds, attendance=timing.attendance, floor=floor
    ).shares
    assert best is not None
    counts = run.pairs
    if instance.by_round is None:
        table = instance.ratings[[*pair, "rating"]].merge(instance.capacities, how="left")
    else:
        counts = counts.sort_values(pair, ignore_index=True)
        table = counts[pair].assign(rounds=counts["listed"])
    attended = np.maximum(counts["listed"].to_numpy(), 1)
    grants = best.groupby(pair)["share"].sum().reindex(table.set_index(pair).index, fill_value=0)
    best_share = grants.to_numpy() / (attended if "round" in best else 1)
    return table.assign(share=counts["granted"] / attended, best_share=best_share)
