"""Methods of a user's own that take parameters or keep state."""

from functools import partial

import numpy as np
import pytest

import fastopt
from fastopt import InputError
from fastopt.simulation.method_text import name_and_parameters, split_methods

RULES = """
import fastopt

def mine(round, eta=0, word=""):
    pairs = round.pairs
    score = pairs.value - eta * round.base[pairs.user]
    return fastopt.Allocation(pairs.best_per_service(score, round.quota))

class Turns:
    def __init__(self, eta=0):
        self.eta = eta

    def __call__(self, round):
        return mine(round, self.eta)
"""


def mine(round, eta=0):
    pairs = round.pairs
    score = pairs.value - eta * round.base[pairs.user]
    return fastopt.Allocation(pairs.best_per_service(score, round.quota))


class Tired:
    """Passes over those who were served lately."""

    def __init__(self, decay=0.5):
        self.decay = decay
        self.lately = None

    def __call__(self, round):
        pairs = round.pairs
        if self.lately is None:
            self.lately = np.zeros(pairs.n_users)
        granted = pairs.best_per_service(pairs.value - self.lately[pairs.user], round.quota)
        self.lately = self.decay * self.lately + np.bincount(pairs.user, granted, pairs.n_users)
        return fastopt.Allocation(granted)


def quality(method, instance="lunch-hour"):
    return fastopt.run(instance, method, rounds=4).quality


EAGER = {"eager": (mine, {"eta": 2})}


class TestParameters:
    def test_they_reach_the_function_wherever_methods_are_taken(self):
        expected = quality(partial(mine, eta=2))
        assert expected < quality(mine)
        tables = [
            fastopt.compare("lunch-hour", EAGER, rounds=4).table,
            fastopt.frontier("lunch-hour", EAGER, rounds=4, measure="worst_tenth").methods,
        ]
        for table in tables:
            assert table[["method", "quality"]].values.tolist() == [["eager", expected]]
        assert quality(EAGER) == quality(EAGER["eager"]) == expected

    def test_a_search_takes_them(self):
        found = fastopt.worst_case(EAGER, "quality_gap", rounds=4, steps=15)
        again = fastopt.run(found.instance, partial(mine, eta=2), rounds=4)
        assert (found.method, found.value) == ("eager", again.quality_gap)
        assert found.value > 0

    def test_they_label_a_method_that_has_no_label(self):
        methods = [(mine, {"eta": 1}), (mine, {"eta": 2}), "virtual-queue(queue_weight=0)"]
        table = fastopt.compare("lunch-hour", methods, rounds=2).table
        assert table["method"].tolist() == ["mine(eta=1)", "mine(eta=2)", methods[2]]
        assert table["quality_gap"].iloc[2] == 0

    def test_a_grid_shows_them_and_tells_them_apart(self, tmp_path):
        def grid(weight):
            methods = {"queue": ("virtual-queue", {"queue_weight": weight}), **EAGER}
            return fastopt.bench("lunch-hour", methods, rounds=4, out=tmp_path, workers=1)

        first, second = grid(0), grid(5)
        assert first["parameters"].tolist() == ["queue_weight=0.0", "eta=2"]
        assert (second["queue_weight"].iloc[0], second["eta"].iloc[1]) == (5, 2)
        assert first["quality_gap"].iloc[0] == 0 < second["quality_gap"].iloc[0]
        assert first["quality"].iloc[1] == quality(EAGER)

    @pytest.mark.parametrize(
        ("method", "message"),
        [
            ((mine, {"etta": 2}), "parameter of mine 'etta'.*Choose from: eta\\."),
            ((Tired, {"eta": 2}), "Choose from: decay\\."),
            ((lambda round: None, {"eta": 2}), "takes no parameters"),
            (lambda round, eta: None, "needs its parameter 'eta'"),
            ((mine, 2), "as a dict"),
            (dict, "has no __call__"),
            ({"a": mine, "b": mine}, "takes one method"),
        ],
    )
    def test_a_mistake_is_named(self, method, message):
        with pytest.raises(InputError, match=message):
            quality(method)

    def test_a_function_has_the_first_claim_on_the_name_of_an_option(self):
        def by_gap(round, gap):
            return mine(round, eta=gap)

        assert quality((by_gap, {"gap": 2})) == quality(EAGER)
        assert quality((mine, {"fairness_weight": 2})) == quality(mine)

    def test_a_ledger_takes_other_parameters_for_another_round(self, tmp_path):
        ledger = fastopt.Ledger(tmp_path / "history.db")
        ledger.next("lunch-hour", "monday", EAGER)
        assert ledger.next("lunch-hour", "monday", EAGER).state != "recorded"
        with pytest.raises(InputError, match="parameters"):
            ledger.next("lunch-hour", "monday", {"eager": (mine, {"eta": 3})})


