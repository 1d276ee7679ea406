"""What the architecture promises of a model and of its route."""

import numpy as np
import pytest

import fastopt
from fastopt.algorithms.ceilings import hindsight
from fastopt.algorithms.min_cost_flow import Network
from fastopt.analysis.model_table import MODELS, BuiltInModel
from fastopt.analysis.specification import Specification
from fastopt.exact.problem import ModelSize, Problem, Tables, heuristic
from fastopt.exact.solve import choose_algorithms, model_of


@pytest.mark.parametrize("model", MODELS)
def test_choosing_a_route_solves_nothing(monkeypatch, model):
    monkeypatch.setattr(Network, "best_flow", pytest.fail)
    monkeypatch.setattr("highspy.Highs", pytest.fail)
    spec = Specification("sign-up", model, {})
    routes = [
        each.name for each in choose_algorithms(model_of(spec.problem(), spec.settings, None))
    ]
    assert len(routes) == {"ilp": 0, "long-run": 0, "assign": 2}.get(model, 1)


class WorstRound(Problem):
    """The round of lowest quality."""

    name, maths, size = "worst-round", (), ModelSize(8, 16, "")

    @classmethod
    def stated(cls, context):
        problem = cls(context.day[1].pairs, context.day[1].quota)
        problem.quality_per_grant = -problem.pairs.value
        return problem

    def build(self, models, deadline):
        return models("ilp").build(self.market)

    def fallbacks(self):
        return [heuristic(None)]

    def warm_start(self, method):
        return np.zeros(len(self.pairs))

    def tables(self, grants, fill_limits, bound, context):
        return Tables(quality=-self.objective(grants))


@pytest.mark.parametrize("solver", ["highs", "cpsat"])
def test_a_model_is_one_class_and_one_entry(monkeypatch, solver):
    entry = BuiltInModel(name="worst-round", description="", source="", problem="exact:WorstRound")
    monkeypatch.setitem(MODELS, entry.name, entry)
    monkeypatch.setattr("fastopt.exact.WorstRound", WorstRound, raising=False)
    instance = fastopt.load(ratings={"a": {"x": 1}, "b": {"y": 4, "x": 2}}, capacity=1)
    solution = fastopt.solve(instance, "worst-round", solver=solver)
    assert (solution.status, solution.quality) == ("optimal", pytest.approx(1 + 0.5 / np.log2(3)))


def test_the_check_catches_a_flow_that_leaves_too_much_debt(monkeypatch):
    assert (
        fastopt.solve("lunch-hour", "ceiling", attendance=0.7, rounds=4, check=True).check.verdict
        == "agree"
    )
    monkeypatch.setattr(hindsight, "_FIRST_COST_OF_DEBT", 1e-4)
    monkeypatch.setattr(hindsight, "_can_repay", lambda *_: False)
    solution = fastopt.solve("lunch-hour", "ceiling", attendance=0.7, rounds=4, check=True)
    assert solution.check.verdict == "disagree"
