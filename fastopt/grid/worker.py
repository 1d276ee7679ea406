"""A local worker: it reads tasks from standard input, and answers on standard output."""

import os
import pickle
import sys
import threading
from queue import SimpleQueue
from typing import BinaryIO, TypeAlias

from fastopt.grid.task import perform

Request: TypeAlias = tuple[bytes, bytes, str]
"""The arguments of `perform`."""


def serve() -> None:
    # Whatever a method or a solver prints must not get among the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    # On Windows, loading SciPy touches standard input, and hangs while a thread waits on it.
    client = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    requests: SimpleQueue[Request] = SimpleQueue()
    threading.Thread(target=_listen, args=[client, requests], daemon=True).start()
    while True:
        figures = perform(*requests.get())
        sys.stdout.flush()
        pickle.dump(figures, answers)
        answers.flush()


def _listen(client: BinaryIO, requests: SimpleQueue[Request]) -> None:
    """Queue the client's requests. When it ends, however it died, stop, even in mid-run."""
    try:
        while True:
            requests.put(pickle.load(client))
    finally:
        os._exit(0)


if __name__ == "__main__":
    serve()
