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
        return cls(np.array([limit]), np.inf, [(0 * columns, columns, amounts)])


def linear_program(
    cost: Floats, lower: Numbers, upper: Numbers, families: Sequence[Rows], **options: object
) -> Any:
    """A silent model that minimises the cost, with the families' rows one after another."""
    limits = [np.broadcast_arrays(each.lower, each.upper) for each in families]
    firsts = offsets_of(np.array([len(low) for low, _ in limits]))
    blocks = [
        (first + row, column, np.broadcast_to(entry, len(row)))
        for first, each in zip(firsts, families, strict=False)
        for row, column, entry in each.blocks
    ]
    row, column, entry = map(np.concatenate, zip(*blocks, strict=True))
    order = np.argsort(column, kind="stable")
    starts = offsets_of(np.bincount(column, minlength=len(cost)))[:-1]
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    highs.addRows(firsts[-1], *map(np.concatenate, zip(*limits, strict=True)), 0, [], [], [])
    bounds = (np.full(len(cost), each, dtype=np.float64) for each in (lower, upper))
    highs.addCols(len(cost), cost, *bounds, len(order), starts, row[order], entry[order])
    return highs


def run_highs(highs: Any, deadline: Deadline) -> Any:
    """The model's status, or None where the solver was left behind and must not be touched."""
    if not highs.HandleUserInterrupt:
        highs.HandleUserInterrupt = True
    highs.setOptionValue("time_limit", highs.getRunTime() + deadline.remaining)  # which adds up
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


def run_and_dismiss_workers(highs: Any) -> object:
    """HiGHS keeps a thread's first thread count, and on Windows its idle workers can deadlock."""
    highspy.Highs.resetGlobalScheduler(False)
    try:
        return highspy.Highs.run(highs)
    finally:
        highspy.Highs.resetGlobalScheduler(False)
