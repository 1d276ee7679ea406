"""Models as files, for other solvers."""

import logging
from pathlib import Path
from typing import Unpack

import pandas as pd

from fastopt.analysis.model_table import ModelName
from fastopt.analysis.specification import Specification
from fastopt.core.options import ModelOptions, Names, checked
from fastopt.core.proof import Status
from fastopt.exact.solvers.interface import SIGN_IS_TURNED
from fastopt.exact.stages import extended, stages_of
from fastopt.exact.whole_model import WholeModel
from fastopt.inputs import InstanceSource
from fastopt.output import write_table
from fastopt.support.atomic import PathLike, atomic_file
from fastopt.support.deadline import Deadline
from fastopt.support.errors import InputError
from fastopt.support.wording import worded

_log = logging.getLogger(__name__)


@checked
def export(
    instance: InstanceSource,
    model: ModelName,
    path: PathLike,
    *,
    names: Names = "numbers",
    **options: Unpack[ModelOptions],
) -> pd.DataFrame:
    """Write the model that `solve` states for these arguments to an `.lp` or `.mps` file.

    Returns the table from variable names to users and services, which is also written beside the
    file. A model with tangent cuts is solved first, so that the file has the cuts that matter.
    An MPS file minimises minus the objective. With `solver="cpsat"`, the file is a `.pbtxt`.

    Args:
        names: With `numbers` a variable is called `grant_5`, and with `ids`, `grant_ann_bistro`.
    """
    spec = Specification(instance, model, options)
    settings = spec.settings
    if settings.solver in ("flow", "pricing"):
        raise InputError("It is a whole model that is exported. Leave `solver` out.")
    _kind_of(path, settings.solver)
    deadline = settings.deadline()
    built = extended(WholeModel(spec.problem(), settings, deadline, is_named=names == "ids"))
    variables = write_files(built, path, deadline)
    for note in spec.notes(built.problem):
        _log.warning(note)
    return variables


def write_files(built: WholeModel, path: PathLike, deadline: Deadline) -> pd.DataFrame:
    problem = built.problem
    attempt = built.attempt
    kind = _kind_of(path, built.solver)
    if attempt.conflict:
        raise InputError(attempt.conflict)
    if len(problem.space.pairs) == 0 or built.is_plainly_infeasible:
        raise InputError("There is no model to export: a round or a constraint has no pairs in it.")
    adapter = built.adapter
    variables = problem.space.pair_table()
    built.take_stock()
    stages_of(built).complete(built, deadline)
    notes = []
    if kind == "mps" and not adapter.minimises:
        notes.append(SIGN_IS_TURNED)
    if attempt.doubt:
        notes.append(attempt.doubt)
    if attempt.is_approximated and not _cuts_converge(built, deadline):
        notes.append(
            f"The cuts did not converge, so the optimum of {path} is only an upper bound. "
            "Raise `time_limit`."
        )
    with atomic_file(path) as draft:
        variables.insert(0, "variable", pd.Series(adapter.write(draft, kind)))
        write_table(variables, variables_path(path))
    for note in notes:
        _log.warning(worded(note))
    return variables


def variables_path(path: PathLike) -> Path:
    return Path(f"{path}.variables.csv")


def _kind_of(path: PathLike, solver: str) -> str:
    kind = Path(path).suffix.lower().lstrip(".")
    if solver == "cpsat" and kind != "pbtxt":
        raise InputError(
            "A CP-SAT model goes into a .pbtxt file. For LP or MPS, leave `solver` out."
        )
    if solver != "cpsat" and kind not in ("lp", "mps"):
        raise InputError(f"Cannot export to {path}. End its name with .lp or .mps.")
    return kind


def _cuts_converge(built: WholeModel, deadline: Deadline) -> bool:
    """Only the solver's own proof shows that the model has the cuts that its optimum needs."""
    state = built.search_state(deadline)
    state.add_heuristic_results(built.attempt.fallbacks())
    built.solve(state, deadline)
    optimum = state.conclude(built.solver)
    built.hold(optimum.grants)
    return state.is_closed_by_solver or optimum.proof.status == Status.INFEASIBLE
