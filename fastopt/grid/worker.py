"""A local worker: it reads tasks from standard input, and answers on standard output."""

import os
import pickle
import sys
import threading
from queue import SimpleQueue
from typing import Any

from fastopt.grid.task import perform


def serve() -> None:
    # Whatever a method or a solver prints must not get among the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    requests: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=[requests], daemon=True).start()
    while True:
        figures = perform(*requests.get())
        sys.stdout.flush()
        pickle.dump(figures, answers)
        answers.flush()


def _listen(requests: SimpleQueue[Any]) -> None:
    """Input ends when the client does, however it died. The worker then stops, even in mid-run."""
    try:
        with os.fdopen(os.dup(0), "rb") as client:
            while True:
                requests.put(pickle.load(client))
    finally:
        os._exit(0)


if __name__ == "__main__":
    serve()
