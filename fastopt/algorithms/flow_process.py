"""Min-cost flows in a process that can be killed at the time limit. It waits for the next flow."""

import atexit
import os
import pickle
import sys
from contextlib import suppress
from subprocess import DEVNULL, PIPE, Popen
from typing import TypeAlias

from fastopt.algorithms import flow_solver
from fastopt.support.arrays import Ints
from fastopt.support.deadline import Deadline
from fastopt.support.errors import OutOfTimeError
from fastopt.support.interrupts import run_interruptibly

_Arguments: TypeAlias = tuple[Ints, Ints, Ints, Ints, Ints, bool]
"""The arguments of `flow_solver.solve`."""

_idle: list[Popen[bytes]] = []


def solve_apart(arguments: _Arguments, deadline: Deadline) -> Ints | str:
    """Run `flow_solver.solve` in another process, and raise `OutOfTimeError` at the deadline."""
    if not deadline.remaining:
        raise OutOfTimeError
    process = _take_process()
    try:
        seconds = deadline.remaining
        flow = run_interruptibly(lambda: _ask(process, arguments), process.kill, seconds, grace=0)
    except BaseException:
        _end(process)
        raise
    _idle.append(process)
    return flow


def _take_process() -> Popen[bytes]:
    """An idle process that is still alive, or else a new one."""
    with suppress(IndexError):  # once none is idle; another thread may take the last at any time
        while True:
            process = _idle.pop()
            if process.poll() is None:
                return process
            _end(process)  # which has died, as after a Ctrl-C in the terminal
    return Popen(
        [sys.executable, "-P", flow_solver.__file__], stdin=PIPE, stdout=PIPE, stderr=DEVNULL
    )


def _ask(process: Popen[bytes], arguments: _Arguments) -> Ints | str:
    assert process.stdin is not None
    assert process.stdout is not None
    try:
        pickle.dump(arguments, process.stdin, protocol=4)
        process.stdin.flush()
        flow: Ints | str = pickle.load(process.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        return f"exit code {process.wait()}"
    return flow


def _end(process: Popen[bytes]) -> None:
    with suppress(OSError), process:
        process.kill()


@atexit.register
def _end_all() -> None:
    while _idle:
        _end(_idle.pop())


if sys.platform != "win32":  # a forked child must not share its parent's pipes
    os.register_at_fork(after_in_child=_idle.clear)
