from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import fastopt


def test_a_run_its_files_and_its_ledger_agree(cli, lunch):
    cli("run lunch-hour --rounds 3 --out week")
    for day in range(3):
        fastopt.Ledger("l.db").next(lunch, day)
    expected = fastopt.audit(fastopt.run(lunch, rounds=3)).summary()
    assert cli("audit lunch-hour --lists week/lists.csv --json").json == approx(expected, abs=1e-6)
    losses = {"quality_gap": None, "avoidable_loss": None}
    assert cli("audit --ledger l.db --json").json == approx(expected | losses, abs=1e-6)


def test_ids_that_were_guarded_as_formulas_are_read_back(tmp_path):
    instance = fastopt.load(ratings={"=1+1": {"@a()": 2}, "bob": {"@a()": 1}}, capacity=1)
    fastopt.run(instance, rounds=2, out=tmp_path)
    assert fastopt.audit(instance, tmp_path / "lists.csv").users["grants"].tolist() == [1, 1]


def test_a_user_without_a_row_got_nothing_or_was_absent(diners):
    lists = pd.DataFrame({"user": ["ann", "bob", "cyd"], "item": "bistro"})
    all_came, some_came = (fastopt.audit(diners, lists, only_listed=o) for o in (False, True))
    figures = [all_came.summary()[key] for key in ("users", "left_with_nothing", "overbooked")]
    assert figures == [4, 1, 1]
    assert "only_listed" in all_came.notes[1]
    assert list(some_came.users["user"]) == ["ann", "bob", "cyd"]


def test_groups_and_gains(diners):
    groups = {"ann": "$a$", "bob": "$a$", "dev": "b", "zed": "b"}
    fast, greedy = (
        fastopt.audit(fastopt.run(diners, m, rounds=6), groups=groups) for m in ("f-fast", "greedy")
    )
    assert greedy.groups["group"].tolist() == ["$a$", "(no group)", "b"]
    assert greedy.groups["quality"].tolist() == approx([1, 1, 0.473197])
    assert "1 of 4 rows name other users" in greedy.notes[0]
    assert fast.against(greedy)["user"].iloc[-1] == "dev"
    assert fast.against(greedy)["gain"].sum() == approx(
        fast.summary()["quality"] - greedy.summary()["quality"]
    )
    assert [panel.get_title() for panel in fast.plot(greedy)][2:] == [
        "Groups",
        "Against greedy on four-diners",
    ]


@pytest.mark.parametrize(
    ("lists", "groups", "cause"),
    [
        ("user,service\nzed,bistro\n", None, "line 2: 'zed' in column 'user' is not a user"),
        ("user,service\nann,Bistro\n", None, "is not a service"),
        ("user,service\nann,bistro\nann,bistro\n", None, "line 3.*add a column 'round'"),
        ("user,service\n,bistro\n", None, "is no user"),
        ("user,service\n", None, "no lists"),
        ("method,user,service\na,ann,grill\nb,bob,grill\n", None, "one method's rows"),
        ("user,service\nann,grill\n", "user,team\nann,a\nann,b\n", "line 3.*second group"),
        ("user,service\nann,grill\n", "user,age,team\nann,3,a\n", "'groups.group': 'team'"),
        ("user,service\nann,grill\n", "user,team\nzed,a\n", "none of the users"),
    ],
)
def test_bad_tables_name_their_cause(diners, write, lists, groups, cause):
    with pytest.raises(fastopt.InputError, match=cause):
        fastopt.audit(diners, write(lists, "l.csv"), groups=groups and write(groups, "g.csv"))


def test_the_command_writes_its_table_and_spares_its_input(cli):
    for method in ("f-fast", "greedy"):
        cli(f"run four-diners --rounds 6 --method {method} --out {method}")
    audit = "audit four-diners --lists f-fast/lists.csv"
    assert "1 gain, and 2 lose" in cli(audit, "--against greedy/lists.csv --out users.csv").out
    assert Path("users.csv").read_text().startswith("user,rounds,grants,quality")
    assert "is an input" in cli(audit, "--out f-fast/lists.csv").err
    assert (
        cli("audit").code == cli("audit four-diners").code == cli("audit --ledger no.db").code == 2
    )


