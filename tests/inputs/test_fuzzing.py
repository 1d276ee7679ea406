"""Whatever a file holds, it loads or raises InputError. FASTOPT_EXAMPLES sets how many to try."""

import gzip
import io
import signal
import zipfile
from contextlib import contextmanager, suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastopt

HANG_SECONDS = 30
PAIRS = pd.DataFrame(
    {"user": ["ann", "ann", "bob"], "service": ["x", "y", "x"], "rating": [5, 3, 4]}
)
PIECES = [
    *(bytes([byte]) for byte in b'\0\t\n\r "#,-.019:;[]{|}\x80\xe9\xff'),
    *(b"::", b"# ", b"null", b"nan", b"1e999", b"9" * 30, b"user", b"\\ud800", b"\xef\xbb\xbf"),
    *(b"{}", b"[]", b'"ann"', b'{"x":[1]}', b"true", b"-1"),
]


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def members_of(archive):
    with zipfile.ZipFile(io.BytesIO(archive)) as opened:
        return {name: opened.read(name) for name in opened.namelist()}


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return file.getvalue()


CSV = PAIRS.to_csv(index=False).encode()
WORKBOOK = members_of(written(lambda file: PAIRS.to_excel(file, index=False)))
WORKBOOK.pop("docProps/core.xml")  # It holds the time of writing.
ARRAYS = members_of(written(lambda file: np.savez(file, ids=[[0, 1]], scores=[[0.5, 0.2]])))
SHEET = "xl/worksheets/sheet1.xml"
# Each format's sample, and how to pack it once it is spoiled.
SAMPLES = {
    "csv": (CSV, bytes),
    "form": (b'name;1st choice;2nd choice\r\n"ann";x;y\r\nbob;y;\r\n', bytes),
    "matrix": (b"\tx\ty\nann\t5\t3,5\nbob\t4\t\n", bytes),
    "comments": (b"# late\nname\tranking\nann\tx,y\n# later\nbob\ty,x\n", bytes),
    "times": (b"date,user,item,rating\n5 Mar 2024 9:30,ann,x,1\n01/02/24,ann,x,1\n", bytes),
    "colons": (b"1::10::5::978300760\n2::10::3::978302109\n", bytes),
    "utf-16": (CSV.decode().encode("utf-16"), bytes),
    "cp1252": (CSV.replace(b"bob", b"Ren\xe9e"), bytes),
    "trec": (b"ann Q0 x 1 0.9 run\nann Q0 y 2 0.4 run\n", bytes),
    "records": (PAIRS.to_json(orient="records", indent=1).encode(), bytes),
    "lines": (b'{"user":"ann","items":[{"item":"x","score":2}]}\n{"user":"bob","items":[]}', bytes),
    "scores": (b'{"ann": {"x": 5, "y": 3}, "bob": {"x": 4}}', bytes),
    "lists": (b'{"ann": ["x", "y"], "bob": ["x"]}', bytes),
    "preflib": (b"# DATA TYPE: cat\n# ALTERNATIVE NAME 1: x\n2: 1,{2,3}\n1: {},3\n", bytes),
    "gzip": (gzip.compress(CSV, mtime=0), bytes),
    "parquet": (written(PAIRS.to_parquet), bytes),
    "npy": (written(lambda file: np.save(file, np.eye(2))), bytes),
    "npz": (ARRAYS["ids.npy"], lambda ids: zipped(ARRAYS | {"ids.npy": ids})),
    "zip": (zipped(WORKBOOK), bytes),
    "worksheet": (WORKBOOK[SHEET], lambda sheet: zipped(WORKBOOK | {SHEET: sheet})),
}
# Where to cut, as thousandths of the length; how many bytes to take out; and what to put in.
EDITS = st.lists(
    st.tuples(
        st.integers(0, 1000),
        st.sampled_from([0, 0, 1, 1, 2, 5, 10_000]),
        st.sampled_from([b"", *PIECES]) | st.binary(max_size=2),
    ),
    min_size=1,
    max_size=4,
)


