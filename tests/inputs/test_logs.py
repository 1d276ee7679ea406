"""Reading a log as a timeline."""

import io
from random import Random

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastopt
from fastopt import InputError, load
from fastopt.core.checksum import checksum
from fastopt.support import limits
from tests.helpers import timelines

MOMENTS = pd.to_datetime(["2024-12-29 23:30", "2024-12-30 00:10", "2025-01-05 23:59"], utc=True)
SECONDS = MOMENTS.as_unit("s").astype("int64")
RATINGS = "round,user,service,rating\n1,ann,deli,5\n2,ann,deli,3\n2,bob,wok,4\n"


def log_at(times):
    return pd.DataFrame({"user": "ann", "item": "deli", "timestamp": times})


def counts_by_period(source, period="week", **options):
    ratings = load(ratings=source, capacity=1, period=period, **options).ratings
    return dict(zip(ratings["period"], ratings["rating"], strict=True))


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
@pytest.mark.parametrize(
    "times",
    [
        SECONDS,
        SECONDS * 10**3,
        [str(second * 10**6) for second in SECONDS],
        [str(second * 10**9) for second in SECONDS],
        MOMENTS.tz_localize(None),
        MOMENTS.strftime("%Y-%m-%dT%H:%M:%SZ"),
        MOMENTS.strftime("%Y%m%d"),
        MOMENTS.strftime("%d/%m/%Y %H:%M"),
        ["2024-12-29T23:30:00Z", "2024-12-30 00:10", "1736121540"],
        ["2024-W52", "2025-W01", "2025-W01"],
    ],
)
def test_every_spelling_of_a_time_gives_the_same_weeks(tmp_path, times, suffix):
    path = tmp_path / f"log.{suffix}"
    write = {"csv": "to_csv", "parquet": "to_parquet", "xlsx": "to_excel"}[suffix]
    getattr(log_at(times), write)(path, index=False)
    assert counts_by_period(path) == {"2024-W52": 1, "2025-W01": 2}


def test_days_and_months():
    assert [*counts_by_period(log_at(SECONDS), "day")] == ["2024-12-29", "2024-12-30", "2025-01-05"]
    assert counts_by_period(log_at(SECONDS), "month") == {"2024-12": 2, "2025-01": 1}
    assert counts_by_period(log_at([2023, 2024, 2024]), "month") == {"2023-01": 1, "2024-01": 2}


@pytest.mark.parametrize(
    ("times", "first_week"),
    [
        (SECONDS, 2),
        (MOMENTS, 2),
        (MOMENTS.tz_convert("Asia/Tokyo"), 2),
        (MOMENTS.tz_localize(None), 1),
    ],
)
def test_a_timezone_moves_only_times_that_have_one(times, first_week):
    assert counts_by_period(log_at(times), timezone="America/Sao_Paulo")["2024-W52"] == first_week


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (["03/04/2024", "05/04/2024"], {}, "ratings.date_order"),
        (["2024-01-31", ""], {}, "line 3: a blank .* is no time"),
        (["2024-01-31", "soon"], {}, "line 3: 'soon'"),
        (["2024-01-31"], {"timezone": "Mars"}, "Unknown `timezone`"),
        (["2024-01-31"], {"arrivals": [["ann"]]}, "already say who attends"),
    ],
)
def test_a_log_that_leaves_something_open_is_refused(write, times, options, message):
    with pytest.raises(InputError, match=message):
        counts_by_period(write(log_at(times).to_csv(index=False)), **options)


def test_too_many_periods_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_PERIODS", 2)
    with pytest.raises(InputError, match="3 periods, and the limit is 2"):
        counts_by_period(log_at(SECONDS), "day")


def test_without_period_the_rounds_are_merged_with_a_warning(write):
    merged = load(ratings=write(RATINGS.replace("2,ann,deli,3", "2,ann,wok,3")), capacity=1)
    assert merged.periods is None
    assert any("warning" in note and "period='round'" in note for note in merged.notes)
    with pytest.raises(InputError, match=r"period='round'.*duplicates='last'"):
        load(ratings=write(RATINGS), capacity=1)


def test_a_log_without_ratings_needs_an_option():
    with pytest.raises(InputError, match=r"duplicates='sum'.*period='day'"):
        load(ratings=log_at(SECONDS), capacity=1)
    assert load(ratings=log_at(SECONDS), capacity=1, duplicates="sum").rating.tolist() == [3]


@pytest.mark.parametrize(("duplicates", "rating"), [("last", 2), ("sum", 6)])
def test_a_pair_that_is_rated_twice_in_one_period(duplicates, rating):
    log = log_at(SECONDS).assign(rating=[1, 4, 2]).iloc[::-1]
    assert counts_by_period(log, duplicates=duplicates) == {"2024-W52": 1, "2025-W01": rating}
    with pytest.raises(InputError, match="rates service 'deli' both"):
        counts_by_period(log)


