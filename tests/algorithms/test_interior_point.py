"""Our own method for the floored ceiling, against exact fractions and against HiGHS."""

import numpy as np
import pytest
from hypothesis import given
from pytest import approx

import fastopt
from fastopt.algorithms.ceilings import floored, interior_point
from tests.helpers import optima
from tests.helpers.cases import cases


def solved_without_highs(instance):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(floored, "MOST_PAIRS_FOR_HIGHS", 0)
        patch.setattr(floored, "by_highs", pytest.fail)
        found = fastopt.solve(instance, "ceiling", floor="lottery")
    assert (found.status, found.route) == ("optimal", "lp")
    return found


@given(cases(users=5, services=4, rounds=1, dynamic=False))
def test_it_finds_the_optimum(case):
    _, best = optima.best_ceiling(case.world, case.arrivals, [], is_floored=True)
    assert solved_without_highs(case.load()).objective == approx(float(best), abs=1e-8)


def test_it_agrees_with_highs_on_tied_ratings(wpi):
    assert solved_without_highs(wpi).objective == approx(788.703803, abs=1e-6)


def singular(*_):
    raise np.linalg.LinAlgError


@pytest.mark.parametrize(
    "fault", [(interior_point, "_MOST_STEPS", 2), (np.linalg, "solve", singular)]
)
def test_highs_steps_in_where_it_does_not_converge(lunch, monkeypatch, fault):
    monkeypatch.setattr(floored, "MOST_PAIRS_FOR_HIGHS", 0)
    monkeypatch.setattr(*fault)
    assert fastopt.solve(lunch, "ceiling", floor="lottery").objective == approx(24.824913, abs=1e-6)
