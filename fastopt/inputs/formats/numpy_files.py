"""NumPy's .npy and .npz files, read without pickle."""

import io
import math
import tokenize
import zipfile
from typing import Any, TypeAlias

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from fastopt.inputs.formats.packing import ZIP_ERRORS, damaged
from fastopt.inputs.tables.table import listed
from fastopt.support import limits
from fastopt.support.errors import InputError

Array: TypeAlias = NDArray[np.generic]
Arrays: TypeAlias = Array | tuple[Array, Array]


def read_npy(data: bytes, origin: str) -> Array:
    stream = io.BytesIO(data)
    try:
        is_first_version = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, by_column, dtype = read_header(stream)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError) as error:
        raise damaged(origin, "NumPy", error) from None
    if dtype.hasobject:
        raise InputError(
            f"{origin}: the array holds pickled objects, which are never opened because they can "
            "run code. Save it with a dtype of numbers or text."
        )
    limits.check_cells(origin, math.prod(shape))
    try:
        values = np.frombuffer(data, dtype, math.prod(shape), offset=stream.tell())
        _check_text(values)
        return values.reshape(shape, order="F" if by_column else "C")
    except ValueError as error:
        raise damaged(origin, "NumPy", error) from None


def _check_text(values: NDArray[Any]) -> None:
    """Raise a ValueError if text holds invalid code points. NumPy itself does not check."""
    for name in values.dtype.names or ():
        _check_text(values[name])
    if values.dtype.kind == "U":
        values.astype(values.dtype.newbyteorder("<")).tobytes().decode("utf-32-le")


def read_npz(archive: zipfile.ZipFile, origin: str) -> Arrays:
    """One array, or the two of a recommender's ids and scores."""
    names = archive.namelist()
    if len(names) > 2:
        raise InputError(
            f"{origin}: holds the arrays {listed(name.removesuffix('.npy') for name in names)}. "
            "Save one matrix, or only ids and scores. Pass a SciPy matrix to load in Python."
        )
    try:
        members = [archive.read(name) for name in names]
    except ZIP_ERRORS as error:
        raise damaged(origin, "npz", error) from None
    arrays = [read_npy(member, origin) for member in members]
    if len(arrays) == 1:
        return arrays[0]
    first, second = arrays
    return first, second
