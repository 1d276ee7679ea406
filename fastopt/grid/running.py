"""A whole grid, into one table."""

import logging
from collections.abc import Iterable, Sequence
from contextlib import closing
from numbers import Real
from typing import Unpack

import pandas as pd

from fastopt.core.option_records import Playing, Timing
from fastopt.core.options import (
    DEFAULT_TOLERANCE,
    Format,
    RunOptions,
    Ties,
    checked,
    checked_weights,
)
from fastopt.core.settings import Settings
from fastopt.grid.ceilings import with_split_loss
from fastopt.grid.cell_store import CellStore
from fastopt.grid.cells import Cell, Shared, Sources, axis, cells_of, instances_by_name, seed_axis
from fastopt.grid.cluster import run_on_cluster
from fastopt.grid.limits import check_grid_size, check_workers
from fastopt.grid.local import available_cores, run_locally
from fastopt.grid.task import Figures, Task
from fastopt.output import check_table_path, write_table
from fastopt.reports.versions import versions
from fastopt.simulation.contenders import Choices, contenders_in, warn_of_objects
from fastopt.simulation.method_text import spelt
from fastopt.support.atomic import PathLike, expanded
from fastopt.support.errors import InputError
from fastopt.support.measure_table import MEASURES, USER_MEASURES
from fastopt.support.progress import track
from fastopt.support.wording import worded

# Every table has all of these, whichever methods ran and whichever of them failed.
_FIGURES = {
    "quality": "float64",
    "quality_gap": "float64",
    "variance": "float64",
    "worst_user": "string",
    "worst_fairness": "float64",
    "fair_status": "string",
    "short_lists": "Int64",
    "overbooked": "Int64",
    "status": "string",
    "route": "string",
    "objective": "float64",
    "bound": "float64",
    "objective_gap": "float64",
    "fair_ilp_status": "string",
    "seconds": "float64",
    **{measure.name: "float64" for measure in USER_MEASURES},
    "unused": "float64",
    "error": "string",
    "note": "string",
}
_CEILING_FIGURES = {"price_of_fairness": "float64", "avoidable_loss": "float64"}
_MATCHED_GAP_FIGURES = {
    "matched_gap": "float64",
    "matched_gap_bound": "float64",
    "matched_status": "string",
    "matched_route": "string",
}
_AXES = {"fairness_weight": "weights", "seed": "seeds"}
# Some tables have these columns, and a summary would take a parameter of such a name for them.
_RESERVED = {*RunOptions.__annotations__, *MEASURES, "parameters"} - {"queue_weight"}
_OBJECTS_ARE_COPIED = (
    "warning: one object serves several runs, so each starts from a copy of it, with any state "
    "that it has now. Give its class, which is made afresh for each run."
)

_log = logging.getLogger(__name__)


