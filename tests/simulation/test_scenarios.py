"""A run asks its scenario for every round, and assumes that nothing repeats."""

from dataclasses import dataclass

import numpy as np
import pytest
from pytest import approx

import fastopt
from fastopt.core.option_records import Keeping, Playing
from fastopt.core.scenario import Offer
from fastopt.core.settings import Settings
from fastopt.simulation.contenders import Contender
from fastopt.simulation.simulating import run_all
from tests.helpers.cases import crowded


@dataclass
class Days:
    """Each round is an instance of its own. Those with the same lists share their top-N."""

    days: list
    tops: list
    seed = 0

    @property
    def instance(self):
        return self.days[0]

    @property
    def rounds(self):
        return len(self.days)

    def offers(self):
        for day, top in zip(self.days, self.tops, strict=True):
            yield Offer(day, top, np.ones(day.n_users, dtype=bool))


def run_on(scenario, method):
    entrants = [(Contender.of(method), Settings())]
    (run,) = run_all(scenario, entrants, Playing(), Keeping(keep_lists=True), is_labelled=False)
    return run


@pytest.mark.parametrize("method", ["f-fast", "d-fast", "fair-ilp", "ilp"])
def test_rounds_that_differ_give_what_a_ledger_gives(tmp_path, method):
    days = [crowded(7, 5, top_n=2, capacity=1 + seed % 2, seed=seed) for seed in range(5)]
    run = run_on(Days(days, [day.top_pairs() for day in days]), method)
    ledger = fastopt.Ledger(tmp_path / "days.db")
    for number, day in enumerate(days, start=1):
        live = ledger.next(day, number, method).lists
        own = run.lists[run.lists["round"] == number]
        assert own[["user", "service"]].values.tolist() == live[["user", "service"]].values.tolist()
    assert run.variance == approx(ledger.history.counts.variance)


def test_the_best_quality_follows_the_capacities():
    scarce = fastopt.load(ratings={"ann": ["deli"], "bob": ["deli"]}, capacity=1)
    roomy = scarce.with_capacities({"deli": 2})
    run = run_on(Days([scarce, roomy, scarce], [scarce.top_pairs()] * 3), "greedy")
    assert run.rounds["ilp_quality"].tolist() == [1, 2, 1]
