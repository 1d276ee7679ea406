"""Input past a limit is refused before it can fill the memory."""

import gzip
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from fastopt.inputs import load
from fastopt.support import limits
from fastopt.support.errors import InputError
from tests.helpers import ROOT

UNDER_A_CAP = """
import os, resource, sys
os.environ["ARROW_DEFAULT_MEMORY_POOL"] = "system"  # The others reserve a gigabyte at once.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
import numpy as np, pyarrow as pa
from fastopt import InputError, load

pa.set_cpu_count(2)  # The cap counts every thread's stack.
resource.setrlimit(resource.RLIMIT_DATA, (1500 * 10**6, resource.RLIM_INFINITY))
matrix = np.broadcast_to(1.0, (10**5, 10**5))
top_k = np.broadcast_to(1, (10**7, 100)), np.broadcast_to(1.0, (10**7, 100))
for ratings in (matrix, top_k, *sys.argv[1:]):
    try:
        load(ratings=ratings, capacity=1)
    except InputError as error:
        print(error)
"""


def long_file(path):
    with path.open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)  # A hole, which takes no room on disk.


def gzip_of_filler(path):
    path.write_bytes(gzip.compress(bytes(10**7)) * 200)


def workbook_that_declares_too_much(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("xl/workbook.xml", "")
        archive.infolist()[0].file_size = limits.MAX_UNPACKED_BYTES + 1


def parquet_of_many_rows(path):
    rows = pa.table({"user": pa.nulls(10**7)})
    pq.write_table(pa.concat_tables([rows] * 21), path)


def parquet_of_one_long_id(path):
    users = pa.DictionaryArray.from_arrays(np.zeros(10**5, np.int32), ["x" * 10**5])
    pq.write_table(pa.table({"user": users}), path, store_schema=False, write_statistics=False)


def wide_csv_of_empty_lines(path):
    path.write_text("user," + ",".join(map(str, range(20_000))) + "\n" * 10**5)


def npy_that_declares_too_much(path):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**5, 10**5)}
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)


OVERSIZED = {
    long_file: "larger than the limit",
    gzip_of_filler: "200 times its size",
    workbook_that_declares_too_much: "unpacks to more than the limit of 8",
    parquet_of_many_rows: "pairs or rows",
    parquet_of_one_long_id: "unpacks to more than the limit of 8",
    wide_csv_of_empty_lines: "cells, and the limit",
    npy_that_declares_too_much: "cells, and the limit",
}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the memory cap")
def test_refusals_under_a_memory_cap(tmp_path):
    for make in OVERSIZED:
        make(tmp_path / make.__name__)
    command = [sys.executable, "-c", UNDER_A_CAP, *(make.__name__ for make in OVERSIZED)]
    errors = subprocess.check_output(command, cwd=tmp_path, text=True, timeout=120).splitlines()
    causes = ["cells, and the limit", "pairs or rows", *OVERSIZED.values()]
    for error, cause in zip(errors, causes, strict=True):
        assert cause in error


@pytest.mark.parametrize(
    "ratings",
    [
        "user,item,score\na,x,1\na,y,1\na,z,1\n",
        "user,x,y,z\na,1,1,1\n",
        '{"user": "a", "items": ["x", "y", "z"]}',
        np.ones((1, 3)),
        pd.DataFrame({"user": "a", "item": [1, 2, 3], "score": 1}),
    ],
)
def test_the_limit_on_pairs_is_exact_in_every_shape(tmp_path, monkeypatch, ratings):
    if isinstance(ratings, str):
        (tmp_path / "ratings").write_text(ratings)
        ratings = tmp_path / "ratings"
    monkeypatch.setattr(limits, "MAX_PAIRS", 3)
    assert len(load(ratings=ratings, capacity=1).rating) == 3
    monkeypatch.setattr(limits, "MAX_PAIRS", 2)
    with pytest.raises(InputError, match="limit of 2 pairs"):
        load(ratings=ratings, capacity=1)


def test_a_gzip_file_too_large_for_one_pass(tmp_path, monkeypatch):
    (tmp_path / "ratings").write_bytes(gzip.compress(b"user,item,score\na,x,1"))
    monkeypatch.setattr(limits, "UNPACKED_BYTES_AT_ANY_RATIO", 1)
    assert load(ratings=tmp_path / "ratings", capacity=1).rating.tolist() == [1]


def test_the_docs_state_the_limits():
    names = "inputs.md", "commands.md", "timelines.md"
    pages = [(ROOT / "docs" / name).read_text("utf-8") for name in names]
    stated = [f"{value:,}" for name, value in vars(limits).items() if name.startswith("MAX_")]
    assert [value for value in stated if value not in "".join(pages)] == []
