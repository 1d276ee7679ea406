import gzip

import pandas as pd
import pytest

from fastopt import InputError
from fastopt.inputs.reviews.collecting import read_reviews
from fastopt.inputs.reviews.streaming import tables_in
from fastopt.inputs.tables.reading import Reading
from fastopt.support import limits
from tests.inputs.reviews.made_up import frame


def pairs(reviews, businesses=None, city=None, **options):
    read, _ = read_reviews(reviews, businesses, city, Reading(**options))
    return list(
        zip(read.user_ids[read.user], read.service_ids[read.service], read.rating, strict=True)
    )


def rows(reviews):
    return sorted(reviews.itertuples(index=False, name=None))


def in_phoenix(reviews):
    return rows(reviews[reviews["business_id"].isin([f"-b{n}" for n in range(20)])])


@pytest.mark.parametrize(
    "rewrite",
    [
        pytest.param(bytes, id="plain"),
        pytest.param(gzip.compress, id="gzip"),
        pytest.param(lambda data: b"\xef\xbb\xbf" + data.replace(b"\n", b"\r\n"), id="windows"),
        pytest.param(bytes.rstrip, id="no last line break"),
        pytest.param(lambda data: data + b"\n" * 50_000, id="blank blocks"),
    ],
)
@pytest.mark.usefixtures("small_blocks")
def test_a_large_file_is_read_in_blocks(rewrite, reviews, review_file, business_file):
    review_file.write_bytes(rewrite(review_file.read_bytes()))
    assert max(map(len, tables_in(review_file, "ratings", Reading()))) < len(reviews) / 5
    assert pairs(review_file, business_file, "Phoenix") == in_phoenix(reviews)


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le"])
@pytest.mark.usefixtures("small_blocks")
def test_a_large_file_in_utf16_is_read_whole(encoding, reviews, review_file):
    review_file.write_text(review_file.read_text("utf-8"), encoding)
    assert pairs(review_file) == rows(reviews)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b'{"user_id": "u", "business_id": "b", "sta', "the JSON is damaged or cut short"),
        (b'{"user_id": "u", "business_id": "b", "stars": "good"}', "'good' .* is not a number"),
        (b'{"user_id": "u", "business_id": "b", "stars": Infinity}', "the rating is infinite"),
        (b'{"business_id": "b", "stars": 4}', "a blank .* is no user id"),
        (b'{"user_id": "\xe9", "business_id": "b", "stars": 4}', "byte 0xe9 is not utf-8"),
    ],
)
@pytest.mark.usefixtures("small_blocks")
def test_a_fault_in_a_late_block_names_its_line_in_the_file(line, cause, review_file):
    lines = review_file.read_bytes().splitlines()
    lines[5], lines[999] = b"", line
    review_file.write_bytes(b"\n".join(lines))
    with pytest.raises(InputError, match=f"review.json, line 1000: {cause}"):
        pairs(review_file)


@pytest.mark.usefixtures("small_blocks")
def test_a_download_that_was_cut_short_is_refused(review_file):
    review_file.write_bytes(gzip.compress(review_file.read_bytes())[:-100])
    with pytest.raises(InputError, match="gzip file is damaged or cut short"):
        pairs(review_file)


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_UNPACKED_BYTES", "MAX_PAIRS"])
@pytest.mark.usefixtures("small_blocks")
def test_limits_hold_for_the_whole_file(limit, review_file, monkeypatch):
    monkeypatch.setattr(limits, limit, 1000 if limit == "MAX_PAIRS" else 100_000)
    with pytest.raises(InputError, match="the limit of"):
        pairs(review_file)


def test_repeats_are_averaged_and_blanks_skipped():
    reviews = frame([("a", "x", 5), ("b", "x", 0), ("a", "x", 2), ("a", "y", None)])
    assert pairs(reviews) == [("a", "x", 3.5), ("b", "x", 0)]


@pytest.mark.parametrize("write", [pd.DataFrame.to_csv, pd.DataFrame.to_parquet])
def test_the_reviews_can_hold_the_city(write, reviews, city_of, tmp_path):
    write(reviews.assign(City=reviews["business_id"].map(city_of)), tmp_path / "table")
    assert pairs(tmp_path / "table", city="phoenix") == in_phoenix(reviews)


def test_a_matrix_holds_reviews_too(reviews, business_file):
    matrix = reviews.pivot(index="user_id", columns="business_id", values="stars")
    assert pairs(matrix, business_file, "Phoenix") == in_phoenix(reviews)


def test_businesses_without_a_city_keep_those_listed(reviews):
    listed = pd.DataFrame({"shop": [f"-b{n}" for n in range(20)]})
    renamed = reviews.rename(columns={"business_id": "shop"})
    assert pairs(renamed, listed, service_column="shop") == in_phoenix(reviews)


@pytest.mark.parametrize(
    ("city", "cure"),
    [("Montreal", r"Did you mean 'Montréal'\?"), ("Oslo", "Give `city` one of 'Phoenix', 'Montr")],
)
def test_an_unknown_city_is_found_out_before_the_reviews_are_opened(city, cure, business_file):
    with pytest.raises(InputError, match=f"business.json: no row has the city '{city}'. {cure}"):
        pairs("absent.json", business_file, city)


def test_rows_that_may_be_in_the_city_are_noted(reviews):
    cities = {
        "business_id": ["-b0", "-b1", "-b2", "-b3"],
        "city": ["Montréal", "Montreal", None, "Mesa"],
    }
    reading = Reading()
    read, _ = read_reviews(reviews, pd.DataFrame(cities), "Montréal", reading)
    assert list(read.service_ids) == ["-b0"]
    assert reading.notes[1:3] == [
        "businesses: left out the cities with similar names: 'Montreal'.",
        "businesses: left out 1 row with no city.",
    ]


def test_a_city_needs_a_column(review_file):
    with pytest.raises(InputError, match=r"review\.json: no city column .* Give `businesses`"):
        pairs(review_file, city="Phoenix")
