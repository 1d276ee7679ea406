"""Mappings, from Python or from JSON, as the columns of a table."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from fastopt.inputs.tables.roles import RANK, RATING, SERVICE, USER
from fastopt.support.errors import InputError


def rating_columns(mapping: Mapping[Any, Any], origin: str) -> dict[object, list[object]]:
    """The columns of the ratings in a free-form mapping.

    It maps user to service to score, or user to a ranked list, or a column's name to its cells.
    """
    values = list(mapping.values())
    is_scored = all(isinstance(each, Mapping | pd.Series) for each in values)
    if not is_scored and not all(map(_is_list, values)):
        raise InputError(
            f"{origin}: cannot read this mapping. Map each user to their score for each service, "
            "or to a list of services, best first."
        )
    if all(any(role.fits(str(key)) for key in mapping) for role in (USER, SERVICE)):
        frame = pd.DataFrame({key: pd.Series(each, dtype=object) for key, each in mapping.items()})
        return {name: list(column) for name, column in frame.items()}
    rows: list[tuple[object, object, object]] = []
    for user, own in mapping.items():
        if is_scored:
            own_rows = [(user, service, score) for service, score in own.items()]
        else:
            own_rows = [(user, service, rank) for rank, service in enumerate(own, start=1)]
        rows += own_rows or [(user, None, None)]  # A user with no services still gets a row.
    value_role = RATING if is_scored else RANK
    names = USER.name, SERVICE.name, value_role.name
    return {name: [row[k] for row in rows] for k, name in enumerate(names)}


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | Mapping | set | frozenset)
