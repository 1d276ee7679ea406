"""Ratings in arrays: a dense or sparse matrix, or a recommender's top k as ids and scores."""

import math
from collections.abc import Iterable
from typing import Any, Protocol, TypeGuard

import numpy as np
from numpy.typing import NDArray

from fastopt.inputs.ratings.scores import PADDING_ID, PADDING_SCORE, Scores
from fastopt.inputs.sources import table_of
from fastopt.inputs.tables.ids import IdColumn, read_ids
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.table import Table
from fastopt.support import limits
from fastopt.support.arrays import Floats, Ints
from fastopt.support.display import counted
from fastopt.support.errors import InputError


class SparseMatrix(Protocol):
    """A SciPy sparse matrix, described so that SciPy need not be installed."""

    def tocoo(self, copy: bool) -> Any: ...


def read_array(
    matrix: Any,
    origin: str,
    user_ids: Iterable[object] | None,
    service_ids: Iterable[object] | None,
    reading: Reading,
) -> Scores:
    """A dense matrix with NaN for unrated, or a sparse one, of which the stored entries count."""
    if hasattr(matrix, "tocoo") and matrix.ndim == 2:
        limits.check_pairs(origin, max(matrix.nnz, *matrix.shape))
        entries = matrix.tocoo(copy=True)
        entries.sum_duplicates()
        shape = entries.shape
        row = entries.row
        column = entries.col
        ratings = entries.data
    else:
        values = _dense(matrix, origin)
        row, column = rated_cells(values, origin)
        shape = values.shape
        ratings = values[row, column]
    users = axis_ids("user_ids", user_ids, shape[0], reading).take(row)
    services = axis_ids("service_ids", service_ids, shape[1], reading).take(column)
    source = Table(origin, [], [], reading)
    return Scores(source, users, services, ratings.astype(np.float64), row=row, is_matrix=True)


def is_top_k(source: object) -> TypeGuard[tuple[object, object]]:
    """Whether this is two arrays, and not a matrix of two rows written out as a tuple."""
    if not isinstance(source, tuple) or len(source) != 2:
        return False
    first = source[0]
    if isinstance(first, list | tuple) and first and np.ndim(first[0]) > 0:
        return True
    return getattr(first, "ndim", 0) > 0


def read_top_k(
    arrays: Iterable[object],
    origin: str,
    user_ids: Iterable[object] | None,
    service_ids: Iterable[object] | None,
    reading: Reading,
) -> Scores:
    """Read an array of ids and one of scores, in either order: the scores are the floats.

    With `service_ids`, the ids are positions among those.
    """
    ids, scores = _ids_and_scores(arrays, origin)
    source = Table(origin, [], [], reading)
    is_scored = ~(np.isnan(scores) | (scores.astype(np.float64) <= PADDING_SCORE))
    is_scored &= ids != (int(PADDING_ID) if ids.dtype.kind in "iuO" else PADDING_ID)
    if ids.dtype.kind in "iu":  # where N exceeds the catalogue, implicit ends a row with zeros
        is_zero = (ids == 0) & (scores == 0)
        is_trailing_zero = np.logical_and.accumulate(is_zero[:, ::-1], axis=1)[:, ::-1]
        is_scored &= ~is_trailing_zero
    row = np.nonzero(is_scored)[0]
    if len(row) < ids.size:
        source.note(f"skipped {counted(ids.size - len(row), 'NaN or padding score')}.")
    users = axis_ids("user_ids", user_ids, len(ids), reading).take(row)
    if service_ids is None:
        services = read_ids(table_of(origin, [("ids", ids[is_scored])], reading), 0)
        if services.blank.any():
            raise source.fault("a score has no id. Fill it in.", row[services.blank.argmax()])
    else:
        given = list(service_ids)
        _check_positions(source, ids, len(given))
        services = axis_ids("service_ids", given, len(given), reading).take(ids[is_scored])
    rating = scores[is_scored].astype(np.float64)
    return Scores(source, users, services, rating, row=row, is_matrix=service_ids is not None)


def _ids_and_scores(arrays: Iterable[object], origin: str) -> tuple[NDArray[Any], NDArray[Any]]:
    cure = "Give two arrays of shape users x k: ids as integers or text, and scores as floats."
    try:
        first, second = (np.atleast_2d(np.asarray(array)) for array in arrays)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{origin}: cannot read the two arrays ({error}). {cure}") from None
    if first.shape != second.shape or first.ndim != 2:
        raise InputError(f"{origin}: the shapes are {first.shape} and {second.shape}. {cure}")
    if (first.dtype.kind == "f") == (second.dtype.kind == "f"):
        raise InputError(
            f"{origin}: cannot tell the ids from the scores in {first.dtype} and {second.dtype}. "
            + cure
        )
    limits.check_pairs(origin, first.size)
    return (second, first) if first.dtype.kind == "f" else (first, second)


def _check_positions(source: Table, ids: NDArray[Any], services: int) -> None:
    if ids.dtype.kind not in "iu":
        raise source.fault("service_ids names the numbers in an array of ids. Leave it out.")
    outside = np.argwhere((ids < int(PADDING_ID)) | (ids >= services))
    if len(outside):
        raise source.fault(
            f"the id {ids[tuple(outside[0])]} is no position among the {services:,} service_ids. "
            "Give an id for each of the model's items.",
            outside[0, 0],
        )


def rated_cells(values: Floats, origin: str) -> tuple[Ints, ...]:
    rated = ~np.isnan(values)
    limits.check_pairs(origin, int(np.count_nonzero(rated)))
    return np.nonzero(rated)


def _dense(matrix: object, origin: str) -> Floats:
    limits.check_cells(origin, math.prod(getattr(matrix, "shape", ())))
    cure = "Give a path, a DataFrame, or a matrix of numbers with users down and services across."
    try:
        values = np.ma.filled(np.ma.asarray(matrix, dtype=np.float64), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"Cannot read ratings from this {type(matrix).__name__}. {cure}") from None
    if values.ndim != 2:
        raise InputError(
            f"{origin}: the array has {counted(values.ndim, 'dimension')}, not 2. {cure}"
        )
    return np.asarray(values)


def axis_ids(what: str, ids: Iterable[object] | None, size: int, reading: Reading) -> IdColumn:
    given = list(range(size) if ids is None else ids)
    column = read_ids(table_of(what, [(what, given)], reading), 0)
    if not len(given) == len(column.ids) == size:
        raise InputError(
            f"{what} holds {counted(len(column.ids), 'distinct id')} in {len(given):,} entries, "
            f"but the matrix needs {size:,}. Give each its own id."
        )
    return column
