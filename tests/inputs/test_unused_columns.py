"""An unused column that may matter is named, and no proposal gives it a wrong role."""

import pandas as pd
import pytest

import fastopt
from fastopt import InputError, load

WISHES = {"ann": ["chess", "choir"], "bob": ["chess"], "cy": ["choir"]}


def test_an_inactive_service_gets_a_warning(write):
    rooms = write("service,capacity,active\nchess,1,no\nchoir,1,yes\n", "rooms.csv")
    notes = load(ratings=WISHES, capacities=rooms).notes
    (warning,) = (note for note in notes if "warning" in note)
    assert "the yes/no column 'active' was not used" in warning
    notes = load(ratings=WISHES, capacities=rooms, columns={"capacities.ignore": "active"}).notes
    assert "warning" not in "".join(notes)


@pytest.mark.parametrize("answers", [("no", "yes"), ("FALSE", "TRUE"), ("0", "1"), ("nein", "ja")])
def test_a_pair_that_is_marked_no_gets_a_warning(write, caplog, answers):
    barred = write("user,service,conflict\nann,chess,{}\nann,choir,{}\n".format(*answers))
    fastopt.assign(load(ratings=WISHES, capacity=1), barred=barred)
    assert "the yes/no column 'conflict' was not used" in caplog.text


def test_a_column_of_ones_is_no_answer():
    rooms = pd.DataFrame({"service": ["chess", "choir"], "capacity": 1, "floor": 1})
    assert "warning" not in "".join(load(ratings=WISHES, capacities=rooms).notes)


@pytest.mark.parametrize("rows", [[0, 1], [1, 2], [0]])
def test_amend_takes_rows_of_the_places(tmp_path, rows):
    ledger = fastopt.Ledger(tmp_path / "l.db")
    places = ledger.assign(load(ratings=WISHES, capacity=5), 1).places
    leaving = places.loc[rows, ["user", "service"]]
    assert ledger.amend(leaving) == list(leaving["user"])


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("timestamp", "1700000000", "1700000500"),
        ("when", "1700000000", "1700000500"),
        ("Zeit", "2024-03-01", "2024-03-02"),
        ("order_id", "17", "18"),
    ],
)
def test_a_time_or_an_id_is_not_proposed_as_the_rating(write, header, first, second):
    path = write(f"user,item,{header}\nann,deli,{first}\nann,wok,{second}\n")
    with pytest.raises(InputError, match="Add a column 'rating'") as error:
        load(ratings=path, capacity=1)
    assert "ratings.rating" not in str(error.value)


def test_of_two_likely_columns_neither_is_proposed(write):
    path = write("user,item,price,liking\nann,deli,12,5\nann,wok,30,3\n")
    with pytest.raises(InputError, match=r"Name the rating, with .*'price'.* or .*'liking'"):
        load(ratings=path, capacity=1)


def test_the_commonest_word_is_not_proposed_as_present(write):
    users = write("user,attendance\nann,krank\nbob,krank\ncy,da\n", "users.csv")
    with pytest.raises(InputError, match=r"'users.present_value': 'VALUE'"):
        fastopt.assign(load(ratings=WISHES, capacity=1), users=users)