class TestOnTheCommandLine:
    def test_functions_and_classes_take_them(self, cli, tmp_path):
        (tmp_path / "rules.py").write_text(RULES)
        methods = tmp_path / "rules.py:mine(eta=2, word='a,b)'),rules.py:Turns(eta=2),greedy"
        rows = cli("compare lunch-hour --rounds 4 --json --methods", methods).json["methods"]
        assert [row["method"] for row in rows[:2]] == ["mine(eta=2, word='a,b)')", "Turns(eta=2)"]
        assert [row["quality"] for row in rows[:2]] == [quality(EAGER)] * 2

    @pytest.mark.parametrize(
        "arguments", ["2", "eta=print(1)", "eta=x", "eta=1, eta=2", "**{'eta': 1}", "eta=1)(a=2"]
    )
    def test_only_literals_by_name_are_read(self, arguments):
        with pytest.raises(InputError, match="Cannot read the parameters"):
            name_and_parameters(f"rules.py:mine({arguments})")

    def test_a_path_may_have_brackets_and_an_apostrophe(self):
        first = r"C:\Ann's (x86)\rules.py:mine(steps=[1, 2])"
        assert split_methods(f"{first}, greedy") == [first, "greedy"]
        assert name_and_parameters(first) == (first.rpartition("(")[0], {"steps": [1, 2]})


class TestState:
    def test_a_class_is_made_afresh_for_each_run(self):
        runs = fastopt.compare("lunch-hour", {"a": Tired, "b": Tired}, rounds=4)
        assert runs.table["quality"].tolist() == [quality(Tired())] * 2
        assert quality((Tired, {"decay": 1})) == quality(Tired(1)) != quality(Tired)
        assert "one object" not in " ".join(runs.notes)

    def test_a_search_can_take_a_class(self, caplog):
        assert fastopt.worst_case(Tired, "quality_gap", rounds=3, steps=20).value > 0
        assert not caplog.text

    @pytest.mark.parametrize("bound", [lambda own: own, lambda own: own.__call__])
    def test_an_object_keeps_its_state_and_gets_a_warning(self, bound):
        tired = Tired()
        first, second = (fastopt.run("lunch-hour", bound(tired), rounds=4) for _ in range(2))
        assert first.quality != second.quality
        assert not first.notes_of_method
        assert "one object serves several runs" in second.notes[0]

    def test_a_search_warns_of_an_object_before_it_can_fail(self, caplog):
        with pytest.raises((IndexError, ValueError)):
            fastopt.worst_case(Tired(), rounds=2, steps=20)
        assert "Give its class" in caplog.text

    def test_a_plan_is_no_state(self):
        follower = fastopt.follow(fastopt.solve("lunch-hour", "ceiling"))
        assert not fastopt.compare("lunch-hour", {"a": follower, "b": follower}).notes

    @pytest.mark.parametrize(
        ("method", "has_note"), [(Tired, True), (Tired(), True), (mine, False)]
    )
    def test_a_ledger_says_that_state_does_not_last(self, method, has_note, tmp_path):
        notes = fastopt.Ledger(tmp_path / "history.db").next("lunch-hour", 1, method).notes
        assert any("does not last" in note for note in notes) == has_note
