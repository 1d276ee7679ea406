import math
from dataclasses import replace

import highspy
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given
from pytest import approx

import fastopt
from tests.helpers.cases import cases, grants_in

MODELS = list(fastopt.models()["name"])


def on_both(models=MODELS):
    both = [(m, s) for m in models for s in ("highs", "cpsat")]
    with_fractions = [(name, "cpsat") for name in ("ceiling", "long-run", "leximin", "nash")]
    return pytest.mark.parametrize(("name", "solver"), [x for x in both if x not in with_fractions])


@on_both()
@pytest.mark.parametrize("instance", ["four-diners", "four-diners-dynamic"])
def test_every_model_is_built_shown_and_solved_again_after_a_change(instance, name, solver):
    if name == "long-run":  # which takes no changing attendance
        instance = "four-diners"
    model = fastopt.build(instance, name, solver=solver, rounds=3)
    assert isinstance(model, fastopt.Model)
    assert f"{len(model.variables)} variables, {len(model.constraints)} constraints" in repr(model)
    assert "&sum;</span><sub>i" in model._repr_html_()
    before = model.solve()
    assert before.objective == approx(fastopt.solve(instance, name, rounds=3).objective)
    grants = model.variables.query("family == 'grant'")
    assert grants[["user", "service"]].to_numpy().tolist() == (
        model.pairs[["user", "service"]].to_numpy().tolist()
    )
    held = grants.query("service == 'bistro' and value > 0").iloc[0]
    model.require_grants(held["user"], "bistro", at_most=0)
    after = model.solve()
    assert after.status in ("optimal", "infeasible")
    if after.status == "optimal":
        assert after.objective <= before.objective + 1e-9
        assert model.variables.set_index("name").loc[held["name"], "value"] == 0


def test_everything_is_named_by_id_and_still_found_by_number(diners, solver):
    model = fastopt.build(diners, "fair-ilp", solver=solver)
    assert str(model.grant("ann", "grill")) == str(model.native.grant[1]) == "grant[ann,grill]"
    assert "choose[ann,{bistro grill}]" in list(model.variables["name"])
    quota = model.constraints.query("service == 'grill' and family == 'quota'").iloc[0]
    assert quota["name"] == "quota[grill]"
    assert quota["text"] == "grant[ann,grill] + grant[bob,grill] + grant[cyd,grill] == 1"


def test_ids_stay_text_in_the_display():
    model = fastopt.build(fastopt.load(ratings={"<b>$x$": {"s": 1}}, capacity=1))
    model.require_grants("<b>$x$", at_least=1)
    assert "&lt;b&gt;$x$" in model._repr_html_()


def test_a_large_model_is_shown_without_being_built():
    assert "not yet built" in repr(fastopt.build("synthetic-toronto", "fair-ilp"))


@pytest.mark.parametrize("kind", ["lp", "mps"])
def test_a_changed_model_is_exported_by_id(tmp_path, kind):
    ratings = {"a b": {"x": 3, "y": 1}, "a_b": {"x": 2, "y": 1}, "é": {"x": 1, "y": 4}}
    model = fastopt.build(fastopt.load(ratings=ratings, capacity=1), "fair-ilp")
    model.objective += 5 * model.quality("a_b")
    names = model.export(tmp_path / f"m.{kind}")["variable"]
    assert (names.is_unique, names[0]) == (True, "grant_a_b_x")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / f"m.{kind}"))
    highs.run()
    assert highs.getObjectiveValue() * (-1) ** (kind == "mps") == approx(model.solve().objective)


def test_a_cpsat_model_is_exported_as_text(diners, tmp_path):
    fastopt.export(diners, "ilp", tmp_path / "m.pbtxt", solver="cpsat", names="ids")
    assert 'name: "quota[bistro]"' in (tmp_path / "m.pbtxt").read_text()


def test_a_solve_that_was_cut_short_does_not_spoil_the_next():
    model = fastopt.build("synthetic-phoenix", "ceiling")
    assert [model.solve(time_limit=limit).status for limit in (1e-9, 60)] == ["feasible", "optimal"]


def tangents(quality):
    """Lines above log(0.1 + quality), as (intercept, slope)."""
    return [math.log(x) - 1 + (0.1 + quality) * (1 / x) for x in (0.1, 0.3, 0.6, 1, 1.5, 2.5)]


@given(case=cases(users=5, services=4, rounds=1, dynamic=False))
def test_nash_welfare_by_linear_pieces(solver, case):
    world, model = case.world, fastopt.build(case.load(), solver=solver)
    if solver == "cpsat":
        logs = {u: model.native.new_int_var(-(10**9), 10**9, u) * 1e-7 for u in model.users}
    else:
        logs = model.native.log = pyo.Var(model.users)
    for user in model.users:
        for line in tangents(model.quality(user)):
            model.require(line - logs[user], at_least=0)
    model.objective = sum(logs[user] for user in model.users)

    def welfare(grants):
        own = ([grant for grant in grants if grant[0] == user] for user in model.users)
        return sum(min(tangents(float(world.quality(each)))) for each in own)

    found = model.solve()
    grants, best = grants_in(found.lists, 1), max(map(welfare, world.allocations(world.ratings)))
    assert found.status == "optimal"
    assert (found.objective, welfare(grants)) == approx((best, best), abs=1e-6)
    assert found.quality == approx(float(world.quality(grants)))
    assert found.variance == approx(float(world.after([*world.ratings], grants).variance()))


