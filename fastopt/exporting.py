"""Models as LP and MPS files, for other solvers."""

import logging
import re
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from fastopt.atomic import PathLike, atomic_file
from fastopt.attendance import Attendance
from fastopt.errors import InputError
from fastopt.exact.optimise import BuiltModel
from fastopt.instance import Instance
from fastopt.output import write_table
from fastopt.pairs import Pairs
from fastopt.problems import state_problem
from fastopt.proof import Status
from fastopt.settings import Settings, SolverOptions

_log = logging.getLogger(__name__)


def export(
    instance: Instance,
    model: str,
    path: PathLike,
    *,
    top_n: int | None = None,
    rounds: int | None = None,
    attendance: float | None = None,
    seed: int = 0,
    max_variance: float | None = None,
    value: str = "discounted",
    **options: Unpack[SolverOptions],
) -> pd.DataFrame:
    """Write the model that `solve` states for these arguments to an `.lp` or `.mps` file.

    Returns the table from variable names to users and services, which is also written beside the
    file. A model with tangent cuts is solved first, so that the file has the cuts that matter.
    """
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in ("lp", "mps"):
        raise InputError(f"Cannot export to {path}. End its name with .lp or .mps.")
    settings = Settings(**options)
    if settings.solver in ("cpsat", "flow", "pricing"):
        raise InputError("It is the Pyomo model that is exported. Leave --solver out.")
    schedule = Attendance.of(instance.with_top_n(top_n), rounds, attendance, seed=seed)
    problem = state_problem(model, schedule, settings, max_variance, value)
    built = BuiltModel(problem, settings)
    if built.native is None or built.is_plainly_infeasible:
        raise InputError("There is no model to export: a round or a constraint has no pairs in it.")
    if problem.is_approximated and built.solve().proof.status in (Status.FEASIBLE, Status.UNKNOWN):
        _log.warning(
            "The cuts did not converge, so the optimum of %s is only an upper bound. "
            "Raise --time-limit.",
            path,
        )
    variables = _variable_table(built.native, problem.pairs)
    with atomic_file(path) as draft:
        built.native.write(str(draft), format=kind, io_options={"labeler": _label})
        write_table(variables, variables_path(path))
    return variables


def variables_path(path: PathLike) -> Path:
    return Path(f"{path}.variables.csv")


def _label(component: Any) -> str:
    """Names hold numbers, never ids, which LP files could not spell."""
    return re.sub(r"\W+", "_", component.name.removesuffix("]"), flags=re.ASCII)


def _variable_table(model: Any, pairs: Pairs) -> pd.DataFrame:
    users, services = pairs.user_ids[pairs.user], pairs.service_ids[pairs.service]
    grants = {"variable": map(_label, model.grant.values()), "user": users, "service": services}
    return pd.DataFrame(grants)
