"""The solutions behind a record: for each model, a table of round, user, service and grant.

A grant is 1 in a single round, a share of the rounds in `ceiling`, and a count in `horizon`.
Where attendance varies, those two have the share or the grant of each round.
"""

import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from fastopt.exact.grant_space import Grants
from fastopt.exact.priced_problem import PricedProblem
from fastopt.exact.problem import Problem
from fastopt.support.errors import InputError

COLUMNS = {"round": "int64", "user": "str", "service": "str", "grant": "float64"}
_MOST_PLAIN_ROWS = 2000


def file_names(stem: str) -> tuple[str, str]:
    """The names of a table's plain file, and of the gzipped one that a long table gets."""
    return f"{stem}.csv", f"{stem}.csv.gz"


def rows_of(round: int, problem: Problem, grants: Grants) -> pd.DataFrame:
    """A round's grants as the rows of a stored solution."""
    ids = _ids_of(round, problem)
    rows = pd.DataFrame({"grant": grants.astype(np.float64)}, index=ids).reset_index()
    return rows[rows["grant"] > 0][list(COLUMNS)]


def stored_grants(
    table: pd.DataFrame, round: int, problem: PricedProblem, rounding: float = 0
) -> Grants:
    """One round of a stored solution, provided that the problem allows it.

    `rounding` is how far each share in the table may be from its true value.
    """
    space = problem.space
    rows = table[table["round"] == round] if space.round_of is None else table
    stored = pd.MultiIndex.from_frame(rows[["round", "user", "service"]])
    position = _ids_of(round, problem).get_indexer(stored)
    if (position < 0).any() or len(np.unique(position)) < len(position):
        raise InputError(f"round {round} grants a pair twice, or one that is not on offer.")
    grants = np.zeros(len(space.pairs))
    grants[position] = rows["grant"]
    is_allowed = (grants >= 0) & (grants <= space.most_grants)
    if space.is_integral:
        is_allowed &= grants % 1 == 0
    if not is_allowed.all():
        pair = int(is_allowed.argmin())
        _, user, service = _ids_of(round, problem)[pair]
        kind = "whole number" if space.is_integral else "share"
        raise InputError(
            f"round {round} has a grant that is out of range, or not whole: {user} has "
            f"{grants[pair]:.9g} of {service}, and not a {kind} from 0 to {space.most_grants}."
        )
    violation = problem.violation(grants, rounding)
    if violation:
        raise InputError(f"round {round} breaks a constraint of the model: {violation}.")
    return grants


def write_stored(rounds: Sequence[pd.DataFrame], stem: str, folder: Path) -> None:
    table = pd.concat(rounds)
    is_long = len(table) > _MOST_PLAIN_ROWS
    plain, packed = file_names(stem)
    table.to_csv(
        folder / (packed if is_long else plain),
        index=False,
        float_format="%.15g",
        lineterminator="\n",
        # Without a time stamp, the same solution gives the same file.
        compression={"method": "gzip", "mtime": 0} if is_long else None,
    )


def read_stored(stem: str, columns: Mapping[str, str], folder: Path) -> pd.DataFrame:
    plain, packed = (folder / name for name in file_names(stem))
    path = packed if packed.exists() else plain
    try:
        return pd.read_csv(path, usecols=list(columns), dtype=dict(columns), keep_default_na=False)
    except (EOFError, OSError, ValueError, zlib.error) as error:
        raise InputError(f"cannot read {path.name} ({error}).") from None


def _ids_of(round: int, problem: Problem) -> pd.MultiIndex:
    """The round, user and service of each of the problem's pairs."""
    pairs = problem.space.pairs
    rounds = problem.space.round_of
    if rounds is None:
        rounds = np.full(len(pairs), round)
    ids = [rounds, pairs.user_ids[pairs.user], pairs.service_ids[pairs.service]]
    return pd.MultiIndex.from_arrays(ids, names=["round", "user", "service"])
