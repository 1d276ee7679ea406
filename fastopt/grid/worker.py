"""A local worker: it reads tasks from standard input, and answers on standard output."""

import os
import pickle
import sys
import threading
from queue import SimpleQueue
from typing import Any, BinaryIO

from fastopt.grid.task import perform


def serve() -> None:
    # Whatever a method or a solver prints must not get among the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    # On Windows, loading SciPy touches standard input, and hangs while a thread waits on it.
    client = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    requests: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=[client, requests], daemon=True).start()
    while True:
        figures = perform(*requests.get())
        sys.stdout.flush()
        pickle.dump(figures, answers)
        answers.flush()


def _listen(client: BinaryIO, requests: SimpleQueue[Any]) -> None:
    """Input ends when the client does, however it died. The worker then stops, even in mid-run."""
    try:
        while True:
            requests.put(pickle.load(client))
    finally:
        os._exit(0)


if __name__ == "__main__":
    serve()
