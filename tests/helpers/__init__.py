import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest

from fastopt.simulation.method_table import METHODS

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"
OF_WHOLE_ROUNDS = [name for name, method in METHODS.items() if not method.is_online]

_PROGRAMS = {"cbc": "cbc", "glpk": "glpsol"}
_PACKAGES = {"scip": "pyscipopt", "gurobi": "gurobipy", "cplex_direct": "cplex", "xpress": "xpress"}


def need_solver(name):
    """Skip the test where this optional solver is missing."""
    if name in _PROGRAMS and not shutil.which(_PROGRAMS[name]):
        pytest.skip(f"{_PROGRAMS[name]} is not installed")
    if name in _PACKAGES and not find_spec(_PACKAGES[name]):
        pytest.skip(f"{_PACKAGES[name]} is not installed")
