"""Every result survives pickling, and so a process pool."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pandas as pd
import pytest

import fastopt
from tests.released.surface import results


def assert_alike(copy, result):
    names = [name for name in dir(result) if not name.startswith("_")]
    tables = [name for name in names if isinstance(getattr(result, name), pd.DataFrame)]
    for name in tables:
        pd.testing.assert_frame_equal(getattr(copy, name), getattr(result, name))
    assert (type(copy), " at 0x" in repr(result) or repr(copy) == repr(result)) == (
        type(result),
        True,
    )


def test_every_result_pickles_before_its_tables_are_made(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for result in results():
        assert_alike(pickle.loads(pickle.dumps(result)), result)


@pytest.mark.parametrize("model", fastopt.models()["name"])
@pytest.mark.parametrize("constraints", [None, lambda model: model.require_grants(at_least=1)])
def test_a_solution_pickles_whatever_it_was_given(diners, model, constraints):
    options = {"constraints": constraints, "start": lambda round: fastopt.Allocation(greedy(round))}
    if model not in ("ceiling", "horizon", "long-run", "leximin", "nash"):
        options["users"] = (user for user in ("ann", "bob", "dev"))
    found = fastopt.solve(diners, model, **options)
    assert_alike(pickle.loads(pickle.dumps(found)), found)


def greedy(round):
    return round.pairs.best_per_service(round.pairs.value, round.quota)


def test_results_under_a_lambda_pickle(diners):
    options = {"rounds": 2, "constraints": lambda model: model.require_grants("dev", at_least=1)}
    places = fastopt.assign(diners, **options)
    assert pickle.loads(pickle.dumps(places)).welfare_bound == places.welfare_bound
    comparison = fastopt.compare(
        diners, ["ilp", lambda r: fastopt.Allocation(greedy(r))], **options
    )
    assert_alike(pickle.loads(pickle.dumps(comparison)), comparison)


@pytest.mark.slow
def test_results_and_errors_come_back_from_a_process_pool():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        solution = pool.submit(fastopt.solve, "four-diners", "horizon", rounds=2).result()
        places = pool.submit(fastopt.assign, "sign-up", rounds=2).result()
        with pytest.raises(fastopt.InputError, match="Unknown model"):
            pool.submit(fastopt.solve, "four-diners", "none").result()
    assert solution.lists.equals(fastopt.solve("four-diners", "horizon", rounds=2).lists)
    assert places.places.equals(fastopt.assign("sign-up", rounds=2).places)
