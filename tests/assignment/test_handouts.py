"""The workbook of places, what the screen leaves out, and an audit of such a file."""

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import fastopt
from tests.helpers import CASES

FORM = """name,class,1st choice,2nd choice,service note,service note
007,7b,clay,film,=1+1,
Bea,8a,clay,,"two\x0blines",b
Cy,07,clay,,,
"""


def sheets_of(path):
    return {
        sheet.title: list(sheet.iter_rows(values_only=True))
        for sheet in openpyxl.load_workbook(path)
    }


def test_further_sheets_carry_the_other_columns(cli, write):
    roster = write("user,reason,class\n007,r,\nBea,,9z\nCy,,\nDee,,6c\n", "roster.csv")
    published = write("user,service\nBea,clay\nZed,film\n", "old.csv")
    flags = "--capacity 1 --anywhere --out changes.xlsx --users", roster, "--keep", published
    assert cli("assign --ratings", write(FORM), *flags).code == 0
    first, by_service, unplaced, changes = sheets_of("changes.xlsx").values()
    others = ("class", "service note", "service note (2)")
    assert first == [
        ("round", "user", "service", "choice", "anywhere"),
        (1, "007", "film", 2, False),
        (1, "Bea", "clay", 1, False),
    ]
    assert by_service == [
        ("service", "user", "choice", "anywhere", *others, "reason"),
        ("clay", "Bea", 1, False, "8a", "two lines", "b", None),
        ("film", "007", 2, False, "7b", "=1+1", None, "r"),
    ]
    assert unplaced[0] == ("user", "places", "missing", "reason", *others, "reason (form)")
    assert [(row[0], row[4]) for row in unplaced[1:]] == [("Cy", "07"), ("Dee", "6c")]
    assert [row[:4] for row in changes[1:]] == [
        ("007", "placed", None, "film"),
        ("Zed", "left", "film", None),
    ]
    assert openpyxl.load_workbook("changes.xlsx")["by service"]["F3"].data_type == "s"


def test_the_first_sheet_is_the_table_of_any_other_format(tmp_path):
    found = fastopt.assign("sign-up", rounds=2)
    for name in ("places.xlsx", "places.csv"):
        found.save(tmp_path / name)
    assert pd.read_excel(tmp_path / "places.xlsx").equals(pd.read_csv(tmp_path / "places.csv"))
    sheets = sheets_of(tmp_path / "places.xlsx")
    assert ([*sheets], len(sheets["by service"])) == (["places", "by service", "unplaced"], 1 + 14)


def test_a_matrix_gives_its_columns_under_the_tidied_ids(write, tmp_path):
    matrix = write("student,class,mail,x,y\n2.0,b,m,1,2\n1.0,a,n,2,1\n")
    instance = fastopt.load(
        ratings=matrix, capacities={"x": 1, "y": 1}, columns={"ratings.ignore": "mail"}
    )
    fastopt.assign(instance).save(tmp_path / "p.xlsx")
    assert sheets_of(tmp_path / "p.xlsx")["by service"][1:] == [
        ("x", "1", 1, "a"),
        ("y", "2", 1, "b"),
    ]


def test_the_screen_says_when_it_leaves_the_lists_out():
    shown = repr(fastopt.assign(fastopt.generate("skewed", users=51)))
    assert "The lists of 51 users are too long to show" in shown


@pytest.mark.parametrize("name", ["places.csv", "places.xlsx"])
def test_an_audit_judges_places_by_satisfaction(cli, name):
    data = "--capacity 1 --ratings", CASES / "places" / "audit-of-ties" / "ratings.csv"
    assert cli("assign --out", name, *data).code == 0
    audited = "audit --top-n 1 --lists", name, *data
    found = cli(*audited, "--json --plot audit.png").json
    figures = "satisfaction", "left_with_nothing", "without_first_choice", "overbooked", "variance"
    assert [found[each] for each in figures] == [1, 0, 0, 0, None]
    assert "favourite" not in cli(*audited).out


def test_an_audit_finds_the_satisfaction_that_assign_reports():
    found = fastopt.assign("sign-up", 2, rounds=3, anywhere=True)
    groups = dict.fromkeys(["Amal", "Bea"], "a")
    audit = fastopt.audit(
        "sign-up", found.places[["round", "user", "service"]], places=2, groups=groups
    )
    assert audit.users["satisfaction"].tolist() == approx(found.users["satisfaction"].tolist())
    firsts = found.places.query("choice == 1")["user"].value_counts()
    assert (
        audit.users["first_choices"].tolist()
        == firsts.reindex(audit.users["user"], fill_value=0).tolist()
    )
    assert audit.groups["satisfaction"].iloc[1] == approx(found.users["satisfaction"][:2].mean())
