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

Function = TypeVar("Function", bound=Callable[..., object])

MOST_ENTRIES_UNCOMPILED = 5_000
"""The most entries, over all of its arrays, with which a call runs as plain Python."""
MOST_SECONDS_UNCOMPILED = 4.0
"""The time that one kernel may spend as plain Python: about what compiling a large one takes."""


def kernel(function: Function) -> Function:
    """Decorate a function that Numba is to compile once its work is large."""
    return cast(Function, _Kernel(cast(FunctionType, function)))


def clock() -> float:
    """Seconds, less those that this thread has spent compiling kernels, or running them without."""
    return time.perf_counter() - _thread.paused_seconds


class _Kernel:
    """A function that runs as machine code or as plain Python, whichever is done sooner."""

    def __init__(self, function: FunctionType) -> None:
        update_wrapper(self, function)
        self._function = function
        self._seconds_uncompiled = 0.0
        self._was_missing = False
        self.compiled = numba.njit(error_model="numpy", nogil=True)(function)
        if function is not self.compiled:  # under NUMBA_DISABLE_JIT, they are the same
            with suppress(RuntimeError):  # where no folder is writable
                self.compiled._cache = _ForgivingCache(function)

    @property
    def _numba_type_(self) -> object:
        """Numba's type for this kernel, by which another that is being compiled can call it."""
        return numba.typeof(self.compiled)

    def __call__(self, *arguments: object) -> object:
        is_small = _entries_in(arguments) <= MOST_ENTRIES_UNCOMPILED
        if not is_small or self._seconds_uncompiled > MOST_SECONDS_UNCOMPILED:
            return self.compiled(*arguments)
        if not self._was_missing or self.compiled.signatures:
            # Use machine code from memory or from the disk. `_Gate` stops any compilation.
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

    def run_uncompiled(self, *arguments: object) -> object:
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

    def _call_plain(self, *arguments: object) -> object:
        return self._plain(*arguments)


class _NumPy(threading.local):
    """NumPy for plain kernels, with random numbers apart from the user's and other threads'."""

    def __init__(self) -> None:
        vars(self).update(vars(np), random=np.random.RandomState())


def _entries_in(arguments: tuple[object, ...]) -> int:
    """The total size of the arrays among the arguments, and in tuples among them."""
    return sum(
        _entries_in(each) if isinstance(each, tuple) else getattr(each, "size", 0)
        for each in arguments
    )


def _as_numba_returns(result: object) -> object:
    """The result with Python's numbers in place of NumPy's, as compiled code returns it."""
    if isinstance(result, tuple):
        return tuple(map(_as_numba_returns, result))
    return result.item() if isinstance(result, np.generic) else result


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache on disk, in which a damaged or unwritable file is only a miss."""

    def load_overload(self, signature: object, context: object) -> object:
        try:
            # Before it looks, Numba spends most of a second on loading its own parts.
            if not self._cache_file._load_index():
                return None
            return super().load_overload(signature, context)
        except Exception:  # unpickling can raise any error
            with suppress(OSError):
                self.flush()  # or saving would stumble over the same file
            return None

    def save_overload(self, signature: object, result: object) -> None:
        with suppress(Exception):
            super().save_overload(signature, result)


class _NotCompiledError(Exception):
    """A small call found no machine code, and is not worth compiling for."""


class _Thread(threading.local):
    paused_seconds = 0.0
    pauses = 0
    may_compile = True


def _start_pause() -> None:
    """Stop this thread's clock. Pauses nest, and only the outermost counts."""
    _thread.pauses += 1
    if _thread.pauses == 1:
        _thread.paused_seconds -= time.perf_counter()


def _end_pause() -> None:
    _thread.pauses -= 1
    if _thread.pauses == 0:
        _thread.paused_seconds += time.perf_counter()


@contextmanager
def _pause() -> Iterator[None]:
    _start_pause()
    try:
        yield
    finally:
        _end_pause()


class _Stopwatch(event.Listener):  # type: ignore[misc]
    """Pauses the clock while Numba works on a kernel.

    Numba holds its compiler's lock, many times over, for all of that time.
    """

    def on_start(self, _: object) -> None:
        _start_pause()

    def on_end(self, _: object) -> None:
        _end_pause()


class _Gate(event.Listener):  # type: ignore[misc]
    """Stops a compilation that is not wanted, and tells the user of the first that goes ahead.

    Numba calls it once no machine code has been found on disk.
    """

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