def test_an_audit_of_places_honours_bars_and_own_numbers_of_places(cli, write):
    write("name,choice 1,choice 2,choice 3\nann,x,y,z\nbob,y,z,x\ncyd,z,x,y\ndev,x,y,z\n")
    write("user,places\nann,\nbob,2\ncyd,\n", "users.csv")
    write("user,service\nann,x\n", "barred.csv")
    given = "--ratings ratings.csv --capacity 3 --users users.csv --barred barred.csv"
    assert cli("assign", given, "--out places.csv").code == 0
    # There is room for all, so each has the best that their terms allow.
    found = cli("audit", given, "--lists places.csv --json").json
    assert (found["users"], found["worst_satisfaction"], found["satisfaction"]) == (3, 1, 1)


def test_places_that_break_the_terms_are_named():
    instance = fastopt.load(ratings={"ann": {"x": 4, "y": 1}, "bob": {"x": 3, "y": 1}}, capacity=2)
    lists = {"ann": ["x"], "bob": ["x", "y"]}
    users = pd.DataFrame({"user": ["bob"], "places": [1]})
    found = fastopt.audit(instance, lists, places=1, users=users, barred={"ann": "x"})
    assert found.users["satisfaction"].tolist() == approx([0, 4 / 3])
    warnings = [note.rpartition(": ")[2] for note in found.notes if note.startswith("warning")]
    assert warnings == ["ann.", "ann in x.", "bob."]
    with pytest.raises(fastopt.InputError, match="for an audit of real places"):
        fastopt.audit(instance, lists, barred={"ann": "x"})


@pytest.fixture(scope="module")
def delis():
    ratings = {"ann": {"deli": 5, "wok": 1}, "bob": {"deli": 3, "wok": 2}}
    return fastopt.load(ratings=ratings, capacity=1)


def two_plans(column, first, second):
    """Each plan alone keeps to the capacities."""
    users, services = ["ann", "bob", "bob", "ann"], ["deli", "wok", "deli", "wok"]
    return pd.DataFrame({"user": users, "item": services, column: [first, first, second, second]})


@pytest.mark.parametrize(
    "column",
    [("timestamp", "2024-03-01", "2024-03-02"), ("Datum", "30.03.2024", "31.03.2024"), ("t", 1, 2)],
)
def test_merged_rounds_are_named_with_the_option_that_parts_them(delis, column):
    lists, option = two_plans(*column), {"lists.round": column[0]}
    assert any(note.endswith(f"columns={option}") for note in fastopt.audit(delis, lists).notes)
    parted = fastopt.audit(delis, lists, columns=option).summary()
    assert (parted["rounds"], parted["overbooked"]) == (2, 0)
    with pytest.raises(fastopt.InputError, match=f"twice.*{option}"):
        fastopt.audit(delis, lists.assign(item="deli"))


@pytest.mark.parametrize("name", ["algorithm", "Model name", "run_id", "Verfahren"])
def test_merged_methods_are_named(delis, name):
    notes = fastopt.audit(delis, two_plans(name, "a", "b").assign(round=1)).notes
    assert any(f"{name!r} was not used" in note and "lists.method" in note for note in notes)


@pytest.mark.parametrize("column", [("rank", 1, 2), ("score", 0.9, 0.1), ("algorithm", "a", "a")])
def test_a_column_that_parts_nothing_gets_no_warning(delis, column):
    lists = two_plans(*column).assign(email=["a@x", "b@x", "b@x", "a@x"], line=range(4))
    assert not any("warning" in note for note in fastopt.audit(delis, lists).notes)


@pytest.mark.parametrize(
    "text",
    [
        '{"ann": {"deli": 0.9}, "bob": {"wok": 0.7}}',
        '{"ann": ["deli"], "bob": ["wok"]}',
        '{"ann": "deli", "bob": "wok"}',
        '{"user": ["ann", "bob"], "service": ["deli", "wok"]}',
        '{"user": "ann", "items": ["deli"]}\n{"user": "bob", "items": ["wok"]}',
    ],
)
def test_lists_in_json(delis, write, text):
    rows = pd.DataFrame({"user": ["ann", "bob"], "service": ["deli", "wok"]})
    found = fastopt.audit(delis, write(text, "lists.json"))
    assert found.users.equals(fastopt.audit(delis, rows).users)


@pytest.mark.parametrize(("method", "is_above"), [("greedy", True), ("random", False)])
def test_lists_above_the_ceiling_are_marked(lunch, method, is_above):
    audit = fastopt.audit(fastopt.run(lunch, method, rounds=20))
    quality = audit.summary()["quality"]
    assert (quality > fastopt.solve(lunch, "ceiling").bound) == is_above
    assert ("Above the ceiling by being unfair" in repr(audit)) == is_above
