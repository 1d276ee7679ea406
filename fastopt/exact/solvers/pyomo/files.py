"""A Pyomo model as an LP or MPS file."""

import re
from pathlib import Path

import pyomo.environ as pyo
from pyomo.opt import ProblemFormat

from fastopt.exact.solvers.interface import SIGN_IS_TURNED
from fastopt.exact.solvers.pyomo.aliases import (
    Constraint,
    Model,
    Objective,
    Variable,
)
from fastopt.exact.solvers.pyomo.backend import objective_of, restated

_LONGEST_NAME = 80  # CBC reads 100 characters, and Pyomo adds a few


class _Labeler:
    """Names the parts of a model in letters and digits. A number tells `a b` from `a_b`."""

    def __init__(self) -> None:
        self._given: dict[int, str] = {}
        self._uses: dict[str, int] = {}

    def __call__(self, component: Variable | Constraint | Objective) -> str:
        if id(component) not in self._given:
            name = re.sub(r"[^A-Za-z0-9]+", "_", component.name.removesuffix("]"))[:_LONGEST_NAME]
            uses = self._uses.get(name, 0) + 1
            self._uses[name] = uses
            self._given[id(component)] = name if uses == 1 else f"{name}__{uses}"
        return self._given[id(component)]


def write_model(model: Model, path: Path, kind: str) -> list[str]:
    """Write the model as `lp` or `mps`, and return the name that each grant has in the file."""
    labeler = _Labeler()
    grants = [labeler(grant) for grant in model.grant.values()]
    if kind == "lp":
        model.write(str(path), format=ProblemFormat.cpxlp, io_options={"labeler": labeler})
    else:
        _write_mps(model, path, labeler)
    return grants


def _write_mps(model: Model, path: Path, labeler: _Labeler) -> None:
    # CBC ignores the MPS section that asks for a maximum, and GLPK refuses it.
    is_turned = objective_of(model).sense == pyo.maximize
    with restated(model, -1 if is_turned else 1, pyo.minimize):
        options = {"labeler": labeler, "skip_objective_sense": True}
        model.write(str(path), format=ProblemFormat.mps, io_options=options, int_marker=True)
    # Pyomo gives an integer huge bounds in place of none, which GLPK takes at their word.
    text = re.sub(rb"(?m)^ LI (BOUND \S+) -10E20\b", rb" MI \1", path.read_bytes())
    text = re.sub(rb"(?m)^ UI (BOUND \S+) 10E20\b", rb" PL \1", text)
    if is_turned:
        text += f"* {SIGN_IS_TURNED}\n".encode()
    path.write_bytes(text)
