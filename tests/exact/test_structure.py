"""What the architecture promises of a model and of its route."""

from dataclasses import FrozenInstanceError, dataclass, fields, replace

import numpy as np
import pytest

import fastopt
from fastopt.algorithms.ceilings import hindsight
from fastopt.algorithms.min_cost_flow import Network
from fastopt.analysis.model_table import MODELS, BuiltInModel
from fastopt.analysis.specification import Specification
from fastopt.exact.attempt import Attempt
from fastopt.exact.grant_space import GrantSpace
from fastopt.exact.problem import ModelSize, Problem, Tables
from fastopt.exact.solve import choose_algorithms, model_of, solve_problem


@pytest.mark.parametrize("model", MODELS)
def test_choosing_a_route_solves_nothing(monkeypatch, model):
    monkeypatch.setattr(Network, "best_flow", pytest.fail)
    monkeypatch.setattr("highspy.Highs", pytest.fail)
    spec = Specification("sign-up", model, {})
    routes = [
        each.name for each in choose_algorithms(model_of(spec.problem(), spec.settings, None))
    ]
    assert len(routes) == {"ilp": 0, "long-run": 0, "leximin": 0, "nash": 0, "assign": 2}.get(
        model, 1
    )


@pytest.mark.parametrize("solver", ["auto", "highs"])
@pytest.mark.parametrize("model", MODELS)
def test_a_solve_leaves_its_problem_as_it_was(model, solver):
    """So a second solve starts from nothing, and ends where the first did."""
    options = {"solver": solver, "rounds": 2, "attendance": 1 if model == "long-run" else 0.7}
    spec = Specification("four-diners", model, options)
    problem = spec.problem()
    first = solve_problem(problem, spec.settings)
    second = solve_problem(problem, spec.settings)
    assert replace(first.proof, seconds=0) == replace(second.proof, seconds=0)
    assert first.grants.tolist() == second.grants.tolist()
    with pytest.raises(FrozenInstanceError):
        setattr(problem, fields(problem)[0].name, None)


@dataclass(frozen=True)
class WorstRound(Problem):
    """The round of lowest quality."""

    round: fastopt.Round

    name = "worst-round"
    maths = ()
    size = ModelSize(8, 16, "")

    @classmethod
    def stated(cls, context):
        return cls(context.day[1])

    def attempt(self):
        return WorstRoundAttempt(self.space.market)

    @property
    def space(self):
        pairs = self.round.pairs
        return GrantSpace(pairs, pairs, self.round.quota, -pairs.value)

    def warm_start(self, method):
        return method(self.round).granted

    def tables(self, answer, context):
        return Tables(quality=-self.objective(answer.grants))


class WorstRoundAttempt(Attempt):
    def __init__(self, market):
        self.market = market

    def build(self, models, deadline):
        return models("ilp").build(self.market)


@pytest.mark.parametrize("solver", ["highs", "cpsat"])
def test_a_model_is_a_problem_an_attempt_and_one_entry(monkeypatch, solver):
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
