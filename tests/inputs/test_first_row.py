"""Columns that are named only by number say nothing of a header."""

import pandas as pd
import pytest

import fastopt
from fastopt import InputError, load
from tests.helpers.cases import lists_of

FORM = "name,1st choice,2nd choice\nann,chess,choir\nbob,choir,chess\n"
ROOMS = "service,capacity\nchess,2\nchoir,2\ndrama,1\n"
BARRED_BY_NUMBER = "--column barred.user=#1 --column barred.service=#2"
FORM_BY_NUMBER = {"ratings.user": "#1", "ratings.choice": ["#2", "#3"]}
UNCLEAR = "ann,clay\nbob,chess\n"
ONE_CHOICE = {"ratings.user": "#1", "ratings.choice": "#2"}


@pytest.fixture
def assign(cli, write):
    """Run `assign` on the form, with these barred pairs."""

    def run(barred, *options):
        files = "--ratings", write(FORM), "--capacities", write(ROOMS, "rooms.csv")
        return cli("assign --out p.csv", *files, "--barred", write(barred, "barred.csv"), *options)

    return run


def places():
    return dict(pd.read_csv("p.csv")[["user", "service"]].values)


@pytest.mark.parametrize("header", ["", "user,service\n"])
def test_the_first_barred_pair_holds(assign, header):
    assert assign(f"{header}ann,chess\nbob,drama\n", BARRED_BY_NUMBER).code == 0
    assert places() == {"ann": "choir", "bob": "choir"}


def test_the_proposal_for_bare_pairs_keeps_the_first(assign):
    refusal = assign("ann,chess\nbob,drama\n")
    proposal = refusal.err.rpartition(" add: ")[2].replace('"', "")
    assert assign("ann,chess\nbob,drama\n", proposal).code == 0
    assert places()["ann"] == "choir"


def test_the_flags_settle_a_later_table_and_leave_plain_headers_alone(assign):
    barred = "Kind,Kurs\nann,chess\n"
    refusal = assign(barred, BARRED_BY_NUMBER)
    assert refusal.code == 2
    assert "If it is, give --header. If it is data, give --no-header." in refusal.err
    assert "the header, as --header says" in assign(barred, BARRED_BY_NUMBER, "--header").err
    assert places()["ann"] == "choir"
    notes = assign(barred, BARRED_BY_NUMBER, "--no-header").err
    assert [line.split()[1] for line in notes.splitlines() if "no header" in line] == [
        "barred.csv:"
    ]


def test_python_settles_a_later_table(write):
    instance = load(ratings=write(FORM), capacity=2)
    barred = write("Kind,Kurs\nann,chess\n", "barred.csv")
    columns = {"barred.user": "#1", "barred.service": "#2"}
    with pytest.raises(InputError, match=r"`header=True`.*`header=False`"):
        fastopt.assign(instance, barred=barred, columns=columns)
    placed = fastopt.assign(instance, barred=barred, columns=columns, header=True).places
    assert list(placed["service"]) == ["choir", "choir"]


def test_a_bare_form_keeps_its_first_user(write):
    path = write("ann,3,1\nbob,1,2\ncy,2,3\n")
    instance = load(ratings=path, capacity=1, columns=FORM_BY_NUMBER)
    assert lists_of(instance) == {"ann": ["3", "1"], "bob": ["1", "2"], "cy": ["2", "3"]}


def test_a_documented_header_is_not_taken_for_a_user(write):
    assert load(ratings=write(FORM), capacity=1, columns=FORM_BY_NUMBER).n_users == 2


@pytest.mark.parametrize(
    ("header", "setting", "users"),
    [
        (True, {}, ["bob"]),
        (False, {}, ["ann", "bob"]),
        (None, {"ratings.header": "yes"}, ["bob"]),
        (True, {"ratings.header": "no"}, ["ann", "bob"]),
    ],
)
def test_a_row_that_could_be_either(write, header, setting, users):
    path = write(UNCLEAR)
    with pytest.raises(InputError, match="line 1: cannot tell whether 'ann', 'clay' is a header"):
        load(ratings=path, capacity=1, columns=ONE_CHOICE)
    instance = load(ratings=path, capacity=1, columns=ONE_CHOICE | setting, header=header)
    assert list(instance.user_ids) == users


def test_the_capacities_show_that_a_row_is_data(write):
    instance = load(ratings=write(UNCLEAR), capacities={"clay": 1, "chess": 1}, columns=ONE_CHOICE)
    assert instance.n_users == 2


def test_bare_capacities_in_another_order(write):
    columns = {"capacities.capacity": "#1", "capacities.service": "#2"}
    seats = write("1,chess\n2,choir\n", "seats.csv")
    assert list(load(ratings=write(FORM), capacities=seats, columns=columns).capacity) == [1, 2]


def test_no_header_reaches_a_matrix(write):
    path = write("7,1,2\n8,2,1\n")
    assert load(ratings=path, capacity=1, layout="wide", header=False).n_users == 2


def test_the_header_of_pandas_is_refused(write):
    with pytest.raises(InputError, match="must be True or False, not 0"):
        load(ratings=write(FORM), capacity=1, header=0)
