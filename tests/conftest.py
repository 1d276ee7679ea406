import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import fastopt
from tests.support import CASES

os.environ["MPLBACKEND"] = "agg"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=int(os.environ.get("FASTOPT_EXAMPLES", "40")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def diners():
    return fastopt.load(CASES / "four-diners", top_n=2)


@pytest.fixture(scope="session")
def lunch():
    return fastopt.load("lunch-hour")


@pytest.fixture(scope="session", params=["highs", "cpsat"])
def solver(request):
    return request.param


@pytest.fixture(scope="session")
def public_data():
    if "FASTOPT_DATA" not in os.environ:
        pytest.skip("set FASTOPT_DATA to the folder that holds the public data sets")
    return Path(os.environ["FASTOPT_DATA"])


@pytest.fixture(scope="session")
def umass(public_data):
    return fastopt.load(public_data / "umass-courses", top_n=5)


@pytest.fixture(scope="session")
def wpi(public_data):
    folder = public_data / "wpi-projects"
    return fastopt.load(
        ratings=folder / "student_preference.csv",
        capacities=folder / "project_capacity.csv",
        top_n=3,
    )
