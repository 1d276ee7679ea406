"""The shapes of forms, surveys and PrefLib's categories."""

import io
import re
import zipfile

import openpyxl
import pytest

import fastopt
from fastopt import InputError, load
from tests.helpers import CASES
from tests.helpers.cases import lists_of

COLUMNS = CASES / "columns"
BIDS, FORM = COLUMNS / "categories/bids.cat", COLUMNS / "attendance/form.csv"


@pytest.mark.parametrize(
    ("name", "options", "first"),
    [
        ("grid", {"ranks": True}, ["Project 3", "Project 1", "Project 2"]),
        ("grid", {"scores": True}, ["Project 2", "Project 1", "Project 3"]),
        ("grill", {}, ["Deli", "First Choice Grill", "Wok"]),
        ("short", {}, ["Pottery", "Chess", "Drama"]),
        ("none", {}, ["Pottery"]),
        ("none", {"capacity": None, "capacities": {"Pottery": 1, "None": 1}}, ["Pottery", "None"]),
        (
            "year",
            {"capacity": None, "capacities": COLUMNS / "forms/rooms.csv"},
            ["clay", "film", "chess"],
        ),
    ],
)
def test_the_first_users_list(name, options, first):
    instance = load(ratings=COLUMNS / f"forms/{name}.csv", **{"capacity": 1} | options)
    assert next(iter(lists_of(instance).values())) == first


@pytest.mark.parametrize("cells", [("wok", "deli"), ("12", "11")])
@pytest.mark.parametrize(
    "headers",
    [
        "choice1,choice2",
        "Choice [1],Choice [2]",
        "Club [1st choice],Club [2nd choice]",
        "Your first choice,Second choice (optional)",
        "Please pick your 1st club,Please pick your 2nd club",
        "Year 7 choice 1,Year 7 choice 2",
    ],
)
def test_choices_may_be_names_or_numbers(write, headers, cells):
    path = write(f"Name,{headers}\nAnn,{','.join(cells)}\nBob,{cells[1]},\n")
    assert lists_of(load(ratings=path, capacity=1)) == {"Ann": [*cells], "Bob": [cells[1]]}


@pytest.mark.parametrize(
    "headers", ["Yoga [Mon],Yoga [Tue],Chess", "Rank project 1,Rank project 2,Rank project 3"]
)
def test_services_whose_names_resemble_a_form(write, headers):
    path = write(f"user,{headers}\nann,1,2,3\n")
    assert lists_of(load(ratings=path, capacity=1, ranks=True)) == {"ann": headers.split(",")}


def test_a_column_of_services_that_is_not_used_gets_a_warning(write):
    path = write(
        "Name,1st choice,If full,Is it your first choice?\nAnn,wok,deli,no\nBob,deli,wok,yes"
    )
    of_choice, of_answer = (n for n in load(ratings=path, capacity=1).notes if "warning" in n)
    assert of_choice.endswith("columns={'ratings.choice': ['1st choice', 'If full']}")
    assert "the yes/no column 'Is it your first choice?'" in of_answer


def test_a_further_column_is_no_service_by_default_capacity(write):
    seats = {"capacities": {"clay": 1, "chess": 1}, "default_capacity": 2}
    with pytest.raises(InputError, match=r"columns={'ratings.ignore': 'Year'}$"):
        load(ratings=COLUMNS / "forms/year.csv", **seats)
    instance = load(ratings=COLUMNS / "forms/year.csv", columns={"ratings.ignore": "Year"}, **seats)
    assert instance.capacities.values.tolist() == [["chess", 1], ["clay", 1], ["film", 2]]


def test_ranks_with_a_tie_still_get_the_warning():
    assert "`ranks=True`" in load(ratings=COLUMNS / "forms/sloppy.csv", capacity=1).notes[-1]


