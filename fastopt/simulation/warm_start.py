"""A warm start as the user gave it, turned into the grants of a problem."""

import pandas as pd

from fastopt.core.settings import Settings
from fastopt.exact.grant_space import Grants
from fastopt.exact.problem import Problem
from fastopt.simulation.contenders import Contender
from fastopt.support.errors import InputError


def start_for(problem: Problem, start: object) -> Grants | None:
    if start is None:
        return None
    if isinstance(start, str) or callable(start):
        return problem.warm_start(Contender.of(start).make(Settings()))
    tables = (getattr(start, name, None) for name in ("shares", "lists", "places"))
    for table in [start] if isinstance(start, pd.DataFrame) else tables:
        if isinstance(table, pd.DataFrame) and {"user", "service"} <= {*table}:
            return problem.space.grants_in(table)
    raise InputError(
        "The start (`start`) must be a method, a Solution that has an answer, or a DataFrame with "
        "the columns user and service."
    )
