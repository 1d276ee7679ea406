import sys

import pandas as pd
import pytest

from fastopt import InputError
from fastopt.inputs.reviews import from_reviews
from tests.inputs.reviews.made_up import NO_MINIMUMS, frame

# Only c has reviewed z. Without z, c has too few ratings; without c, so has w; and then so has d.
CHAIN = frame(
    [
        (pair[0], pair[1], 1 + n % 5)
        for n, pair in enumerate(["ax", "ay", "bx", "by", "cw", "cz", "dw", "dx", "ex", "ex"])
    ]
)
TWO_EACH = {"min_user_reviews": 2, "min_service_reviews": 2}


@pytest.mark.parametrize(
    ("until_stable", "users", "services"), [(False, "abcd", "wxy"), (True, "ab", "xy")]
)
def test_minimums_count_distinct_pairs_once_or_until_stable(until_stable, users, services):
    instance = from_reviews(CHAIN, **TWO_EACH, until_stable=until_stable)
    assert ("".join(instance.user_ids), "".join(instance.service_ids)) == (users, services)


def test_the_description_records_each_step():
    made, filters, ratings, *rest = from_reviews(
        CHAIN, **TWO_EACH, until_stable=True, candidates=2, factors=3, capacity=4, seed=7
    ).description.splitlines()
    assert made == "Made by fastopt from-reviews, from a DataFrame."
    assert filters.split("; ") == [
        "Filters: 10 reviews with a rating",
        "9 ratings by 5 users of 4 services with repeats averaged",
        "4 of those users with at least 2 ratings and 3 of those services with at least 2",
        "7 ratings by 4 users of 3 services after one pass",
        "4 ratings by 2 users of 2 services after repeating it until stable.",
    ]
    assert all(part in ratings for part in ("SVD of Surprise 1.", "3 factors", "seed 7"))
    assert rest == [
        "Accuracy: too few ratings to tell.",
        "Candidates: each user's best 2 services, reviewed or not.",
        "Capacities: 4 for every service.",
    ]


def test_filters_that_leave_nothing_say_what_each_step_left(review_file, business_file):
    steps = r"(?s)1,350 reviews.* in Montréal.* 0 of those services with at least 500.*Lower `min"
    with pytest.raises(InputError, match=steps):
        from_reviews(
            review_file, businesses=business_file, city="Montréal", min_service_reviews=500
        )


def test_capacities_are_drawn_unless_given(reviews):
    instance = from_reviews(reviews)
    assert 50 <= instance.capacity.min() < instance.capacity.max() <= 100
    assert "Capacities: made up" in instance.description


def test_listed_capacities_go_by_id():
    listed = pd.DataFrame(
        {"service": ["y", "gone", "w"], "seats": [7, 9, 3], "conversion_rate": [0.07, 1, None]}
    )
    instance = from_reviews(CHAIN, **TWO_EACH, capacities=listed, default_capacity=1)
    assert instance.capacities.to_numpy().tolist() == [["w", 3], ["x", 1], ["y", 100]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"capacities": {"x": 1}}, "no capacity for 'w', 'y', 'z'.*`default_capacity`"),
        ({"capacities": [1, 2, 3, 4]}, "The capacities need ids"),
        ({"capacities": {"x": 1}, "capacity": 1}, "not both"),
        ({"capacity": -1}, "`capacity` must be"),
        ({"candidates": 0}, "`candidates` must be"),
        ({"factors": 10**9}, "`factors` must be"),
        ({"min_user_reviews": 1.5}, "`min_user_reviews` must be"),
        ({"seed": -1}, r"`seed`\) must be"),
        ({"city": " "}, "`city` must be"),
        ({"businesses": pd.DataFrame({"business_id": ["q"]})}, "0 of the listed businesses"),
        ({"reviews": CHAIN.assign(stars=1)}, "every rating that remains is 1"),
        ({"reviews": CHAIN.assign(stars=CHAIN["stars"] - 20)}, "nobody has a candidate"),
        ({"reviews": CHAIN.assign(stars=None)}, "0 reviews with a rating"),
        ({"reviews": CHAIN.rename(columns={"stars": "rank"})}, "ranks are not enough"),
        ({"reviews": "absent.json"}, "Cannot read absent.json"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(InputError, match=message):
        from_reviews(**{"reviews": CHAIN, **NO_MINIMUMS, **options})


def test_a_missing_extra_is_reported_before_any_reading(monkeypatch):
    monkeypatch.setitem(sys.modules, "surprise", None)
    with pytest.raises(InputError, match=r"needs surprise.*pip install scikit-surprise"):
        from_reviews("absent.json")
