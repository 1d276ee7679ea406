"""Kernels: the same results compiled or not, and a cache that can only miss."""

import copy
import gc
import os
import subprocess
import sys

import numba
import numpy as np
import pyarrow as pa
import pytest

import fastopt
from fastopt.inputs.tables import text_codes
from fastopt.support import jit

PROGRAM = """
import sys
import numpy as np
from fastopt.support.selection import grouped
sys.stderr.isatty = lambda: True
size = int(sys.argv[1])
order = grouped(np.arange(size)[::-1].copy(), np.arange(size + 1))
stats = grouped.compiled.stats
print(order[0], len(stats.cache_hits), len(grouped.compiled.signatures))
"""
SMALL, LARGE = 10, 10_000


def flat(values):
    if isinstance(values, tuple):
        return [each for value in values for each in flat(value)]
    return [(values.dtype, values.tobytes()) if isinstance(values, np.ndarray) else repr(values)]


@pytest.mark.slow
def test_every_kernel_computes_the_same_bits_either_way(monkeypatch):
    called = set()

    def both_ways(self, *arguments):
        copies = copy.deepcopy(arguments)
        plain, compiled = self.run_uncompiled(*copies), self.compiled(*arguments)
        assert flat((plain, copies)) == flat((compiled, arguments)), self.__name__
        called.add(self)
        return compiled

    monkeypatch.setattr(jit._Kernel, "__call__", both_ways)
    monkeypatch.setattr(text_codes, "MANY_ROWS", 1)
    monkeypatch.setattr("fastopt.algorithms.transport._MOST_ARCS_AT_ONCE", 0)
    text_codes.numbered(pa.chunked_array([[f"a long id, {k % 70}" for k in range(200)]]))
    for seed in range(2):
        made = fastopt.generate("skewed", users=90, services=12, candidates=6, top_n=3, seed=seed)
        ratings = made.ratings.drop(columns="rank").round(1).sample(frac=1, random_state=seed)
        instance = fastopt.load(ratings=ratings, capacities=made.capacities, top_n=3)
        comparison = fastopt.compare(instance, "all", rounds=4, attendance=[None, 0.7][seed])
        fastopt.run(instance, rounds=3, noise=1)
        fastopt.audit(comparison.runs["f-fast"])
        fastopt.solve(instance, "whole-list", solver="highs")
        fastopt.solve(instance, "ceiling")
        fastopt.assign(instance, 2, solver="highs")
        for penalty in ("absolute", "worst"):
            floor = lambda model: model.require_grants(model.users[0], at_least=1)  # noqa: E731
            fastopt.solve(instance, "fair-ilp", penalty=penalty, constraints=floor)
    fastopt.solve("lunch-hour", "horizon", rounds=10)
    fastopt.solve("walk-in-clinic", "horizon", rounds=10, max_variance=0.02)
    kernels = {each for each in gc.get_objects() if type(each) is jit._Kernel}
    inner = {name for each in kernels for name in each._function.__code__.co_names}
    assert {each.__name__ for each in kernels - called} <= inner


def test_a_kernel_leaves_the_users_random_numbers_alone():
    def draw(seed):
        np.random.seed(seed)  # noqa: NPY002
        return np.random.randint(1000)  # noqa: NPY002

    before = np.random.get_state()[1].tolist()  # noqa: NPY002
    assert jit._Kernel(draw).run_uncompiled(5) == np.random.RandomState(5).randint(1000)
    assert np.random.get_state()[1].tolist() == before  # noqa: NPY002


def test_a_users_own_numba_function_compiles_even_if_it_has_no_module():
    assert numba.njit(eval("lambda x: x + 1", {}))(1) == 2


@pytest.mark.slow
def test_it_compiles_only_for_large_work_and_a_bad_cache_is_a_miss(tmp_path):
    def run(size):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        words = [sys.executable, "-c", PROGRAM, str(size)]
        done = subprocess.run(words, env=environment, capture_output=True, text=True, check=True)
        first, hits, signatures = map(int, done.stdout.split())
        assert first == size - 1
        return (
            "loaded" if hits else "compiled" if signatures else "plain"
        ), "Compiling" in done.stderr

    assert [run(SMALL), run(LARGE), run(SMALL)] == [
        ("plain", False),
        ("compiled", True),
        ("loaded", False),
    ]
    for suffix, kept in (("nbi", 0), ("nbc", 100)):
        (file,) = tmp_path.rglob(f"*.{suffix}")
        file.write_bytes(file.read_bytes()[:kept])
        assert [run(LARGE), run(SMALL)] == [("compiled", True), ("loaded", False)]
    (index,) = tmp_path.rglob("*.nbi")
    index.unlink()
    index.mkdir()  # so that it can be neither read nor written, even by root
    assert run(LARGE) == ("compiled", True)
