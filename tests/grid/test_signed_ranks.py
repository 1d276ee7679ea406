"""The paired test, against a count of all sign patterns in whole numbers."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from fastopt.grid.signed_ranks import signed_ranks, two_sided_p


def p_by_brute_force(differences):
    differences = np.array([each for each in differences if each])
    ranks = stats.rankdata(abs(differences))
    seen = abs(ranks @ np.sign(differences))
    patterns = np.array(list(product([-1, 1], repeat=len(ranks))))
    return np.mean(abs(patterns @ ranks) >= seen)


@given(st.lists(st.tuples(st.integers(0, 99), st.integers(-4, 4)), min_size=1, max_size=10))
def test_p_is_exact_with_ties_and_equal_differences_in_inexact_floats(pairs):
    base, differences = np.array(pairs).T
    ranks = signed_ranks(base / 100 + differences / 100, base / 100, noise=1e-12)
    assert two_sided_p(ranks) == p_by_brute_force(differences)


@pytest.mark.parametrize("wins", [1, 5, 50])
def test_ties_change_nothing(wins):
    own = np.array([1.0] * wins + [0.0] * 60)
    assert two_sided_p(signed_ranks(own, 0 * own, noise=0)) == 2 / 2**wins


@pytest.mark.parametrize("size", [51, 400])
def test_many_pairs_get_the_normal_approximation(size):
    own = np.random.default_rng(size).choice([-3.0, -2, -1, 1, 2, 3, 4], size)
    assert two_sided_p(signed_ranks(own, 0 * own, noise=0)) == approx(stats.wilcoxon(own).pvalue)
