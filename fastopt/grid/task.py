"""One run, in a form that can travel to another process, and what comes back."""

import pickle
from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import fastopt
from fastopt.algorithms.ceilings import shares_for
from fastopt.analysis.comparison import compare
from fastopt.core.attendance import Attendance
from fastopt.core.instance import Instance
from fastopt.core.option_records import Timing
from fastopt.exact.problems.many_rounds import timeline_of
from fastopt.reports.versions import versions
from fastopt.simulation.simulating import run
from fastopt.support.errors import FastoptError

Figures: TypeAlias = dict[str, Any]
"""A run's summary and the worker's versions, or else an `error`."""


@dataclass(frozen=True, eq=False)
class Task:
    """One run or one ceiling.

    Its parts are pickled ahead, so that failing to unpickle them is one more failed cell.
    """

    key: str
    instance: bytes
    arguments: bytes
    is_repeatable: bool
    """Whether `key` pins the result down. It cannot where the user's own code takes part."""


Results: TypeAlias = Generator[tuple[Task, Figures], None, None]
"""Each task with its figures, as it ends. Closing the generator stops the other tasks."""


def perform(instance: bytes, arguments: bytes, release: str) -> Figures:
    """Run a task on this machine, for a client that has that release of fastopt."""
    try:
        if release != fastopt.__version__:
            raise FastoptError(
                f"The worker has fastopt {fastopt.__version__}, and the client {release}. "
                "Install the same release on both."
            )
        # A copy made by `replace` has read-only arrays again.
        read_only = replace(pickle.loads(instance))
        return _figures(read_only, pickle.loads(arguments)) | versions()
    except Exception as error:
        return failure(error) | versions()


def _figures(instance: Instance, options: dict[str, Any]) -> Figures:
    """The figures of a run or, where the options name no method, of the ceiling."""
    if "method" not in options:
        attendance = Attendance.of(instance, Timing.among(options))
        return {"ceiling": shares_for(timeline_of(attendance)).bound}
    method = options.pop("method"), options.pop("parameters", {})
    tolerance = options.pop("tolerance")
    matched_gap = options.pop("matched_gap", False)
    if matched_gap or "constraints" in options:
        comparison = compare(
            instance,
            [method],
            ceiling=False,
            matched_gap=matched_gap,
            tolerance=tolerance,
            **options,
        )
        (result,) = comparison.runs.values()
        (row,) = comparison.table.to_dict("records")
        figures = {str(name): value for name, value in row.items()}
    else:
        result = run(instance, method, keep_lists=False, **options)
        figures = result.summary(tolerance)
    return figures | {
        "ilp_quality": result.ilp_quality,
        "note": " ".join(result.notes_of_method) or None,
    }


def failure(error: BaseException) -> Figures:
    """The figures of a task that failed. An error that is not fastopt's own shows its type."""
    if isinstance(error, FastoptError):
        return {"error": str(error)}
    return {"error": f"{type(error).__name__}: {error}"}
