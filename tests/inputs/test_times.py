"""One reader of times serves the latest row and the labels of rounds."""

from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastopt
from fastopt import InputError, load
from fastopt.inputs.sources import table_of
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.times import read_times
from tests.helpers.cases import lists_of

DINERS = {"ann": {"deli": 5}, "bob": {"deli": 4}}


def times_in(cells):
    return read_times(table_of("log", [("time", cells)], Reading()), 0)


@given(st.datetimes(datetime(1980, 1, 1), datetime(2100, 1, 1)), st.integers(-11, 12))
def test_every_spelling_of_a_moment_is_that_moment(moment, hours):
    moment = moment.replace(microsecond=0)
    utc = moment.replace(tzinfo=UTC)
    local = utc.astimezone(timezone(timedelta(hours=hours)))
    seconds = int(utc.timestamp())
    as_written = [
        moment.strftime(form)
        for form in ("%Y-%m-%d %H:%M:%S", "%Y%m%d%H%M%S", "%d %b %Y %H:%M:%S", "%c")
    ]
    absolute = [
        *(str(seconds * 1000**k) for k in range(4)),
        f"{seconds}.0",
        local.isoformat(),
        local.strftime("%a, %d %b %Y %H:%M:%S %z"),
        local.strftime(f"%Y/%m/%d %I:%M:%S %p GMT{hours:+}"),
        utc.strftime("%B %d, %Y at %I:%M:%S %p UTC"),
    ]
    times = times_in(as_written + absolute)
    assert set(times.moments.tolist()) == {moment}
    assert times.is_utc.tolist() == [False] * len(as_written) + [True] * len(absolute)
    for typed in ([moment], pd.Series([local]), [seconds], [seconds * 1e3]):
        assert times_in(typed).moments.tolist() == [moment]


@pytest.mark.parametrize(
    ("cell", "day"),
    [
        (20240131, "2024-01-31"),
        ("2024", "2024-01-01"),
        (date(2024, 1, 31), "2024-01-31"),
        ("31.1.24", "2024-01-31"),
        ("1/31/2024", "2024-01-31"),
        ("Wednesday, 31st January 2024", "2024-01-31"),
        ("2025-W01-1", "2024-12-30"),
    ],
)
def test_dates(cell, day):
    assert times_in([cell]).moments[0] == np.datetime64(day)


@pytest.mark.parametrize(
    "cell", ["", "noon", "7", "20241301", "2024-02-30", "1.7E+12", "5 Mar", "9:30", "9" * 5000]
)
def test_what_is_no_time_is_named(cell):
    with pytest.raises(InputError, match=r"row 1: .* is no time"):
        times_in(["2024-01-31", cell])


def test_the_order_of_day_and_month():
    assert times_in(["03/04/2024", "13/04/2024"]).moments[0] == np.datetime64("2024-04-03")
    assert times_in(["03/04/2024", "04/13/2024"]).moments[0] == np.datetime64("2024-03-04")
    for unsettled in ("03/04/2024", "24-03-15"):
        with pytest.raises(InputError, match="date_order"):
            times_in([unsettled])
    with pytest.raises(InputError, match=r"row 2: .* another order"):
        times_in(["13/04/2024", "14/04/2024", "04/15/2024"])


def kept_rating(write, header, later, earlier, **columns):
    """The later row stands first, and rates 1."""
    path = write(f"user,item,rating,{header}\nann,deli,1,{later}\nann,deli,5,{earlier}\n")
    named = {f"ratings.{role}": value for role, value in columns.items()}
    return load(ratings=path, capacity=1, duplicates="last", columns=named).rating.item()


@pytest.mark.parametrize(
    ("header", "later", "earlier"),
    [
        ("timestamp", "1700000500", "1700000000000"),
        ("timestamp", "5 Mar 2024", "2024-03-01 10:00:00"),
        ("timestamp", "2024/03/01 9:00 AM GMT-5", "2024/03/01 10:00 AM GMT+1"),
        ("time", "10", "9"),
        ("date,time", "2024-03-02,9:00", "2024-03-01,17:00"),
        ("date,time", "2024-03-01,17:00", "2024-03-01,9:00"),
    ],
)
def test_the_later_row_is_kept(write, header, later, earlier):
    assert kept_rating(write, header, later, earlier) == 1


