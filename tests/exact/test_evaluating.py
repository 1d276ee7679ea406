"""Any answer against a user's own model, and their own variables in it."""

import math
import pickle

import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx

import fastopt
from fastopt import InputError

GREEDY = [("ann", "bistro"), ("bob", "bistro"), ("cyd", "grill"), ("dev", "noodles")]


def table(rows, *more):
    return pd.DataFrame(rows, columns=["user", "service", *more])


def broken(evaluation):
    return dict(evaluation.violations[["name", "amount"]].values)


def bonus(model):
    model.objective += 2 * model.quality(services=["sushi"]) + 3 * model.quality("ada")


def no_sushi_for_ada(model):
    model.require_grants("ada", "sushi", at_most=0)


class TestEvaluate:
    def test_every_form_of_an_answer_is_judged_alike(self, diners, tmp_path, solver):
        model = fastopt.build(diners, "fair-ilp", solver=solver)
        run = fastopt.run(diners, "greedy", rounds=3)
        table(GREEDY).to_csv(tmp_path / "mine.csv", index=False)
        for answer in ("greedy", run, run.lists, table(GREEDY), tmp_path / "mine.csv"):
            judged = model.evaluate(answer)
            assert (judged.feasible, judged.objective) == (True, approx(3.473197 - 4 * 0.5))
        assert "only that round" in model.evaluate(run).notes[0]

    @pytest.mark.parametrize("name", fastopt.models()["name"])
    def test_a_model_s_own_optimum_has_no_gap(self, name, diners):
        model = fastopt.build(diners, name, **({"rounds": 3} if name == "horizon" else {}))
        model.require(model.quality("dev"), at_least=0.1)
        solution = model.solve()
        judged = model.evaluate(solution)
        assert (judged.feasible, judged.gap) == (True, approx(0, abs=1e-6))
        assert judged.objective == approx(solution.objective)

    @pytest.mark.parametrize(
        ("name", "options", "expected"),
        [
            ("ceiling", {}, {"fair[cyd]": 1, "fair[dev]": 1}),
            ("horizon", {"rounds": 2, "max_variance": 0.2}, {"max_variance": 0.3}),
            ("long-run", {"measure": "worst_fairness", "level": -0.25}, {"worst_fairness": 0.75}),
        ],
    )
    def test_the_model_s_own_rules_are_named(self, name, options, expected, diners):
        judged = fastopt.build(diners, name, **options).evaluate(
            fastopt.run(diners, "greedy", rounds=2)
        )
        assert (judged.feasible, judged.gap, broken(judged)) == (False, None, approx(expected))

    def test_so_are_quotas_and_places(self, diners):
        rows = table([*GREEDY[1:], ("bob", "grill")])
        assert broken(fastopt.build(diners).evaluate(rows)) == {
            "quota[bistro]": 1,
            "quota[grill]": 1,
        }
        assign = fastopt.build(diners, "assign", barred=[("dev", "noodles")])
        expected = {"grant[dev,noodles]": 1, "capacity[grill]": 1, "places[bob]": 1}
        assert broken(assign.evaluate(rows)) == expected
        assert broken(fastopt.build(diners, "assign").evaluate(table(GREEDY[:3]))) == {
            "aim[filled]": 1
        }

    def test_constraints_of_every_kind_have_their_amounts(self, diners, solver):
        model = fastopt.build(diners, solver=solver)
        model.require({("bob", "grill"): 2.5, ("ann", "bistro"): 1}, at_least=3, name="budget")
        model.require(model.quality("cyd"), at_most=0.25, name="modesty")
        if solver == "cpsat":
            model.native.add(3 * model.grant("dev", "bistro") >= 2).with_name("mine")
            model.native.add_bool_or([model.grant("bob", "grill")]).with_name("either")
        else:
            model.native.mine = pyo.Constraint(expr=3 * model.grant("dev", "bistro") >= 2)
        before = model.solve().objective
        judged = model.evaluate("greedy")
        expected = {"budget": 2, "modesty": 0.75, "mine": 2}
        if solver == "cpsat":
            expected["either"] = math.nan
        assert broken(judged) == approx(expected, nan_ok=True)
        assert (judged.objective, judged.gap) == (approx(3.473197), None)
        assert model.solve().objective == before

    def test_a_fill_counts_against_an_upper_limit(self):
        ratings = {"ann": {"deli": 5}, "bob": {"deli": 5, "wok": 1}}
        model = fastopt.build(fastopt.load(ratings=ratings, capacity=1, top_n=1))
        model.require_grants("bob", "wok", at_most=0)
        assert [*broken(model.evaluate("greedy"))] == [
            "grants of wok to bob, which fills count against"
        ]

    def test_an_objective_that_is_minimised_keeps_its_sign(self, diners):
        model = fastopt.build(diners)
        model.native.objective.sense = pyo.minimize
        judged = model.evaluate("greedy")
        assert (judged.objective, judged.bound) == approx((3.473197, model.solve().objective))
        assert judged.gap == approx(1 - judged.bound / 3.473197)

    def test_a_run_on_a_timeline_is_judged_in_hindsight(self, lunch):
        timeline = lunch.varied(rounds=3)
        run = fastopt.run(timeline, "virtual-queue")
        model = fastopt.build(timeline, "leximin")
        for answer in (run, "virtual-queue"):
            assert model.evaluate(answer).objective == approx(run.users["quality"].min())
        with pytest.raises(InputError, match="same `rounds`"):
            model.evaluate(fastopt.run(timeline, rounds=2))


