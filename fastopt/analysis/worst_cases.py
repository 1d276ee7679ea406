"""The search for the small instance on which a method does worst, by simulated annealing."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Unpack

import numpy as np
import pandas as pd

from fastopt.analysis.comparison import compare
from fastopt.analysis.solving import solve
from fastopt.core.instance import Instance
from fastopt.core.option_records import Timing
from fastopt.core.options import Fill, Floor, SolverOptions, checked
from fastopt.generators.sketches import Sketch, Sketcher
from fastopt.inputs.building import build_instance
from fastopt.simulation.contenders import Choice, name_of
from fastopt.simulation.run_result import Run
from fastopt.support.column import Column
from fastopt.support.display import Displayed, ShownTable, View, counted
from fastopt.support.errors import InputError, check_whole
from fastopt.support.limits import MAX_SEARCH_STEPS, MAX_SEARCHED_SIZE
from fastopt.support.measure_table import Measure, ranking_measure
from fastopt.support.progress import track

_RESTARTS = 5
_FEWEST = 3
_HEAT = 0.05  # the share of the best value that a first step may readily give up
_SAME = 1e-9
_COLUMNS = (
    Column("user", "user"),
    Column("service", "service"),
    Column("capacity", "capacity", "d"),
    Column("rating", "rating", "g"),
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
            For the lottery ratio of a fixed user set, that is the ceiling with a floor.
        is_interrupted: Whether Ctrl-C ended the search early.
    """

    method: str
    measure: str
    rounds: int
    instance: Instance
    value: float
    shares: pd.DataFrame
    is_interrupted: bool

    def _view(self) -> View:
        measure = ranking_measure(self.measure)
        title = f"{self.method} at its worst: {measure.title} {self.value:{measure.summary_format}}"
        caution = "A search found this, so it is a lower bound on how bad the worst case is."
        below = [caution]
        if self.is_interrupted:
            below.append("The search was interrupted.")
        table = ShownTable(self.shares, "", _COLUMNS, below, [_LEGEND])
        return View(f"{title}, over {counted(self.rounds, 'round')}", [table])


@checked
def worst_case(
    method: Choice = "f-fast",
    measure: str = "avoidable_loss",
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
    **options: Unpack[SolverOptions],
) -> WorstCase:
    """Search for the small instance, with ratings from 1 to 5, on which a method does worst.

    Ctrl-C ends the search, and returns the worst so far.

    Args:
        method: A method's name, or your own function.
        measure: A column of numbers in the table of `compare`.
        rounds, attendance, fill: As in `compare`, which is always given its default seed.
        users, services, top_n: The size to search at. The result can be smaller.
        steps: How many instances to try.
        seed: Decides the search.
        progress: Show a progress bar on a terminal.
        options: For exact methods, as in `solve`.

    >>> fastopt.worst_case("f-fast", rounds=6, users=3, services=3, steps=40).value > 0.1
    True
    """
    check_whole("The number of users (`users`)", users, 1, MAX_SEARCHED_SIZE)
    check_whole("The number of services (`services`)", services, 1, MAX_SEARCHED_SIZE)
    check_whole("The number of steps (`steps`)", steps, 1, MAX_SEARCH_STEPS)
    aim = ranking_measure(measure)
    label = name_of(method)
    timing = Timing(rounds=rounds, attendance=attendance)

    def played(instance: Instance) -> tuple[float, Run]:
        comparison = compare(
            instance,
            [method],
            rounds=rounds,
            attendance=attendance,
            fill=fill,
            ceiling=aim.option == "ceiling",
            matched_gap=aim.option == "matched_gap",
            objective_gap=aim.option == "objective_gap",
            **options,
        )
        if measure not in comparison.table:
            raise InputError(f"compare gives {label} no {aim.title}. Choose another `measure`.")
        return float(comparison.table[measure].iloc[0]), comparison.runs[label]

    @cache
    def badness(sketch: Sketch) -> float:
        value, _ = played(_instance_of(sketch, top_n))
        return -math.inf if math.isnan(value) else aim.sign * value

    rng = np.random.default_rng(seed)
    # Users who do not suffer dilute a loss, so the first walks are among few.
    sizes = np.linspace(np.minimum((users, services), _FEWEST), (users, services), _RESTARTS)
    sketchers = [Sketcher(int(size[0]), int(size[1]), top_n, rng) for size in sizes.round()]
    worst = sketchers[0].drawn()
    is_interrupted = False
    badness(worst)  # so that there is a result to keep
    try:
        for sketch in track(
            _annealed(sketchers, badness, steps, rng), "searching", steps, progress
        ):
            worst = max(worst, sketch, key=badness)
        floor = badness(worst) - _SAME
        while smaller := next((x for x in worst.smaller() if badness(x) >= floor), None):
            worst = smaller
    except KeyboardInterrupt:
        is_interrupted = True
    instance = _described(_instance_of(worst, top_n), label, aim, rounds, attendance)
    value, run = played(instance)
    shares = _shares(run, timing, aim.floor if attendance is None else "none")
    return WorstCase(label, measure, rounds, instance, value, shares, is_interrupted)


def _annealed(
    sketchers: list[Sketcher],
    badness: Callable[[Sketch], float],
    steps: int,
    rng: np.random.Generator,
) -> Iterator[Sketch]:
    """Where the walk stands after each step. It starts afresh with each sketcher."""
    length = math.ceil(steps / len(sketchers))
    for step in range(steps):
        sketcher = sketchers[step // length]
        if step % length == 0:
            current = sketcher.drawn()
            scale = 0.0
        elif math.isfinite(now := badness(current)):
            scale = max(scale, abs(now))
            temperature = _HEAT * scale * (1 - step % length / length)
            near = sketcher.near(current)
            current = near if badness(near) >= now - temperature * rng.exponential() else current
        else:
            current = sketcher.drawn()
        yield current


def _instance_of(sketch: Sketch, top_n: int) -> Instance:
    rows = [
        (user, service, rating, rank)
        for user, own in enumerate(sketch.lists)
        for rank, (service, rating) in enumerate(zip(*own, strict=True), 1)
    ]
    user, service, rating, rank = np.array(rows).T
    wanted, service = np.unique(service, return_inverse=True)
    ids = _ids("u", len(sketch.lists)), _ids("s", len(wanted))
    capacity = np.array(sketch.capacity)[wanted]
    return build_instance(*ids, user, service, rating, capacity, rank=rank, top_n=top_n)


def _ids(letter: str, count: int) -> list[str]:
    return [f"{letter}{number:0{len(str(count))}}" for number in range(1, count + 1)]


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
    counts = run.history.counts
    pair = ["user", "service"]
    best = solve(
        instance, "ceiling", rounds=timing.rounds, attendance=timing.attendance, floor=floor
    ).shares
    assert best is not None
    table = instance.ratings[[*pair, "rating"]].merge(instance.capacities, how="left")
    attended = np.maximum(counts.listed, 1)
    grants = best.groupby(pair)["share"].sum().reindex(table.set_index(pair).index, fill_value=0)
    best_share = grants.to_numpy() / (attended if "round" in best else 1)
    return table.assign(share=counts.granted / attended, best_share=best_share)
