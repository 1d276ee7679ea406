import os

import pytest

import fastopt
from fastopt.grid import running
from fastopt.grid.task import perform


@pytest.fixture(scope="session")
def grid(lunch, diners):
    return {
        "instances": [lunch, diners],
        "methods": "f-fast,random,fair-ilp",
        "weights": [0.1, 1],
        "seeds": [0, 1],
        "rounds": 3,
        "attendance": 0.75,
    }


@pytest.fixture
def performed(monkeypatch):
    """Run tasks in this process, which saves starting workers, and list them."""
    tasks_seen = []

    def run_here(tasks, workers):
        for task in tasks:
            tasks_seen.append(task)
            yield task, perform(task.instance, task.arguments, fastopt.__version__)

    monkeypatch.setattr(running, "run_locally", run_here)
    return tasks_seen


@pytest.fixture
def dies_once(tmp_path):
    """A method that takes its process down in round 2, the first time that it gets there."""
    grave = tmp_path / "grave"

    def dies_once(round):
        if round.number == 2 and not grave.exists():
            grave.write_text(str(os.getpid()))
            os.kill(os.getpid(), 9)
        return fastopt.Allocation(round.pairs.best_per_service(round.pairs.value, round.quota))

    dies_once.grave = grave
    return dies_once
