import gc
import json
import os
import tempfile
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

import fastopt
from fastopt.cli import main
from tests.helpers import CASES

os.environ["MPLBACKEND"] = "agg"
# Importing Surprise makes a folder, by default in the home directory.
os.environ["SURPRISE_DATA_FOLDER"] = tempfile.gettempdir()
# No test may reach the real host, or the user's own cache. Worker processes inherit both.
_CACHE = tempfile.TemporaryDirectory(prefix="fastopt-cache-")
os.environ["FASTOPT_CACHE"] = _CACHE.name
os.environ["FASTOPT_MIRROR"] = str(
    Path(os.environ.get("FASTOPT_DATA", _CACHE.name), "mirror").resolve()
)

# With so many libraries loaded, the default spends a fifteenth of the run on collecting.
gc.set_threshold(50_000)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=int(os.environ.get("FASTOPT_EXAMPLES", "18")),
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


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command line in an empty folder. Text is split at spaces; paths are kept whole."""
    monkeypatch.chdir(tmp_path)

    def run(*parts):
        words = [w for part in parts for w in (part.split() if type(part) is str else [str(part)])]
        with pytest.raises(SystemExit) as stop:
            main(words)
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file exactly as given, and return its path."""

    def write_file(content, name="ratings.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file
