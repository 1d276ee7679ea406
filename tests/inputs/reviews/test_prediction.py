import re

import numpy as np
import pytest
from pytest import approx

from fastopt.inputs.reviews import from_reviews, predicting
from tests.inputs.reviews.made_up import NO_MINIMUMS, frame, group_of


def predicted(reviews, **options):
    ratings = from_reviews(reviews, **NO_MINIMUMS, **options).ratings
    return ratings.rename(columns={"user": "user_id", "service": "business_id"})


def test_held_out_ratings_are_predicted_better_than_by_service_means(reviews):
    held_out = reviews.iloc[::5]
    training = reviews.drop(held_out.index)
    scored = held_out.merge(predicted(training))
    means = scored["business_id"].map(training.groupby("business_id")["stars"].mean())
    model_error, mean_error = (
        np.sqrt(np.mean((scored["stars"] - guess) ** 2)) for guess in (scored["rating"], means)
    )
    assert len(scored) == len(held_out)
    assert model_error < 0.8 * mean_error


def test_the_recorded_accuracy_tells_tastes_from_noise(reviews):
    def errors(stars):
        description = from_reviews(reviews.assign(stars=stars)).description
        return map(float, re.search(r"RMSE (\S+) .* against (\S+)", description).groups())

    model_error, mean_error = errors(reviews["stars"])
    assert model_error < 0.8 * mean_error
    assert mean_error == approx(reviews["stars"].std(), rel=0.1)  # All services are equally good.
    model_error, mean_error = errors(np.random.default_rng(0).permutation(reviews["stars"]))
    assert model_error > 0.98 * mean_error


def test_new_favourites_are_of_the_planted_group(reviews):
    favourites = predicted(reviews, candidates=1, exclude_reviewed=True)
    assert len(favourites) == 90
    assert favourites.merge(reviews).empty
    own = favourites["user_id"].map(group_of) == favourites["business_id"].map(group_of)
    assert own.mean() > 0.95


@pytest.mark.parametrize("exclude_reviewed", [False, True])
def test_blocks_of_users_keep_the_head_of_each_whole_list(exclude_reviewed, reviews, monkeypatch):
    whole = predicted(reviews, exclude_reviewed=exclude_reviewed).query("rank <= 4")
    monkeypatch.setattr(predicting, "BLOCK_CELLS", 7 * 30)
    head = predicted(reviews, exclude_reviewed=exclude_reviewed, candidates=4)
    assert list(head["business_id"]) == list(whole["business_id"])
    assert list(head["rating"]) == approx(list(whole["rating"]))


def test_predictions_above_the_scale_do_not_tie(reviews):
    liked = reviews[reviews["business_id"].map(group_of) == 0]["business_id"].unique()
    generous = frame(
        [("fan", name, 5) for name in reviews["business_id"].unique() if name not in liked]
    )
    reviews = reviews.assign(stars=reviews["stars"].mask(reviews["business_id"].isin(liked), 5))
    fan = predicted(frame([*reviews.to_numpy(), *generous.to_numpy()])).query("user_id == 'fan'")
    assert (fan["rating"] > 5).sum() > 5
    assert fan["rating"].is_unique


def test_the_scale_of_the_ratings_does_not_matter(reviews):
    percentages = predicted(reviews.assign(stars=20 * reviews["stars"]))
    assert list(percentages["rating"]) == approx(list(20 * predicted(reviews)["rating"]))


def test_predictions_of_zero_or_below_are_no_candidates(reviews):
    instance = from_reviews(reviews.assign(stars=reviews["stars"] - 3.5), top_n=20)
    assert 0 < len(instance.rating) < 90 * 20
    assert "Fewer than 20 candidates for 90 users." in instance.notes


def test_the_seed_decides_and_row_order_does_not(reviews):
    first = from_reviews(reviews, seed=2**40)
    assert from_reviews(reviews.sample(frac=1, random_state=0), seed=2**40) == first
    other = from_reviews(reviews, seed=1)
    assert not np.array_equal(other.rating, first.rating)
    assert not np.array_equal(other.capacity, first.capacity)
