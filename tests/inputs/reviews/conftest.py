import pytest

from fastopt.inputs.reviews import streaming
from tests.inputs.reviews.made_up import planted, write_businesses, write_reviews


@pytest.fixture(scope="session")
def reviews():
    return planted()


@pytest.fixture
def review_file(reviews, tmp_path):
    return write_reviews(tmp_path / "review.json", reviews)


@pytest.fixture
def city_of():
    cities = ["Phoenix"] * 18 + ["phoenix ", "PHOENIX"] + ["Montréal"] * 9 + [""]
    return {f"-b{n}": city for n, city in enumerate(cities)}


@pytest.fixture
def business_file(city_of, tmp_path):
    return write_businesses(tmp_path / "business.json", city_of)


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(streaming, "BLOCK_BYTES", 20_000)
