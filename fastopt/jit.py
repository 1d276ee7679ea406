"""Compilation of the sequential kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "nogil": True}


def kernel(function: Kernel) -> Kernel:
    """Compile on first call, and keep the machine code on disk where a folder is writable."""
    try:
        return cast(Kernel, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Kernel, numba.njit(**_OPTIONS)(function))