@pytest.mark.parametrize(
    ("first", "second", "kept"),
    [
        ("2031/09/01 9:00:01 PM GMT+1", "2031/09/01 10:00:01 AM GMT+1", "wok"),
        ("13/09/2031 9:00", "12/09/2031 9:00", "wok"),
        ("01/09/2031 9:00", "02/09/2031 9:00", "deli"),
        ("9:00 PM", "10:00 AM", "wok"),
    ],
)
def test_the_latest_row_goes_by_its_time(write, first, second, kept):
    path = write(f"Timestamp,Name,1st choice\n{first},Ann,wok\n{second},Ann,deli\n")
    assert lists_of(load(ratings=path, capacity=1, duplicates="last")) == {"Ann": [kept]}


def test_an_empty_category_keeps_its_position(tmp_path):
    instance = load(ratings=BIDS, capacity=1)
    assert re.search("warning: .*'Yes', 'Maybe', 'No'.*`categories`", instance.notes[1])
    fastopt.save(instance, tmp_path / "saved")
    for each in (instance, tmp_path / "saved"):
        assert fastopt.inspect(each).wishes == ("1: 1st oak, 2nd elm", "2: 3rd oak")
    assert fastopt.assign(instance).places["choice"].tolist() == [2, 3]


def test_only_the_first_categories_are_kept():
    places = fastopt.assign(load(ratings=BIDS, capacity=1, categories=2)).places
    assert places[["user", "service"]].values.tolist() == [["1", "oak"]]
    with pytest.raises(InputError, match="is for PrefLib"):
        load(ratings=FORM, capacity=1, categories=2)


@pytest.mark.parametrize(
    ("lines", "message"),
    [("", "declares 2 voters, but its lines have 1"), ("199999999: 1\n" * 2, "limit")],
)
def test_preflib_is_checked_before_it_is_expanded(write, monkeypatch, lines, message):
    monkeypatch.delattr("numpy.tile")
    path = write(BIDS.read_text().replace("1: {},{},1\n", lines), "bids.cat")
    with pytest.raises(InputError, match=message):
        load(ratings=path, capacity=1)


def test_merged_cells_hold_for_all_their_rows():
    seats = load(ratings=FORM, capacities=COLUMNS / "rules/merged.xlsx").capacities
    assert seats.set_index("service").loc["Chess"].tolist() == [5, "Mon", "Dr A", 1]


def workbook(rows, merged=()):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(data)
    return data.getvalue()


ROWS = [["Term 1"], ["user", "service", "rating"], ["ann", "wok", 5], [None, "deli", 3]]


def test_a_merged_title_stays_a_title(write):
    path = write(workbook(ROWS, ["A1:C1", "A3:A4"]), "r.xlsx")
    assert lists_of(load(ratings=path, capacity=1)) == {"ann": ["wok", "deli"]}


def test_a_strict_open_xml_workbook(write):
    plain, data = zipfile.ZipFile(io.BytesIO(workbook(ROWS[:3]))), io.BytesIO()
    with zipfile.ZipFile(data, "w") as strict:
        for name in plain.namelist():
            text = plain.read(name).replace(b"<workbook ", b'<workbook conformance="strict" ')
            for part in (b"spreadsheetml", b"officeDocument", b"drawingml"):
                old = b"schemas.openxmlformats.org/%b/2006" % part
                text = text.replace(old, b"purl.oclc.org/ooxml/" + part)
            strict.writestr(name, text)
    assert lists_of(load(ratings=write(data.getvalue(), "r.xlsx"), capacity=1)) == {"ann": ["wok"]}


def test_an_export_that_was_edited_a_little(write):
    lines = (COLUMNS / "exports/three-header-rows.csv").read_text().splitlines()
    text = "".join(f"{line},{'Seen' * (n == 0)}\n" for n, line in enumerate(lines))
    path = write(text.replace("- Chess", "\N{EN DASH} Chess"))
    assert lists_of(load(ratings=path, capacity=1))["Bob"] == ["Chess", "Drama", "Pottery"]


def test_an_anonymous_form(write):
    path = write("ID,Name,Rank the clubs\n1,,wok;deli;\n")
    assert lists_of(load(ratings=path, capacity=1)) == {"1": ["wok", "deli"]}