def test_a_bonus_for_small_services(solver):
    ratings = {"ann": {"hall": 10, "nook": 9}, "bob": {"hall": 10, "nook": 2}}
    instance = fastopt.load(ratings=ratings, capacities={"hall": 9, "nook": 1}, top_n=1)
    model = fastopt.build(instance, "whole-list", solver=solver)
    assert list(model.solve().lists["service"]) == ["hall", "hall"]
    model.objective += 0.5 * sum(model.grant(user, "nook") for user in model.users)
    found = model.solve()
    assert (found.status, list(found.lists["service"])) == ("optimal", ["nook", "hall"])
    assert (found.objective, found.quality) == approx((1.5 + 0.9 / math.log2(3), 1))


@on_both(["ceiling", "horizon"])
def test_the_expressions_of_many_rounds_match_the_result(diners, name, solver):
    model = fastopt.build(diners, name, solver=solver, rounds=3)
    model.objective += 2 * model.fairness("dev") - model.quality()
    found = model.solve()
    fairness = pd.Series({"dev": 0.0})
    if name == "horizon":
        fairness = found.schedule.users.set_index("user")["fairness"]
    assert found.status == "optimal"
    assert found.objective == approx(2 * fairness["dev"] - (fairness**2).sum(), abs=1e-7)


def test_a_native_objective_may_minimise(diners, solver):
    def lowest_quality(model):
        if solver == "cpsat":
            model.native.minimize(model.quality() + 1)
        else:
            model.native.objective.deactivate()
            model.native.mine = pyo.Objective(expr=model.quality() + 1)

    found = fastopt.solve(diners, solver=solver, constraints=lowest_quality)
    values = fastopt.build(diners).pairs.sort_values("value").groupby("service")["value"]
    lowest = sum(own.iloc[: {"bistro": 2}.get(name, 1)].sum() for name, own in values)
    assert (found.status, found.gap) == ("optimal", 0)
    assert (found.objective, found.bound, found.quality) == approx((lowest + 1, lowest + 1, lowest))


def unbounded(model):
    model.native.free = pyo.Var()
    model.objective += model.native.free


@pytest.mark.parametrize(
    ("solver", "change", "message"),
    [
        ("highs", unbounded, "no limit"),
        ("highs", lambda m: setattr(m.native, "o", pyo.Objective(expr=1)), "2 active objectives"),
        ("highs", lambda m: setattr(m, "objective", m.quality() ** 3), "linear"),
        *((s, lambda m: setattr(m, "objective", "high"), "expression") for s in ("highs", "cpsat")),
        *(
            (s, lambda m, s=s: m.require(other(s).quality(), at_most=1), "another model")
            for s in ("highs", "cpsat")
        ),
        ("highs", lambda m: m.solve(), "use fastopt.build"),
    ],
)
def test_a_bad_change_is_explained(diners, solver, change, message):
    with pytest.raises(fastopt.InputError, match=message):
        fastopt.solve(diners, solver=solver, constraints=change)


def other(solver):
    return fastopt.build("four-diners", solver=solver)


def test_an_answer_without_a_built_in_rule_is_set_aside(diners):
    model = fastopt.build(diners)
    model.native.quota.deactivate()
    found = model.solve()
    assert (found.status, "remove none" in found.note) == ("unknown", True)


@pytest.mark.parametrize("attendance", [None, 0.7])
def test_the_round_after_a_run_is_the_runs_next(lunch, attendance):
    options = {"attendance": attendance, "seed": 3}
    shorter, longer = (fastopt.run(lunch, "fair-ilp", rounds=n, **options) for n in (4, 5))
    found = fastopt.solve(lunch, "fair-ilp", after=shorter, **options)
    assert found.objective == approx(longer.rounds["objective"].iloc[-1])
    assert found.lists.equals(longer.lists.query("round == 5").reset_index(drop=True))


def test_the_round_after_a_ledger_is_its_next_on_other_data(diners, cli, tmp_path):
    ledger = fastopt.Ledger(tmp_path / "history.db")
    for day in range(2):
        ledger.next(diners, day)
    ratings = diners.ratings.query("user != 'bob'").drop(columns="rank").replace("cyd", "eve")
    today = fastopt.load(ratings=ratings, capacity=1, top_n=2)
    fastopt.save(today, "today")
    dry = ledger.next(today, "dry", "fair-ilp", dry_run=True)
    assert fastopt.solve(today, "fair-ilp", after=ledger).lists.equals(dry.lists)
    printed = cli("solve today --model fair-ilp --ledger history.db --json").json
    assert printed["objective"] == approx(dry.summary()["objective"])
    assert cli("export today --model fair-ilp --ledger history.db --out m.lp").code == 0
    highs = highspy.Highs()
    highs.silent()
    highs.readModel("m.lp")
    highs.run()
    assert highs.getObjectiveValue() == approx(printed["objective"])
    assert len(ledger.status().rounds) == 2


def test_what_cannot_follow_is_explained(diners):
    run = fastopt.run(diners, rounds=1)
    with pytest.raises(fastopt.InputError, match="follows no history"):
        fastopt.solve(diners, "horizon", after=run)
    with pytest.raises(fastopt.InputError, match="a Run or a Ledger"):
        fastopt.solve(diners, after="history.db")
    with pytest.raises(fastopt.InputError, match="end at round 1"):
        fastopt.solve(replace(diners, arrivals=(run.history.counts.attended,)), after=run)