def spoiled(data, edits):
    for place, length, piece in edits:
        start = place * len(data) // 1000
        data = data[:start] + piece + data[start + length :]
    return data


@contextmanager
def guard_against_hanging():
    if not hasattr(signal, "SIGALRM"):
        yield
        return
    before = signal.signal(signal.SIGALRM, lambda *_: pytest.fail("The reader hangs."))
    signal.alarm(HANG_SECONDS)
    try:
        yield
    finally:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, before)


def read_as(table, path):
    if table in ("ratings", "capacities", "arrivals"):
        return fastopt.load(**{"ratings": PAIRS, "default_capacity": 1, table: path})
    return fastopt.inspect(fastopt.load(ratings=PAIRS, capacity=1), **{table: path})


TABLES = st.just("ratings") | st.sampled_from(
    ["capacities", "arrivals", "users", "fixed", "barred", "keep", "groups", "lists"]
)


@pytest.mark.parametrize("kind", SAMPLES)
@given(edits=EDITS, table=TABLES)
def test_a_spoiled_file_loads_or_is_refused(tmp_path, kind, edits, table):
    sample, pack = SAMPLES[kind]
    path = tmp_path / "table"
    path.write_bytes(pack(spoiled(sample, edits)))
    with guard_against_hanging(), suppress(fastopt.InputError):
        assert repr(read_as(table, path))


BY_NUMBER = {"ratings.user": "#1", "ratings.choice": "#2-"}


@pytest.mark.parametrize(
    ("table", "sample", "options"),
    [
        ("ratings", b"ann x y\n# late\nbob y x z\n", {"columns": BY_NUMBER}),
        ("ratings", b'ann,"x",y\nbob,y\n', {"columns": BY_NUMBER, "header": False}),
        ("ratings", SAMPLES["times"][0], {"duplicates": "last"}),
        ("ratings", SAMPLES["matrix"][0], {"header": False}),
        ("capacities", b"x;y\n1;2\n", {}),
        ("capacities", b"x,1\ny,2\n", {"columns": {"capacities.service": "#1"}}),
    ],
)
@given(edits=EDITS)
def test_a_spoiled_file_loads_or_is_refused_under_options(tmp_path, table, sample, options, edits):
    path = tmp_path / "table"
    path.write_bytes(spoiled(sample, edits))
    with guard_against_hanging(), suppress(fastopt.InputError):
        assert fastopt.load(
            **{"ratings": PAIRS, table: path}, default_capacity=1, **options
        ).n_users


@pytest.mark.parametrize("kind", SAMPLES)
def test_each_sample_loads_while_it_is_whole(write, kind):
    sample, pack = SAMPLES[kind]
    assert len(read_as("ratings", write(pack(sample), "table")).rating) >= 1


def test_comments_above_a_table_are_not_searched_for_ever(write):
    with guard_against_hanging():
        assert read_as("ratings", write(b"# \n" * 25 + b"#  # \n" * 2 + CSV)).n_users == 2


def test_an_order_may_have_any_number_of_spaces(write):
    spaces = " " * 1_000_000
    with guard_against_hanging(), pytest.raises(fastopt.InputError, match="is no order"):
        read_as("ratings", write(f"# DATA TYPE: soc\n1: 1{spaces}2\n"))


@pytest.mark.parametrize("letter", " [(\\")
def test_a_header_may_repeat_a_letter_at_any_length(letter):
    header = f"a{letter * 500_000}\nb"
    frame = pd.DataFrame({header: ["ann", "bob"], "x": [5, 3], "y": [3, 4]})
    with guard_against_hanging():
        assert fastopt.load(ratings=frame, capacities={"x": 1, "y": 1}).n_users == 2


@pytest.mark.parametrize("text", [rb'{"\ud800user": "ann"}', rb'[{"user": "ann", "\ud800": 1}]'])
def test_half_a_character_in_a_key_is_refused(write, text):
    with pytest.raises(fastopt.InputError, match="half of a character"):
        read_as("ratings", write(text))
