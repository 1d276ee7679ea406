"""Tasks on the workers of a Dask scheduler. The data travels with them: no files are shared."""

import logging
import warnings
from collections.abc import Sequence
from concurrent.futures import CancelledError
from typing import Any

import fastopt
from fastopt.grid.task import Figures, Results, Task, failure, perform
from fastopt.support.errors import FastoptError, InputError, import_extra

CONNECT_SECONDS = 10.0

_log = logging.getLogger(__name__)


def run_on_cluster(tasks: Sequence[Task], address: str) -> Results:
    """Yield each task as it ends. Closing the generator withdraws those that have not started."""
    distributed = import_extra("distributed", "cluster", "`scheduler`")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r}: {error}. "
            "Give the address that `dask scheduler` prints, or leave out `scheduler`."
        ) from error
    with client:
        if not client.nthreads():
            _log.warning("The scheduler at %s has no workers yet. Waiting for one.", address)
        task_of = _submit(client, tasks)
        for future in distributed.as_completed(task_of, loop=client.loop):
            yield task_of[future], _figures_of(future, address)


def _submit(client: Any, tasks: Sequence[Task]) -> dict[Any, Task]:
    """Send the tasks to the scheduler, and return the task of each future."""
    with warnings.catch_warnings():
        # Dask advises scattering large data, but what is scattered is lost with its worker. As a
        # task of its own, each instance is sent once and the scheduler can hand it out again.
        warnings.filterwarnings("ignore", "Sending large graph")
        instances = dict.fromkeys(task.instance for task in tasks)
        sent = {instance: client.submit(bytes, instance, pure=False) for instance in instances}
    release = fastopt.__version__
    return {
        client.submit(perform, sent[task.instance], task.arguments, release, pure=False): task
        for task in tasks
    }


def _figures_of(future: Any, address: str) -> Figures:
    try:
        figures: Figures = future.result()
    except CancelledError as error:
        raise FastoptError(
            f"The scheduler at {address} has gone, or has cancelled the grid. "
            "Run it again: with `out`, the finished cells are kept."
        ) from error
    except Exception as error:  # The task killed several workers, or one lacks fastopt.
        return failure(error)
    return figures
