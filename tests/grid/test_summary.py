"""Summaries, against figures worked out by hand."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import fastopt
from fastopt.output import write_table
from fastopt.reports.latex import escaped

NAMES = ["a_b & 5% #1 {x} $y$ ~^\\", "[first]", "*", "Zoë Çelik's ß", "中文 🙂", 'a\nb\x00 <"|>--`']


def table_of(measure="avoidable_loss", **by_method):
    rows = [
        {"instance": f"i{number}", "method": method, "seed": 0, measure: value}
        for method, values in by_method.items()
        for number, value in enumerate(values)
    ]
    return pd.DataFrame(rows)


def rows_of(table, measure="avoidable_loss", against="base"):
    return fastopt.summarise(table, measure, against).table.set_index("method")


SIX = table_of(
    base=[1, 2, 3, 4, 5, 6], halved=[0.5, 1, 1.5, 2, 2.5, 3], mixed=[1.1, 1.8, 3.3, 4.4, 5.5, 6.6]
)


def test_the_interval_and_the_corrected_tests():
    """Of 64 equally likely sign patterns, 1 has a rank sum of 0, and 3 have at most 2."""
    rows = rows_of(SIX)
    margin = 2.570582 * (3.5 / 6) ** 0.5
    assert list(rows.index) == ["halved", "base", "mixed"]
    assert list(rows.loc["base", ["mean", "low", "high"]]) == approx(
        [3.5, 3.5 - margin, 3.5 + margin]
    )
    assert list(rows.loc["mixed", ["wins", "ties", "losses"]]) == [1, 0, 5]
    assert list(rows["p_value"]) == approx([2 * 2 / 64, np.nan, 6 / 64], nan_ok=True)


def test_it_knows_where_higher_is_better():
    rows = rows_of(SIX.rename(columns={"avoidable_loss": "quality"}), "quality")
    assert (rows.index[0], rows.loc["halved", "losses"]) == ("mixed", 6)


def test_equal_methods_tie():
    rows = rows_of(table_of(base=[0.1, 0.3], same=[0.1, 0.1 + 0.2]))
    assert list(rows.loc["same", ["ties", "p_value"]]) == [2, 1]


def over_seeds(instances, **columns):
    rows = [
        {"instance": name, "method": method, "seed": seed, "avoidable_loss": (1 + seed) * factor}
        for name in instances
        for method, factor in (("base", 1), ("other", 2))
        for seed in range(3)
    ]
    return pd.DataFrame(rows).assign(**columns)


@pytest.mark.parametrize(
    ("table", "units"),
    [
        (over_seeds("ab"), 2),
        (over_seeds("a"), 3),
        (over_seeds("ab", generated=True), 6),
        (over_seeds("ab", checksum=lambda t: t["seed"].astype(str)), 6),
        (over_seeds("ab", checksum=lambda t: t["seed"].astype(str), ties="random"), 2),
    ],
    ids=["averaged", "one instance", "generated", "generated, in an old table", "lots for ties"],
)
def test_the_unit(table, units):
    assert list(rows_of(table).loc["other", ["instances", "mean", "losses"]]) == [units, 4, units]


def test_seeds_that_change_nothing_are_no_evidence():
    table = over_seeds("a", avoidable_loss=lambda t: t["method"].str.len())
    assert rows_of(table)["p_value"].isna().all()


def test_a_weight_makes_methods_only_of_those_that_it_acts_on():
    light = SIX.assign(fairness_weight=0.1)
    heavy = SIX.assign(
        fairness_weight=1, avoidable_loss=SIX["avoidable_loss"] + (SIX["method"] == "mixed")
    )
    rows = rows_of(pd.concat([light, heavy]))
    assert list(rows.index) == ["halved", "base", "mixed, weight 0.1", "mixed, weight 1"]
    assert set(rows["instances"]) == {6}


@pytest.mark.parametrize("format", ["frame", "csv", "parquet", "xlsx"])
def test_failed_and_unproven_cells_are_counted(format, tmp_path):
    table = table_of("matched_gap", base=[1, 2, 3], other=[2, np.nan, 4], none=[np.nan] * 3)
    table["error"] = pd.Series([None] * 4 + ["boom"] + [None] * 4, dtype="string")
    table["matched_status"] = ["optimal", "feasible", "feasible"] + ["optimal"] * 6
    if format != "frame":
        write_table(table, table := tmp_path / f"results.{format}")
    summary = fastopt.summarise(table, "matched_gap", "base")
    counts = summary.table[["instances", "failed", "unproven"]].to_numpy().tolist()
    assert counts == [[3, 0, 2], [2, 1, 0], [0, 0, 0]]
    for text in (repr(summary), summary.to_latex()):
        assert "other: 1 cell failed; no matched gap on 1 instance." in text
        assert "base: 2 cells counted, but not proven." in text
    assert [line.get_ydata()[-1] for line in summary.plot().lines] == approx([1, 2 / 3])


@pytest.mark.parametrize(
    ("table", "arguments", "cause"),
    [
        (table_of("quality", base=[1]), (), "Run bench with `ceiling=True`"),
        (SIX, ("beauty",), "measure"),
        (SIX, (), "f-fast has no avoidable loss here"),
        (pd.concat([SIX, SIX]), (), "two rows for one cell"),
        (table_of(base=[np.inf]), (), "finite numbers"),
        (SIX.drop(columns="instance"), (), "no column 'instance'"),
    ],
)
def test_bad_input(table, arguments, cause):
    with pytest.raises(fastopt.InputError, match=cause):
        fastopt.summarise(table, *arguments)


def test_seconds_make_a_performance_profile():
    table = table_of("seconds", base=[1, 8], other=[2, 2])
    other, base = fastopt.summarise(table, "seconds", "base").plot().lines
    assert (list(base.get_xdata()), list(base.get_ydata())) == ([1, 1, 4, 4], [0, 0.5, 1, 1])
    assert list(other.get_xdata()) == [1, 1, 2, 4]


@given(st.text())
def test_latex_gets_plain_ascii_with_balanced_braces(name):
    text = escaped(name)
    bare = text.replace("\\{", "").replace("\\}", "")
    assert (text.isascii(), text.isprintable(), bare.count("{")) == (True, True, bare.count("}"))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_compiles(tmp_path):
    table = table_of(**{name: [n - 3, np.nan, n * n] for n, name in enumerate(NAMES)})
    body = fastopt.summarise(table, against=NAMES[-1]).to_latex()
    document = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "a.tex").write_text(f"{document}\n{body}\\end{{document}}")
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "a.tex"]
    assert subprocess.run(command, cwd=tmp_path, check=False, capture_output=True).returncode == 0


def test_a_typed_table_with_spaces_and_an_empty_row(write):
    path = write("instance, method, gini\na, base, 1\n , , \nb, base, 2\n")
    assert rows_of(path, "gini").loc["base", "mean"] == 1.5


def test_the_command(cli, tmp_path):
    write_table(SIX, tmp_path / "results.csv")
    found = cli("summarise results.csv --against base --latex t.tex --plot p.pdf --json").json
    assert [row["wins"] for row in found["methods"]] == [6, None, 1]
    assert "halved & 6 & 175.00\\%" in (tmp_path / "t.tex").read_text()
    assert "is an input" in cli("summarise results.csv --latex results.csv").err


@pytest.mark.parametrize(
    ("base", "other", "p"),
    [
        ([1] * 14, [1.1, 1.2, 1.3, 1.4, 1.5] + [1] * 9, 2 / 32),
        # The one loss has rank 2, as have two wins: 4 of 128 patterns have a sum of at most 2.
        (
            [0.16, 0.27, 0.34, 0.17, 0.2, 0.35, 0.27],
            [0.14, 0.25, 0.32, 0.18, 0.18, 0.34, 0.26],
            8 / 128,
        ),
        # All differences are a third, to nine decimals: 4 of 8 patterns have at most one win.
        ([0.333333333] * 3, [0, 0.666666667, 0.666666667], 2 * 4 / 8),
        ([0] * 6, [1e-16] * 6, 1),
    ],
    ids=["nine ties", "float noise", "nine decimals", "noise around 0"],
)
def test_p_is_exact(base, other, p):
    assert rows_of(table_of(base=base, other=other)).loc["other", "p_value"] == p


def differing(setting, of_base, of_others):
    return SIX.assign(
        **{setting: SIX["method"].map(lambda x: of_base if x == "base" else of_others)}
    )


@pytest.mark.parametrize(
    ("setting", "one", "other"),
    [
        ("rounds", 3, 30),
        ("top_n", 2, 5),
        ("attendance", 0.5, 1),
        ("late_share", 0, 0.25),
        ("ties", "id", "spread"),
        ("checksum", "66f6", "dc9f"),
    ],
)
def test_cells_of_different_problems_are_refused(setting, one, other):
    with pytest.raises(
        fastopt.InputError, match=f"{setting}: on i0, base has {one} and halved has {other}"
    ):
        rows_of(differing(setting, one, other))
    assert rows_of(differing(setting, one, None)).equals(rows_of(SIX))
    by_instance = SIX.assign(**{setting: [one, other] * 9})
    assert rows_of(by_instance).equals(rows_of(SIX))


def test_seeds_with_different_rounds_are_not_averaged():
    with pytest.raises(fastopt.InputError, match="differ in rounds"):
        rows_of(over_seeds("ab", rounds=lambda table: table["seed"] + 1))


def test_another_fill_gets_a_note():
    notes = fastopt.summarise(differing("fill", "none", "spare"), against="base").notes
    assert notes == ("The cells differ in fill: on i0, base has none and halved has spare.",)


@pytest.mark.parametrize(("attendance", "mean_of_base"), [(0.5, 1.5), (1, 2)])
def test_drawn_attendance_is_averaged_over_the_same_seeds(attendance, mean_of_base):
    table = over_seeds("ab", attendance=attendance).query("method == 'base' or seed < 2")
    assert list(rows_of(table)["mean"]) == [mean_of_base, 3]


def test_failing_on_the_hard_instance_does_not_put_a_method_first():
    summary = fastopt.summarise(table_of(quits=[2, 3, np.nan], base=[1, 2, 9]), against="base")
    rows = summary.table[["method", "mean", "shared_mean"]].to_numpy().tolist()
    assert rows == [["base", 4, 1.5], ["quits", 2.5, 2.5]]
    assert "& shared mean &" in summary.to_latex()
    assert "over the 2 instances on which all have a value" in summary.notes[0]


def test_methods_that_share_no_instance_are_not_ranked():
    summary = fastopt.summarise(table_of(base=[2, np.nan], other=[np.nan, 1]), against=None)
    assert list(summary.table["method"]) == ["base", "other"]
    assert "not ranked" in summary.notes[0]


def test_above_the_ceiling_only_a_nearly_fair_method_keeps_its_place():
    table = table_of(unfair=[-0.04, -0.03], close=[-0.002, 0.001], base=[0.02, 0.03])
    table["variance"] = [2, 2, 0.001, 0.001, 0.001, 0.001]
    summary = fastopt.summarise(table, against="base")
    rows = summary.table[["method", "above_ceiling"]].to_numpy().tolist()
    assert rows == [["close", 1], ["base", 0], ["unfair", 2]]
    printed = [line for line in summary.to_latex().splitlines() if not line.startswith("%")]
    assert [line.split()[0] for line in printed[4:7]] == ["close{*}", "base", "unfair{*}"]
    assert "Above the ceiling by being unfair" in printed[-2]


def test_an_unproven_cell_is_not_solved_in_the_profile():
    table = table_of("seconds", base=[4, 8], other=[1, 2], never=[3, 3])
    table["status"] = ["optimal", "optimal", "feasible", "optimal", "feasible", "unknown"]
    lines = fastopt.summarise(table, "seconds", "base").plot().lines
    shares = {line.get_label(): line.get_ydata()[-1] for line in lines}
    assert shares == {"base": 1, "other": 0.5, "never": 0}
    assert list(lines[-1].get_xdata()) == [1, 1, 4, 4]


def test_letter_case_and_accents_do_not_matter(write):
    path = write(
        "Instance,METHOD,Worst Fairness,Status,Error\n"
        "caf\xe9,Zo\xeb,1,Feasible,NA\ncafe\u0301,base,2,,NA\nb,Zoe\u0308,3,,NA\nb,base,4,,NA\n"
    )
    for source in (path, pd.read_csv(path)):
        rows = rows_of(source, "worst_fairness", "Zoe\u0308")
        assert rows[["instances", "mean", "unproven"]].to_numpy().tolist() == [[2, 3, 0], [2, 2, 1]]
        assert rows.loc["base", "wins"] == 2


def test_names_that_differ_only_in_case_get_a_note():
    summary = fastopt.summarise(table_of(base=[1], Base=[2]), against=None)
    assert any("'base', 'Base' differ only in case" in note for note in summary.notes)


def test_a_huge_value_is_refused_with_its_line(write):
    with pytest.raises(fastopt.InputError, match=r"line 3: '1e308' in column 'gini' is too large"):
        rows_of(write("instance,method,gini\na,base,1\nb,base,1e308\n"), "gini")


def test_long_seeds_stay_apart(write):
    path = write(f"instance,method,seed,gini\na,base,{2**100},1\na,base,{2**100 + 1},2\n")
    assert list(rows_of(path, "gini").loc["base", ["instances", "mean"]]) == [2, 1.5]


def test_the_option_that_an_error_names_exists(cli, write):
    write("instance;method;gini\na;base;1,250\nb;base;1,750\n", "t.csv")
    command = "summarise t.csv --measure gini --against none --json"
    assert "--decimal" in cli(command).err
    assert cli(f"{command} --decimal ,").json["methods"][0]["mean"] == 1.5


def test_the_command_reads_the_sheet_that_is_named(cli, tmp_path):
    path = tmp_path / "study.xlsx"
    with pd.ExcelWriter(path) as book:
        for sheet, gini in (("first", 0.25), ("second", 0.5)):
            cells = {"instance": ["a", "b"], "method": "mine", "gini": gini}
            pd.DataFrame(cells).to_excel(book, sheet_name=sheet, index=False)
    options = "--sheet", "second", "--measure", "gini", "--against", "none", "--json"
    assert '"mean": 0.5' in cli("summarise", path, *options).out