@pytest.mark.parametrize(
    ("header", "later", "earlier", "message", "cure"),
    [
        ("created_at", "1700000500", "1700000000", "'created_at'", {"time": "created_at"}),
        ("Zeit", "2.3.2024", "1.3.2024", "'ratings.time': 'Zeit'", {"time": "Zeit"}),
        ("date", "01/02/2024", "02/01/2024", "date_order': 'dmy'", {"date_order": "dmy"}),
        ("date", "02/01/2024", "01/02/2024", "date_order': 'mdy'", {"date_order": "mdy"}),
        ("date,timestamp", "2020,2024", "2021,2023", "disagree", {"time": "timestamp"}),
    ],
)
def test_a_doubt_about_the_time_names_its_cure(write, header, later, earlier, message, cure):
    with pytest.raises(InputError, match=message):
        kept_rating(write, header, later, earlier)
    assert kept_rating(write, header, later, earlier, **cure) == 1


@pytest.mark.parametrize("other", ["1700000000", "3"])
def test_a_repeated_row_needs_its_time(write, other):
    with pytest.raises(InputError, match=r"line 3: a blank .* is no time"):
        kept_rating(write, "timestamp", other, "")
    assert kept_rating(write, "timestamp", other, "", ignore="timestamp") == 5


def test_the_time_of_a_file_with_no_header(write):
    path = write("1::10::1::1700000500\n1::10::5::1700000000\n1::11::3::1700000000\n")
    columns = {"ratings.time": "#4", "ratings.header": "no"}
    with pytest.raises(InputError) as error:
        load(ratings=path, capacity=1, duplicates="last")
    assert str(error.value).endswith(f"columns={columns}")
    instance = load(ratings=path, capacity=1, duplicates="last", columns=columns)
    assert list(instance.rating) == [3, 1]


def test_the_later_answer_of_a_form_is_kept(write):
    form = write("Timestamp,Name,1st choice\n5 Mar 2024,ann,choir\n2024-03-01 10:00:00,ann,chess\n")
    assert lists_of(load(ratings=form, capacity=1, duplicates="last")) == {"ann": ["choir"]}


def test_a_time_that_decides_nothing_is_no_error(write):
    assert kept_rating(write, "created_at", "1700000000", "1700000500") == 5
    form = write("Zeit,Name,1st choice\n,ann,wok\n")
    assert lists_of(load(ratings=form, capacity=1, columns={"ratings.time": "Zeit"})) == {
        "ann": ["wok"]
    }


@pytest.mark.parametrize("same", ["2024-03-01 00:00:00", "1 Mar 2024", "20240301", "1709251200"])
def test_one_day_is_one_round(write, same):
    arrivals = write(f"date,user\n2024-03-01,ann\n{same},bob\n")
    assert [*map(list, load(ratings=DINERS, capacity=1, arrivals=arrivals).arrivals)] == [[0, 1]]


def test_one_day_is_one_round_in_an_audit(write):
    lists = write("date,user,service\n2024-03-01,ann,deli\n2024-03-01 00:00:00,bob,deli\n")
    numbered = write("round,user,service\n1,ann,deli\n1,bob,deli\n", "numbered.csv")
    instance = load(ratings=DINERS, capacity=1)
    by_date, by_number = (fastopt.audit(instance, each).summary() for each in (lists, numbered))
    assert by_date["rounds"] == by_number["rounds"] == 1
    assert by_date["overbooked"] == 1


def test_a_slip_among_dates_is_no_round_of_its_own(write):
    with pytest.raises(InputError, match=r"line 3: '2024-03-32' .* is no time"):
        load(
            ratings=DINERS,
            capacity=1,
            arrivals=write("date,user\n2024-03-01,ann\n2024-03-32,bob\n"),
        )
    years = write("round,user\n2012-13,bob\n2011-12,ann\n")
    assert [*map(list, load(ratings=DINERS, capacity=1, arrivals=years).arrivals)] == [[0], [1]]
