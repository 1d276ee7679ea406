import pandas as pd
import pytest

import fastopt


def by(sign):
    return lambda r: fastopt.Allocation(r.pairs.best_per_service(sign * r.pairs.value, r.quota))


LABELLED = {
    "best": by(1),
    "worst": by(-1),
    "light": ("fair-ilp", {"fairness_weight": 0.01}),
    "heavy": ("fair-ilp", {"fairness_weight": 10}),
    "plain": "greedy",
}


def test_labels_let_two_lambdas_or_two_weights_stand_side_by_side(lunch):
    comparison = fastopt.compare(lunch, LABELLED, rounds=3)
    table = comparison.table.set_index("method")
    assert list(table.index) == list(comparison.runs) == list(LABELLED)
    for label, weight in (("light", 0.01), ("heavy", 10)):
        alone = fastopt.run(lunch, "fair-ilp", rounds=3, fairness_weight=weight)
        assert table.loc[label, "quality"] == alone.quality
    assert table.loc["worst", "quality"] < table.loc["best", "quality"]
    assert table.loc["plain", "avoidable_loss"] == table.loc["best", "avoidable_loss"] < 0
    assert len({line.get_color() for line in comparison.plot()[1].lines}) == len(LABELLED)


def test_a_grid_takes_labels_too(lunch):
    methods = {label: LABELLED[label] for label in ("light", "heavy")}
    table = fastopt.bench(lunch, methods, rounds=3, workers=1)
    assert table["fairness_weight"].tolist() == [0.01, 10]
    assert table["quality"].equals(fastopt.compare(lunch, methods, rounds=3).table["quality"])


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ([by(1), by(-1)], "dict from labels"),
        ({"a": ("fair-ilp", {"weight": 1})}, "Unknown option of a 'weight'"),
        ({"a": "f-fats"}, "Did you mean 'f-fast'"),
    ],
)
def test_bad_methods_are_explained(diners, methods, message):
    with pytest.raises(fastopt.InputError, match=message):
        fastopt.compare(diners, methods)


@pytest.mark.parametrize("format", ["csv", "parquet", "xlsx"])
def test_the_files_and_the_kept_lists_hold_every_method(diners, tmp_path, format):
    options = {"rounds": 2, "out": tmp_path, "format": format, "keep_lists": True}
    runs = fastopt.compare(diners, "ilp,f-fast", **options).runs
    read = getattr(pd, f"read_{format.replace('xlsx', 'excel')}")
    for name in ("lists", "rounds", "users", "services"):
        written = read(tmp_path / f"{name}.{format}")
        assert list(written["method"]) == [m for m in runs for _ in getattr(runs[m], name).index]
    shown = [service for run in runs.values() for service in run.lists["service"]]
    assert list(read(tmp_path / f"lists.{format}")["service"]) == shown


def test_a_run_plots(diners):
    run = fastopt.run(diners, rounds=3)
    quality, variance = run.plot()
    assert list(quality.lines[0].get_ydata()) == list(run.rounds["quality"])
    assert list(variance.lines[0].get_ydata()) == list(run.rounds["variance"])


def test_whatever_lies_above_the_ceiling_is_marked(lunch):
    comparison = fastopt.compare(lunch, {"own": by(1), "built in": "greedy", "lots": "random"})
    own = comparison.table.iloc[0]
    assert own["avoidable_loss"] == pytest.approx(-own["price_of_fairness"])
    assert "Above the ceiling by being unfair: own, built in." in repr(comparison)


@pytest.mark.slow
def test_the_report_marks_it_too(lunch, tmp_path):
    fastopt.compare(lunch, "greedy,random", rounds=3).report(tmp_path / "a.html")
    assert "Above the ceiling by being unfair: greedy." in (tmp_path / "a.html").read_text("utf-8")