class TestEverywhere:
    def test_the_objective_gap_follows_the_user_s_objective(self, lunch):
        result = fastopt.compare(
            lunch, "fair-ilp,f-fast", rounds=2, constraints=bonus, objective_gap=True
        )
        exact, heuristic = result.table["objective_gap"]
        assert exact == approx(0, abs=1e-9)
        assert heuristic > 0
        first = fastopt.build(lunch, "fair-ilp", constraints=bonus).evaluate("f-fast")
        assert result.runs["f-fast"].rounds["objective_gap"][0] == approx(first.gap)

    def test_a_comparison_counts_the_rounds_that_meet_the_constraints(self, lunch):
        options = {"rounds": 8, "constraints": no_sushi_for_ada, "fill": "none", "keep_lists": True}
        result = fastopt.compare(lunch, "fair-ilp,f-fast", objective_gap=True, **options)
        lists = result.runs["f-fast"].lists
        broke = len(lists.query("user == 'ada' and service == 'sushi'"))
        assert 0 < broke < 8
        assert result.table[["meets_constraints", "rounds_met"]].values.tolist() == [
            [True, 8],
            [False, 8 - broke],
        ]
        assert result.table["objective_gap"].isna().tolist() == [False, True]
        options.pop("keep_lists")
        traced = fastopt.frontier(lunch, "f-fast", measure="worst_tenth", **options).methods
        assert traced[["meets_constraints", "rounds_met"]].values.tolist() == [[False, 8 - broke]]
        assert traced["matched_gap"].isna().all()

    @pytest.mark.parametrize("is_native", [False, True])
    def test_a_heuristic_that_breaks_a_constraint_has_no_gap(self, is_native, lunch):
        model = fastopt.build(lunch, "whole-list")
        if is_native:
            model.require(model.grant("eva", "sushi"), at_most=0)
        else:
            model.require_grants("eva", "sushi", at_most=0)
        solution = model.solve()
        model.require_grants("ada", at_most=0)  # after the solve, and so of no account
        rivals = pickle.loads(pickle.dumps(solution)).heuristics.set_index("method")
        for method, row in rivals.iterrows():
            lists = fastopt.run(lunch, method, rounds=1).lists
            meets = lists.query("user == 'eva' and service == 'sushi'").empty
            assert (row["meets_constraints"], row["gap"] > 0) == (meets, meets)
        assert rivals["meets_constraints"].nunique() == 2


class TestOwnVariables:
    def test_one_text_serves_both_solvers(self, lunch, solver):
        model = fastopt.build(lunch, "whole-list", solver=solver)
        crowd = model.variable("crowd", over=model.services, integer=True)
        peak = model.variable("peak", integer=True)
        for service, own in model.pairs.groupby("service"):
            seated = sum(model.grant(user, service) for user in own["user"])
            model.require(seated - crowd[service], at_least=0, at_most=0)
            model.require(peak - crowd[service], at_least=0)
        model.objective += -1.5 * peak
        solution = model.solve()
        seated = solution.lists["service"].value_counts()
        assert solution.status == "optimal"
        assert solution.values("crowd").to_dict() == seated.to_dict()
        assert solution.values("peak") == seated.max() < lunch.capacity.max()

    def test_a_name_of_the_model_s_own_is_free_and_keys_may_be_tuples(self, diners):
        model = fastopt.build(diners, "ceiling")
        spare = model.variable("quality", over=[("a", 1), ("b", 2)], lower=0.5, upper=2.5)
        model.objective += spare["a", 1]
        assert model.solve().values("quality").to_dict() == {("a", 1): 2.5, ("b", 2): 0.5}

    @pytest.mark.parametrize(
        ("arguments", "message"),
        [
            ({"name": "x"}, "CP-SAT has only whole variables, and x is continuous"),
            ({"name": "a b", "integer": True}, "letters, digits"),
            ({"name": "x", "over": "ann", "integer": True}, "such as model.users"),
            ({"name": "x", "over": [1, 1], "integer": True}, "distinct"),
            ({"name": "x", "lower": 0.2, "upper": 0.8, "integer": True}, "No value"),
        ],
    )
    def test_a_mistake_is_named(self, arguments, message, diners):
        with pytest.raises(InputError, match=message):
            fastopt.build(diners, solver="cpsat").variable(**arguments)

    def test_an_objective_without_a_limit_is_no_optimum(self, diners, solver):
        model = fastopt.build(diners, solver=solver)
        model.objective += model.variable("endless", integer=True)
        with pytest.raises(InputError, match=r"bounds|`upper`"):
            model.solve()