def with_capacities(write, text, **options):
    files = {"ratings": write(RATINGS), "capacities": write(text, "capacities.csv")}
    return load(**files, period="round", **options)


def test_a_capacity_with_a_period_holds_in_that_period_alone(write):
    text = "round,service,capacity\n,deli,1\n2,deli,3\n2,wok,4\n7,deli,9\n"
    timeline = with_capacities(write, text, conversion_rate=0.5)
    assert [timeline.at(k).capacity.tolist() for k in (1, 2)] == [[2, 0], [6, 8]]
    assert any("left out 1 period" in note for note in timeline.notes)
    assert timeline.with_capacities({"deli": 5}).at(2).capacity.tolist() == [5, 8]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("week 1,deli,1\n,wok,1\n", "none of its periods"),
        ("1,deli,1\n,wok,1\n", "no capacity for 'deli' in the period '2'"),
        ("1,deli,1\n1,deli,2\n,wok,1\n", "two capacities"),
    ],
)
def test_capacities_that_do_not_fit_the_rounds_are_refused(write, rows, message):
    with pytest.raises(InputError, match=message):
        with_capacities(write, f"round,service,capacity\n{rows}")


def test_capacities_alone_can_differ(tmp_path):
    seats = pd.DataFrame({"round": [None, 3], "service": "deli", "capacity": [1, 2]})
    timeline = load(ratings={"ann": ["deli"], "bob": ["deli"]}, capacities=seats, period="round")
    assert fastopt.run(timeline).rounds["quality"].tolist() == [1, 1, 2]
    assert fastopt.run(timeline, attendance=0.5).rounds["users"].tolist() == [1, 1, 1]
    fastopt.save(timeline, tmp_path)
    assert load(tmp_path) == timeline


def test_period_cuts_the_times_of_arrivals_and_of_lists(cli, write):
    visits = "time,user,service\n2024-03-01 09:00,ann,deli\n2024-03-01 09:05,bob,deli\n"
    path = write(visits + "2024-03-02 09:00,ann,deli\n", "visits.csv")
    ratings = write("user,service,rating\nann,deli,5\nbob,deli,3\n")
    by_day = load(ratings=ratings, capacity=1, arrivals=path, period="day")
    assert [users.tolist() for users in by_day.arrivals] == [[0, 1], [0]]
    outcome = cli("audit --capacity 1 --period day --json --ratings", ratings, "--lists", path)
    figures = pd.read_json(io.StringIO(outcome.out), typ="series")
    assert (figures["rounds"], figures["overbooked"]) == (2, 1)
    assert "changed nothing" not in outcome.err


@given(st.integers(0, 10**6), st.sampled_from(["id", "random"]))
def test_a_timeline_loads_back_whatever_the_order_of_its_rows(tmp_path, seed, ties):
    timeline = timelines.timeline_of(timelines.drawn_days(Random(seed)), ties=ties)
    fastopt.save(timeline, tmp_path)
    shuffled = pd.read_csv(tmp_path / "ratings.csv", dtype=str).sample(frac=1, random_state=seed)
    shuffled.to_csv(tmp_path / "ratings.csv", index=False)
    again = load(tmp_path)
    assert (again == timeline, checksum(again) == checksum(timeline)) == (True, True)
    assert again.tied.tolist() == timeline.tied.tolist()
    assert again != timeline.with_capacities(7)


def test_only_a_timeline_is_saved_as_format_2(lunch, tmp_path):
    sparse = lunch.varied(rounds=2, attendance=0.2)
    for instance, version in ((sparse, 2), (lunch, 1)):
        fastopt.save(instance, tmp_path)
        assert f"format_version = {version}" in (tmp_path / "instance.toml").read_text()
        assert load(tmp_path) == instance


def test_inspect_shows_the_periods(cli, write):
    shown = cli("inspect --capacity 1 --period round --ratings", write(RATINGS)).out
    assert ["2", "2", "2", "2"] in [line.split() for line in shown.splitlines()]


def test_an_unused_column_may_be_called_user(write):
    form = write("Name,x,y,user\nann,2,3,a\nbob,1,3,b\n")
    instance = load(ratings=form, capacities={"x": 1, "y": 1}, user_column="Name")
    assert instance.user_ids.tolist() == ["ann", "bob"]


@pytest.mark.parametrize("stray", ["n/a", "#DIV/0!", "about 1", "\N{FULLWIDTH DIGIT ONE}", "1e0"])
def test_a_stray_label_among_numbered_rounds_is_refused(stray):
    ratings = pd.DataFrame({"round": ["1", stray, "2"], "user": "ann", "service": "deli"})
    with pytest.raises(fastopt.InputError, match="is no whole number, as other rounds are"):
        fastopt.load(ratings=ratings, capacity=1, period="round")
