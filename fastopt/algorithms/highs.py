"""Building and running HiGHS directly, on the small models and the LPs of our own algorithms."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import highspy
import numpy as np

from fastopt.support.arrays import Floats, Ints, offsets_of
from fastopt.support.deadline import Deadline
from fastopt.support.errors import OutOfTimeError
from fastopt.support.interrupts import run_interruptibly

LARGEST_COST = 1e5
"""HiGHS takes costs near 1e-7 for zero, so the largest is lifted to this."""

# highspy has no types.
Highs: TypeAlias = Any
"""A `highspy.Highs`: one model, with its solver."""
ModelStatus: TypeAlias = Any
"""A `highspy.HighsModelStatus`."""

Numbers: TypeAlias = float | Floats | Ints
Block: TypeAlias = tuple[Ints, Ints, Numbers]
"""The row, the column and the coefficient of some entries."""


class Rows(NamedTuple):
    """A family of constraints, whose rows count from 0. One of the limits has an entry for each."""

    lower: Numbers
    upper: Numbers
    blocks: Sequence[Block]

    @classmethod
    def at_least(cls, limit: float, columns: Ints, amounts: Numbers) -> "Rows":
        """The single row `sum(amounts * columns) >= limit`."""
        return cls(np.array([limit]), np.inf, [(np.zeros_like(columns), columns, amounts)])


def linear_program(
    cost: Floats, lower: Numbers, upper: Numbers, families: Sequence[Rows], **options: object
) -> Highs:
    """A silent model that minimises the cost, with the families' rows one after another."""
    row_lower = []
    row_upper = []
    blocks = []
    n_rows = 0
    for family in families:
        low, high = np.broadcast_arrays(family.lower, family.upper)
        row_lower.append(low)
        row_upper.append(high)
        for row, column, entry in family.blocks:
            rows_in_model = n_rows + row.astype(np.int64)
            blocks.append((rows_in_model, column, np.broadcast_to(entry, len(row))))
        n_rows += len(low)

    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    # The rows start empty, and the entries come with the columns.
    highs.addRows(n_rows, np.concatenate(row_lower), np.concatenate(row_upper), 0, [], [], [])
    row, column, entry = map(np.concatenate, zip(*blocks, strict=True))
    order = np.argsort(column, kind="stable")
    starts = offsets_of(np.bincount(column, minlength=len(cost)))[:-1]
    column_lower = np.full(len(cost), lower, dtype=np.float64)
    column_upper = np.full(len(cost), upper, dtype=np.float64)
    highs.addCols(
        len(cost), cost, column_lower, column_upper, len(order), starts, row[order], entry[order]
    )
    return highs


def run_highs(highs: Highs, deadline: Deadline) -> ModelStatus | None:
    """Solve, and return the status. After None, HiGHS is still running and must not be touched."""
    if not highs.HandleUserInterrupt:
        highs.HandleUserInterrupt = True
    # HiGHS counts its time limit over all runs of a model.
    highs.setOptionValue("time_limit", highs.getRunTime() + deadline.remaining)
    if deadline.log:
        highs.setOptionValue("log_to_console", False)
        highs.setOptionValue("output_flag", True)
        highs.cbLogging.subscribe(lambda event: deadline.echo(event.message))
    try:
        run_interruptibly(
            partial(run_and_dismiss_workers, highs), highs.cancelSolve, deadline.remaining
        )
    except OutOfTimeError:
        return None
    return highs.getModelStatus()


def run_and_dismiss_workers(highs: Highs) -> object:
    """Run HiGHS with fresh workers, and end them afterwards.

    Otherwise it keeps a thread's first thread count, and on Windows idle workers can deadlock.
    """
    highspy.Highs.resetGlobalScheduler(False)
    try:
        return highspy.Highs.run(highs)
    finally:
        highspy.Highs.resetGlobalScheduler(False)
