"""What a user is told when an optional dependency is missing."""

import re
import sys
import tomllib

import pytest

import fastopt
from fastopt.support.errors import import_extra
from tests.helpers import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
OF_ONE_PACKAGE = {k: own[0] for k, own in PROJECT["optional-dependencies"].items() if not own[1:]}


@pytest.mark.parametrize(("extra", "requirement"), OF_ONE_PACKAGE.items())
def test_the_error_names_the_package_of_each_extra(extra, requirement):
    package = re.match(r"[\w-]+", requirement)[0]
    with pytest.raises(fastopt.InputError, match=f"pip install {package}$"):
        import_extra("no_such_module", extra, "This")


def test_a_summary_without_scipy_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy.stats", None)
    with pytest.raises(fastopt.InputError, match=r"A summary needs scipy.*pip install scipy"):
        fastopt.summarise("results.csv")