@checked
def bench(
    instances: Sources,
    methods: Choices | None = None,
    *,
    weights: Iterable[float] = (1.0,),
    seeds: Iterable[int] = (0,),
    generate: bool = False,
    ceiling: bool = False,
    matched_gap: bool = False,
    ties: Ties = "id",
    out: PathLike | None = None,
    format: Format = "csv",
    workers: int | None = None,
    scheduler: str | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """Run every instance with every method, weight and seed, and return a row for each.

    A cell that fails has its message in the column `error`, and the others go on.

    Args:
        instances: Built-in names, folders or instances, or a dict that gives them other names.
        methods: As in `compare`.
        weights: The fairness weights.
        seeds: The seeds of attendance, of every lot, and of generated instances.
        generate: Take the names as families of `fastopt.generate`, and make one for each seed.
        ceiling, matched_gap: As in `compare`. All methods share one solve of each ceiling.
        ties: With "random", each seed draws the order of users' equal ratings anew.
        out: A folder for the table and for each finished cell. A grid resumes from it.
        format: The format of that table: `csv`, `parquet` or `xlsx`.
        workers: How many local processes. By default one for each core.
        scheduler: The address of a Dask scheduler, whose workers take the place of local ones.
        tolerance: How near 0 fairness must be for a fair status to hold.
        options: As in `run`, and the same for every cell.
    """
    for option, plural in _AXES.items():
        if option in options:
            raise InputError(f"A grid takes no single {option}. Give {plural}=[...].")
    if workers is not None and scheduler is not None:
        raise InputError("A scheduler has its own workers. Leave out `workers` or `scheduler`.")
    check_workers(workers)
    path = None if out is None else expanded(out) / f"results.{format}"
    if path is not None:
        check_table_path(path)
    chosen = contenders_in(methods, is_timeline=True)
    weights = checked_weights("weight", axis("weights", weights))
    seeds = seed_axis(seeds)
    loaded = instances_by_name(instances, generate, options.get("top_n"))
    check_grid_size(len(loaded), len(chosen), len(weights), len(seeds))
    shared = Shared(
        timing=Timing.among(options),
        playing=Playing.among(options),
        solving=Settings.among(options),
        ties=ties,
        tolerance=tolerance,
        ceiling=ceiling,
        matched_gap=matched_gap,
    )
    cells = list(cells_of(loaded, chosen, weights, seeds, shared, are_usual=methods is None))
    warn_of_objects(chosen, len(cells) // len(chosen), _OBJECTS_ARE_COPIED)
    _note_idle_seeds(cells)
    store = CellStore(None if out is None else expanded(out) / "cells")
    finished = _finish(_distinct_tasks(cells), store, workers, scheduler, shared.playing.progress)
    table = _table(cells, finished, _figure_types(shared))
    if path is not None:
        write_table(table, path)
    return table


def _distinct_tasks(cells: Sequence[Cell]) -> list[Task]:
    tasks = {}
    for cell in cells:
        if cell.ceiling is not None:
            tasks[cell.ceiling.key] = cell.ceiling
        tasks[cell.task.key] = cell.task
    return list(tasks.values())


def _figure_types(shared: Shared) -> dict[str, str]:
    """The columns of results that this grid's table has, with their dtypes."""
    types = dict(_FIGURES)
    if shared.ceiling:
        types |= _CEILING_FIGURES
    if shared.matched_gap:
        types |= _MATCHED_GAP_FIGURES
    return types


def _note_idle_seeds(cells: Sequence[Cell]) -> None:
    """Warn of the methods that would give the same result at each of several seeds."""
    idle = dict.fromkeys(str(cell.place["method"]) for cell in cells if cell.is_seed_idle)
    if idle and len({cell.place["seed"] for cell in cells}) > 1:
        cure = worded("They act with `generate=True`, `attendance` or `ties='random'`.")
        _log.warning("The seeds cannot change the results of %s here. %s", ", ".join(idle), cure)


def _finish(
    tasks: Iterable[Task], store: CellStore, workers: int | None, scheduler: str | None, show: bool
) -> dict[str, Figures]:
    """Run the tasks that the store lacks, and return the figures of all, by their keys."""
    finished = {}
    missing = []
    for task in tasks:
        figures = store.get(task)
        if figures is None:
            missing.append(task)
        else:
            finished[task.key] = figures
    if finished and show:
        _log.warning(
            "Resuming: %d of %d runs are stored.", len(finished), len(finished) + len(missing)
        )
    if not missing:
        return finished
    if scheduler is None:
        results = run_locally(missing, workers or available_cores())
    else:
        results = run_on_cluster(missing, scheduler)
    with closing(results):
        for task, figures in track(results, "runs", len(missing), show):
            store.put(task, figures)
            finished[task.key] = figures
    return finished


def _table(
    cells: Sequence[Cell], finished: dict[str, Figures], figure_types: dict[str, str]
) -> pd.DataFrame:
    def figures_of(cell: Cell) -> Figures:
        run = finished[cell.task.key]
        return run if cell.ceiling is None else with_split_loss(run, finished[cell.ceiling.key])

    results = pd.DataFrame(map(figures_of, cells))
    settings = pd.DataFrame(cell.settings for cell in cells).astype({"attendance": "float64"})
    parts = [
        pd.DataFrame(cell.place for cell in cells),
        results.reindex(columns=list(figure_types)).astype(figure_types),
        settings.drop(columns="objective_gap"),  # The figure of that name shows it.
        results.reindex(columns=list(versions())).astype("string"),
    ]
    taken = {name for part in parts for name in part} | _RESERVED
    return pd.concat([*parts[:-1], _parameter_table(cells, taken), parts[-1]], axis="columns")


def _parameter_table(cells: Sequence[Cell], taken: set[object]) -> pd.DataFrame:
    """All of a method's parameters as one text, and a column for each, if any method has some."""
    rows = []
    for cell in cells:
        row: dict[str, object] = {"parameters": spelt(cell.parameters)} if cell.parameters else {}
        for name, value in cell.parameters.items():
            column = f"parameter_{name}" if name in taken else name
            row[column] = value if isinstance(value, Real) else str(value)
        rows.append(row)
    table = pd.DataFrame(rows, index=range(len(rows)))
    return table.astype(dict.fromkeys(table.select_dtypes(exclude="number"), "string"))
