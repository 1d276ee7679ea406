"""leximin and nash. The differential test holds them to a referee."""

import pickle

import pytest
from pytest import approx

import fastopt
from fastopt import InputError


@pytest.mark.parametrize(
    ("name", "lowest", "quality", "mean"),
    [("four-diners", 0.849689, 3.398755, 0.865173), ("lunch-hour", 1.061282, 25.470766, 1.074491)],
)
def test_the_figures_of_a_separate_implementation(name, lowest, quality, mean):
    leximin, nash = (fastopt.solve(name, model, check=True) for model in ("leximin", "nash"))
    figures = leximin.objective, leximin.quality, nash.objective
    assert figures == approx((lowest, quality, mean), abs=1e-6)
    assert (leximin.check.verdict, nash.check.verdict) == ("agree", "agree")


@pytest.mark.slow
def test_those_on_real_data(wpi):
    leximin, nash = (fastopt.solve(wpi, model) for model in ("leximin", "nash"))
    assert (leximin.objective, nash.objective) == approx((0.591574, 0.670663), abs=1e-6)
    assert leximin.quality == approx(747.486, abs=1e-3)


@pytest.mark.parametrize("name", ["leximin", "nash"])
class TestBoth:
    def test_a_run_follows_the_plan_but_not_one_made_in_hindsight(self, name, lunch):
        plan = fastopt.solve(lunch, name)
        run = fastopt.run(lunch, fastopt.follow(plan, rule="pfair"), rounds=100)
        assert run.quality == approx(plan.quality, abs=0.05)
        with pytest.raises(InputError, match="hindsight"):
            fastopt.follow(fastopt.solve(lunch, name, attendance=0.5, rounds=2))

    def test_a_model_can_be_changed_and_solved_again(self, name, lunch):
        def rule(model):
            model.require_quality("ada", at_least=1.5)

        model = fastopt.build(lunch, name)
        free = model.solve()
        rule(model)
        again = model.solve().objective
        assert again == approx(fastopt.solve(lunch, name, constraints=rule).objective, abs=1e-6)
        assert again < free.objective - 1e-3
        model.objective += model.quality("ben")
        with pytest.raises(InputError, match="long-run"):
            model.solve()

    def test_out_of_time_it_claims_no_optimum(self, name, lunch):
        solution = fastopt.solve(lunch, name, time_limit=1e-9)
        assert solution.status == "feasible"
        assert solution.objective < fastopt.solve(lunch, name).objective <= solution.bound


def test_leximin_is_not_optimal_until_all_are_settled(monkeypatch):
    ratings = {
        "ann": {"deli": 1},
        "bob": {"deli": 1},
        "cyd": {"wok": 1},
        "dev": {"wok": 1},
        "eve": {"wok": 1},
    }
    instance = fastopt.load(ratings=ratings, capacities={"deli": 1, "wok": 2})
    monkeypatch.setattr(
        "fastopt.exact.problems.leximin.LeximinAttempt._is_usable", lambda *_: False
    )
    solution = fastopt.solve(instance, "leximin")
    assert (solution.status, solution.objective) == ("feasible", approx(0.5))


def test_they_are_marked_on_a_frontier(lunch):
    traced = fastopt.frontier(
        lunch, "greedy", measure="worst_tenth", constraints=lambda model: None
    )
    marks = pickle.loads(pickle.dumps(traced)).marks.set_index("method")
    assert marks.loc["leximin", ["level", "quality"]].tolist() == approx([1.061282, 25.470766])
    assert marks.loc["nash", "quality"] == approx(fastopt.solve(lunch, "nash").quality)
    assert {"leximin", "nash"} <= set(traced.plot().get_legend_handles_labels()[1])
