"""Tasks on processes of this machine.

These are plain subprocesses. `multiprocessing` would run the user's script again in each of them,
and its pools give up on every task when one worker dies.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import suppress
from queue import SimpleQueue

import fastopt
from fastopt.grid.task import Figures, Results, Task, failure
from fastopt.support.errors import FastoptError

# A worker may have been killed through no fault of its task.
_ATTEMPTS = 2


def available_cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_locally(tasks: Sequence[Task], workers: int) -> Results:
    """Yield each task as it ends. Closing the generator kills the workers at once."""
    crew = [_Worker() for _ in range(min(workers, len(tasks)))]
    idle: SimpleQueue[_Worker] = SimpleQueue()
    for worker in crew:
        idle.put(worker)

    def on_idle_worker(task: Task) -> tuple[Task, Figures]:
        worker = idle.get()
        try:
            return task, worker.perform(task)
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(len(crew))
    try:
        pending = {threads.submit(on_idle_worker, task) for task in tasks}
        while pending:
            # Windows does not hear Ctrl-C during an endless wait.
            done, pending = wait(pending, timeout=0.2, return_when=FIRST_COMPLETED)
            for future in done:
                yield future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in crew:
            worker.dismiss()
        threads.shutdown()
        for worker in crew:
            worker.close()


class _Worker:
    """One process at a time, started when there is work and replaced when it dies."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._is_dismissed = False
        self._lock = threading.Lock()

    def perform(self, task: Task) -> Figures:
        """Run the task in the process. If that dies, try again in a new one."""
        for _ in range(_ATTEMPTS):
            process = self._live_process()
            assert process.stdin is not None
            assert process.stdout is not None
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                pickle.dump((task.instance, task.arguments, fastopt.__version__), process.stdin)
                process.stdin.flush()
                figures: Figures = pickle.load(process.stdout)
                return figures
            self.close()
        return failure(
            FastoptError(
                f"Its worker died {_ATTEMPTS} times, last with exit code {process.returncode}. "
                "If memory ran out, lower `workers`."
            )
        )

    def dismiss(self) -> None:
        """Kill the process from another thread, and see that no new one starts."""
        with self._lock:
            self._is_dismissed = True
            if self._process is not None:
                self._process.kill()

    def close(self) -> None:
        """Close the pipes, which ends a process that still lives, and collect its exit code."""
        if self._process is not None:
            with suppress(OSError), self._process:  # Leaving a Popen's context does both.
                pass
            self._process = None

    def _live_process(self) -> subprocess.Popen[bytes]:
        """The process, which is started if there is none."""
        with self._lock:
            if self._is_dismissed:
                raise FastoptError("The grid was stopped.")
            if self._process is None:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-m", "fastopt.grid.worker"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                    start_new_session=True,  # Ctrl-C is for the client alone to hear.
                )
            return self._process
