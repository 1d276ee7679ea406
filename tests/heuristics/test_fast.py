import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastopt
from tests.support.cases import cases, crowded, replay


@pytest.mark.parametrize("method", ["f-fast", "d-fast"])
@given(case=cases(rounds=10))
def test_the_queue_grants_what_a_sort_per_grant_would(method, case):
    for world, active, grants, _ in replay(case, fastopt.run(case.load(), method)):
        assert sorted(grants) == sorted(world.fast(active, dynamic=method == "d-fast"))


@given(cases(dynamic=False, rounds=12))
def test_d_fast_is_f_fast_on_a_fixed_user_set(case):
    f_fast, d_fast = (fastopt.run(case.load(), method).lists for method in ("f-fast", "d-fast"))
    pd.testing.assert_frame_equal(f_fast, d_fast)


def test_d_fast_differs_when_attendance_varies(lunch):
    f_fast, d_fast = (fastopt.run(lunch, m, attendance=0.8).lists for m in ("f-fast", "d-fast"))
    assert not f_fast.equals(d_fast)


@given(cases(dynamic=False, rounds=200))
def test_the_variance_of_f_fast_goes_to_zero(case):
    variance = fastopt.run(case.load(), "f-fast", fill="none").rounds["variance"]
    # Debts stay within a few grants, each worth at most 8 here, so F falls as 1 / T.
    assert variance.iloc[-1] <= (16 / 200) ** 2


@given(st.integers(0, 100))
def test_f_fast_ends_fairer_than_a_lottery(seed):
    instance = crowded(60, 8, top_n=3, capacity=12, seed=seed)
    assert fastopt.run(instance, "f-fast").variance < fastopt.run(instance, "random").variance / 2
