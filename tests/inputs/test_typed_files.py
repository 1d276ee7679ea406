"""Files as people type them: lines of any length, comments, and capacities that run across."""

import pandas as pd
import pytest

from fastopt import InputError, load
from tests.helpers.cases import lists_of

ONWARDS = {"ratings.user": "#1", "ratings.choice": "#2-"}
DINERS = {"ann": {"deli": 5}, "bob": {"wok": 3}}


@pytest.mark.parametrize("gap", [" ", ",", "\t", " ; "])
def test_rankings_of_any_length(write, gap):
    path = write("s1 a b\ns2 b c a\n".replace(" ", gap))
    with pytest.raises(InputError, match=r"'ratings.user': '#1', 'ratings.choice': '#2-'"):
        load(ratings=path, capacity=1)
    instance = load(ratings=path, capacity=1, columns=ONWARDS)
    assert lists_of(instance) == {"s1": ["a", "b"], "s2": ["b", "c", "a"]}


def test_a_ranking_without_its_user_is_not_shifted(write):
    with pytest.raises(InputError, match=r"line 3: a blank .* is no user id"):
        load(ratings=write("s1\ta\tb\ns2\tb\n\ta\tb\n"), capacity=1, columns=ONWARDS)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("name\tranking\nann\ta,b\n# late entries\nbob\tb,a\n", None),
        ("name,1st choice,2nd choice\nann,a,b\n# late, so, so, late\nbob,b,a\n", None),
        ("ann a b\n# late entries\nbob b a\n", ONWARDS),
    ],
)
def test_a_comment_line_is_skipped(write, text, columns):
    instance = load(ratings=write(text), capacity=1, columns=columns)
    assert lists_of(instance) == {"ann": ["a", "b"], "bob": ["b", "a"]}
    assert "ratings.csv: skipped 1 comment." in instance.notes


def test_a_full_row_is_no_comment(write):
    instance = load(ratings=write("name,1st choice\nann,a\n#12,b\n# 13,a\n"), capacity=1)
    assert list(instance.user_ids) == ["# 13", "#12", "ann"]
    assert "line 4 starts with '#'" in instance.notes[0]


def test_a_comma_in_a_service_is_not_split(write):
    path = write("name\tranking\nann\tchess,arts, crafts\n")
    with pytest.raises(InputError, match="'arts, crafts' has a comma in its name"):
        load(ratings=path, capacities={"chess": 1, "arts, crafts": 1})


@pytest.mark.parametrize(
    "seats",
    ["deli;wok\n1;2\n", "club,wok,deli\nseats,2,1\n", pd.DataFrame({"deli": [1], "wok": [2]})],
)
def test_capacities_across(write, seats):
    source = write(seats, "across.csv") if isinstance(seats, str) else seats
    assert list(load(ratings=DINERS, capacities=source).capacity) == [1, 2]


def test_capacities_across_with_an_unrated_service(write):
    files = {"ratings": DINERS, "capacities": write("deli,wok,zoo\n1,2,3\n", "across.csv")}
    with pytest.raises(InputError, match=r"columns={'capacities.layout': 'wide'}$"):
        load(**files)
    assert list(load(**files, columns={"capacities.layout": "wide"}).capacity) == [1, 2, 3]
