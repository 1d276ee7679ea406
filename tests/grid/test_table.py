"""What a grid holds and what it resumes from, with the tasks run in this process."""

import itertools
import json
import threading
from dataclasses import replace

import pandas as pd
import pytest

import fastopt
from fastopt import InputError
from fastopt.core.checksum import checksum
from fastopt.grid import cell_store, cells
from fastopt.grid.task import perform


def test_each_row_is_the_run_that_its_columns_describe(grid, performed, tmp_path):
    table = fastopt.bench(**grid, out=tmp_path, format="parquet")
    assert len(table.drop_duplicates(["instance", "method", "fairness_weight", "seed"])) == 24
    assert len(performed) == 16  # Only fair-ilp is run for each weight.
    instances = {instance.name: instance for instance in grid["instances"]}
    for row in table.to_dict("records"):
        instance = instances[row["instance"]]
        settings = {key: row[key] for key in ("fairness_weight", "seed", "rounds", "attendance")}
        run = fastopt.run(instance, row["method"], **settings)
        assert (row["quality"], row["variance"]) == (run.quality, run.variance)
        assert (row["checksum"], row["fastopt_version"]) == (
            checksum(instance),
            fastopt.__version__,
        )
    stored = pd.read_parquet(tmp_path / "results.parquet")
    assert stored["quality"].equals(table["quality"])


def test_the_weight_counts_for_a_heuristic_where_its_objective_gap_is_measured(diners, performed):
    table = fastopt.bench(diners, "greedy", weights=[0, 1], rounds=3, objective_gap=True)
    assert table["objective_gap"][0] == 0 < table["objective_gap"][1]


def test_an_interrupted_grid_resumes(lunch, performed, tmp_path):
    def interrupt(round):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fastopt.bench(lunch, ["f-fast", "random", interrupt], rounds=2, out=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["cells"]
    performed.clear()
    resumed = fastopt.bench(lunch, "f-fast,random,greedy", rounds=2, out=tmp_path)
    assert len(performed) == 1
    fresh = fastopt.bench(lunch, "f-fast,random,greedy", rounds=2)
    pd.testing.assert_frame_equal(resumed.drop(columns="seconds"), fresh.drop(columns="seconds"))


def test_cells_of_other_data_settings_or_software_are_not_reused(
    lunch, performed, tmp_path, monkeypatch
):
    def is_run(instance=lunch, **changes):
        performed.clear()
        fastopt.bench(instance, "f-fast", out=tmp_path, **({"rounds": 2} | changes))
        return bool(performed)

    assert is_run()
    assert not is_run({"renamed": lunch}, fill="spare", attendance=1)
    assert is_run(replace(lunch, capacity=lunch.capacity + 1))
    assert is_run(replace(lunch, rating=lunch.rating * 2))
    for change in ({"rounds": 3}, {"top_n": 2}, {"seeds": [1]}, {"fill": "none"}, {"tolerance": 1}):
        assert is_run(**change)
    monkeypatch.setattr(cells, "versions", lambda: {"fastopt_version": "another"})
    assert is_run()


@pytest.mark.parametrize("change", [{"format_version": 99}, {"key": "other"}, {"figures": 1}, None])
def test_a_damaged_or_newer_cell_is_run_again(change, lunch, performed, tmp_path):
    fastopt.bench(lunch, "greedy", rounds=1, out=tmp_path)
    (path,) = (tmp_path / "cells").iterdir()
    stored = json.loads(path.read_text())
    assert stored["format_version"] == cell_store.FORMAT_VERSION
    path.write_text('{"cut' if change is None else json.dumps(stored | change))
    fastopt.bench(lunch, "greedy", rounds=1, out=tmp_path)
    assert len(performed) == 2


def test_failures_and_the_users_own_code_are_never_stored(lunch, performed, tmp_path):
    failed = fastopt.bench(lunch, "ilp", rounds=1, solver="flow", out=tmp_path)
    assert "solves only" in failed["error"][0]
    own = fastopt.bench(lunch, "ilp", rounds=1, constraints=lambda model: None, out=tmp_path)
    assert (own["status"][0], own["constrained"][0]) == ("optimal", True)
    assert own.dtypes.equals(failed.dtypes)
    assert not (tmp_path / "cells").exists()


def test_a_worker_with_another_release_refuses():
    assert "same release" in perform(b"", b"", "0.0.0")["error"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"instances": []}, "No instance"),
        ({"instances": ["lunch-hour", "lunch-hour"]}, "2 instances are called"),
        ({"instances": ["lunch-hour", "nowhere"]}, "no folder or built-in"),
        ({"methods": "f-fast,fats"}, "Unknown method"),
        ({"methods": [lambda round, lock=threading.Lock(): None]}, "Cannot send"),  # noqa: B008
        ({"weights": [1, -1]}, r"Each weight \(`weights`\)"),
        ({"weights": itertools.count()}, r"`weights`\) than the limit of 10,000"),
        ({"seeds": range(10**9)}, r"`seeds`\) than the limit of 10,000"),
        ({"seeds": [2**128]}, r"`seeds`\) is more than the limit of"),
        ({"seeds": range(2000), "weights": range(2000)}, "cells, and the limit is 1,000,000"),
        ({"workers": 10**9}, r"`workers`.* 1,024"),
        ({"seeds": 3}, "list of at least one"),
        ({"seeds": [0.5]}, "whole number"),
        ({"seed": 1}, r"Give seeds="),
        ({"round": 1}, "Did you mean 'rounds'"),
        ({"fill": "all"}, "fill rule"),
        ({"format": "pdf"}, "`format`"),
        ({"workers": 0}, "`workers`"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "its own workers"),
    ],
)
def test_bad_input_is_refused_before_any_work(arguments, message, performed, tmp_path):
    with pytest.raises(InputError, match=message):
        fastopt.bench(**({"instances": "lunch-hour"} | arguments), out=tmp_path / "out")
    assert not performed
    assert not list(tmp_path.iterdir())
