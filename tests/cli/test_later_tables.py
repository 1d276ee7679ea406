"""The options for reading files reach the tables that are read after the instance."""

import openpyxl
import pandas as pd
import pytest

import fastopt

FORM = [["name", "1st choice", "2nd choice"], ["ann", "chess", "choir"], ["bob", "choir", "chess"]]
BARS = [["user", "service"], ["ann", "chess"]]
OTHER_BARS = [["user", "service"], ["bob", "choir"]]
BARRED = {"ann": "choir", "bob": "choir"}
ASSIGN = "assign --capacity 2 --out places.csv --ratings"


@pytest.fixture
def workbook(tmp_path):
    def write_sheets(name, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / name)
        return tmp_path / name

    return write_sheets


@pytest.fixture
def form(write):
    return write("\n".join(map(",".join, FORM)), "form.csv")


@pytest.fixture
def instance(form):
    return fastopt.load(ratings=form, capacity=2)


def by_user(places):
    return dict(zip(places["user"], places["service"], strict=True))


def placed(outcome):
    assert outcome.code == 0, outcome.err
    return by_user(pd.read_csv("places.csv"))


def test_a_sheet_reaches_a_later_workbook_that_needs_one(cli, form, instance, workbook):
    book = workbook("bars.xlsx", Old=OTHER_BARS, New=BARS)
    assert placed(cli(ASSIGN, form, "--barred bars.xlsx --sheet New")) == BARRED
    with pytest.raises(fastopt.InputError, match=r"sheet=\{'barred': NAME\}.*'Old', 'New'"):
        fastopt.assign(instance, barred=book)
    for sheet in ("New", {"barred": "New"}):
        assert by_user(fastopt.assign(instance, barred=book, sheet=sheet).places) == BARRED
    with pytest.raises(fastopt.InputError, match="Did you mean 'barred'"):
        fastopt.assign(instance, barred=book, sheet={"bared": "New"})


def test_the_sheet_of_the_ratings_is_never_taken_for_the_bars(cli, workbook):
    ratings = [["user", "service", "rating"], ["ann", "chess", 2], ["ann", "choir", 1]]
    workbook("all.xlsx", Form=[*ratings, ["bob", "choir", 1]], Conflicts=BARS)
    command = f"{ASSIGN} all.xlsx --sheet Form --barred all.xlsx"
    assert '--sheet "barred=NAME"' in " ".join(cli(command).err.split())
    assert placed(cli(command, "--sheet barred=Conflicts")) == BARRED


def test_a_sheet_that_is_named_after_its_table_outranks_a_shared_option(cli, workbook):
    workbook("all.xlsx", Form=FORM, users=[["user"], ["ann"]], barred=BARS, Old=OTHER_BARS)
    command = f"{ASSIGN} all.xlsx --sheet Form --users all.xlsx --barred all.xlsx"
    assert placed(cli(command)) == {"ann": "choir"}
    assert placed(cli(command, "--sheet barred=Old")) == {"ann": "chess"}
    assert "a table that was not given" in " ".join(cli(command, "--sheet keep=Old").err.split())


@pytest.mark.parametrize(
    ("table", "text", "rule"),
    [
        ("barred", "user~service\nann~chess\n", "Barred: ann from chess."),
        ("keep", "user~service\nann~choir\n", "To be kept: ann in choir."),
        ("fixed", "user~service\nann~choir\n", "Fixed: ann in choir."),
        ("users", "user~places\nann~2\nbob~\n", "Own number of places: ann 2."),
    ],
)
def test_a_delimiter_reaches_the_tables_of_assign(cli, form, instance, write, table, text, rule):
    path = write(text, "later.txt")
    form.write_text(form.read_text().replace(",", "~"))
    found = cli("inspect --capacity 2 --delimiter ~ --json --ratings", form, f"--{table}", path)
    assert rule in found.json["rules"]
    assert rule in fastopt.inspect(instance, delimiter="~", **{table: path}).rules


def test_a_delimiter_reaches_the_tables_of_an_audit(instance, write):
    lists = write("user service\nann chess\n", "lists.txt")
    groups = write("user group\nann a\nbob b\n", "groups.txt")
    found = fastopt.audit(instance, lists, groups=groups, delimiter=" ")
    assert found.users[["group", "grants"]].to_numpy().tolist() == [["a", 1], ["b", 0]]


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("user,service,why\nann,chess,ill; away\n", ""),
        ("Who,Club\nann,chess\n", "--column barred.user=Who --column barred.service=Club"),
    ],
)
def test_a_delimiter_for_the_ratings_spares_a_table_that_has_another(cli, form, write, text, flags):
    form.write_text(form.read_text().replace(",", ";"))
    write(text, "bars.csv")
    assert placed(cli(ASSIGN, form, "--delimiter ; --barred bars.csv", flags)) == BARRED


def test_an_encoding_reaches_a_later_table_from_python(write):
    instance = fastopt.load(ratings={"ann": ["шашки", "пение"]}, capacity=1)
    bars = write("user,service\nann,шашки\n".encode("cp866"), "bars.csv")
    assert by_user(fastopt.assign(instance, barred=bars, encoding="cp866").places) == {
        "ann": "пение"
    }


def test_a_ledger_takes_the_sheet_that_is_named(cli, instance, workbook):
    book = workbook("days.xlsx", users=[["user"], ["ann"]], Tuesday=[["user"], ["bob"]])
    ledger = fastopt.Ledger("l.db")
    played = ledger.next(instance, 1, users=book, sheet="Tuesday")
    assert set(played.lists["user"]) == {"bob"}
    ledger.next(instance, 2)
    assert ledger.amend(book, sheet="Tuesday") == ["bob"]
    ledger.next(instance, 3)
    assert cli("amend --ledger l.db --users days.xlsx --sheet Tuesday").code == 0
    assert ledger.explain("bob")["outcome"].tolist() == ["absent"]
