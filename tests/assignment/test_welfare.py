"""What the manual says of welfare where attendance varies."""

import pandas as pd
from pytest import approx

import fastopt


def test_with_changing_attendance_welfare_stays_below_its_bound():
    rounds = range(1, 201)
    arrivals = [(t, "ann") for t in rounds] + [(t, "bob") for t in rounds if t % 4 == 0]
    instance = fastopt.load(
        ratings={"ann": {"desk": 1}, "bob": {"desk": 1}},
        capacity=1,
        arrivals=pd.DataFrame(arrivals, columns=["round", "user"]),
    )
    found = fastopt.assign(instance)
    bob_always = (3 / 4 - (1 / 4) ** 2) + 1
    assert found.welfare == approx(1.52, abs=0.01)
    assert bob_always == 1.6875 <= found.welfare_bound
