"""The sequential kernels, and a clock that stands still while they are made ready.

Compiling a kernel takes seconds, and running a small case as plain Python a fraction of one. So a
kernel is compiled only once its work is large. It must compute the very same either way.
"""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, update_wrapper
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

MOST_ENTRIES_UNCOMPILED = 5_000
"""Over all arrays of one call."""
MOST_SECONDS_UNCOMPILED = 4.0
"""Over all calls of one kernel. That is about what compiling a large one takes."""


def kernel(function: Function) -> Function:
    return cast(Function, _Kernel(cast(FunctionType, function)))


def clock() -> float:
    """Seconds, less those that this thread has spent compiling kernels, or running them without."""
    return time.perf_counter() - _thread.paused_seconds


class _Kernel:
    def __init__(self, function: FunctionType) -> None:
        update_wrapper(self, function)
        self._function = function
        self._seconds_uncompiled = 0.0
        self._was_missing = False
        self.compiled = numba.njit(error_model="numpy", nogil=True)(function)
        if function is not self.compiled:  # as it is under NUMBA_DISABLE_JIT
            with suppress(RuntimeError):  # where no folder is writable
                self.compiled._cache = _ForgivingCache(function)

    @property
    def _numba_type_(self) -> Any:
        """By this, a kernel that is being compiled can call this one."""
        return numba.typeof(self.compiled)

    def __call__(self, *arguments: Any) -> Any:
        is_small = _entries_in(arguments) <= MOST_ENTRIES_UNCOMPILED
        if not is_small or self._seconds_uncompiled > MOST_SECONDS_UNCOMPILED:
            return self.compiled(*arguments)
        if not self._was_missing or self.compiled.signatures:
            try:
                _thread.may_compile = False
                return self.compiled(*arguments)
            except _NotCompiledError:
                self._was_missing = True
            finally:
                _thread.may_compile = True
        start = time.perf_counter()
        try:
            with _pause():
                return self.run_uncompiled(*arguments)
        finally:
            self._seconds_uncompiled += time.perf_counter() - start

    def run_uncompiled(self, *arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return _as_numba_returns(self._plain(*arguments))

    @cached_property
    def _plain(self) -> FunctionType:
        """The function, calling other kernels as plain Python too."""
        names = dict(self._function.__globals__)
        for name, value in names.items():
            if isinstance(value, _Kernel):
                names[name] = value._call_plain
        names["np"] = _NUMPY
        return FunctionType(self._function.__code__, names)

    def _call_plain(self, *arguments: Any) -> Any:
        return self._plain(*arguments)


class _NumPy(threading.local):
    """As a kernel sees it: with random numbers apart from the user's, and from other threads'."""

    def __init__(self) -> None:
        vars(self).update(vars(np), random=np.random.RandomState())


def _entries_in(arguments: tuple[Any, ...]) -> int:
    return sum(
        _entries_in(each) if isinstance(each, tuple) else getattr(each, "size", 0)
        for each in arguments
    )


def _as_numba_returns(result: Any) -> Any:
    if isinstance(result, tuple):
        return tuple(map(_as_numba_returns, result))
    return result.item() if isinstance(result, np.generic) else result


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A file that is damaged, or that cannot be written, is only a miss."""

    def load_overload(self, signature: object, context: object) -> object:
        try:
            # Before it looks, Numba spends most of a second on loading its own parts.
            is_any = self._cache_file._load_index()
            return super().load_overload(signature, context) if is_any else None
        except Exception:  # unpickling can raise any
            with suppress(OSError):
                self.flush()  # or saving would stumble over the same file
            return None

    def save_overload(self, signature: object, result: object) -> None:
        with suppress(Exception):
            super().save_overload(signature, result)


class _NotCompiledError(Exception):
    pass


class _Thread(threading.local):
    paused_seconds = 0.0
    pauses = 0
    may_compile = True


def _set_pause(change: int) -> None:
    """Pauses nest, and only the outermost counts."""
    was_paused = _thread.pauses > 0
    _thread.pauses = _thread.pauses + change
    if was_paused != (_thread.pauses > 0):
        _thread.paused_seconds -= change * time.perf_counter()


@contextmanager
def _pause() -> Iterator[None]:
    _set_pause(1)
    try:
        yield
    finally:
        _set_pause(-1)


class _Stopwatch(event.Listener):  # type: ignore[misc]
    """Numba holds its compiler's lock, many times over, for as long as it works on a kernel."""

    def on_start(self, _: object) -> None:
        _set_pause(1)

    def on_end(self, _: object) -> None:
        _set_pause(-1)


class _Gate(event.Listener):  # type: ignore[misc]
    """It hears of a compilation once no machine code has been found on disk."""

    has_told = False

    def on_start(self, started: Any) -> None:
        if not _thread.may_compile:
            raise _NotCompiledError
        is_ours = (started.data["dispatcher"].__module__ or "").startswith("fastopt.")
        if is_ours and not self.has_told and sys.stderr is not None and sys.stderr.isatty():
            self.has_told = True
            notice = "Note: Compiling fast code for data of this size. It is kept for later runs."
            print(f"\r{notice:<79}", file=sys.stderr)  # over a progress bar, if there is one

    def on_end(self, _: object) -> None:
        pass


_NUMPY = _NumPy()
_thread = _Thread()
event.register("numba:compiler_lock", _Stopwatch())
event.register("numba:compile", _Gate())
