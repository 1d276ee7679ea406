"""Options as they travel inside the package: small frozen records, grouped by who reads them.

A public function takes keywords, and picks its records from them with `among`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Self

from fastopt.core.options import (
    ColumnNames,
    Fill,
    Floor,
    Format,
    OwnMeasure,
    Users,
    UserTies,
    Value,
)
from fastopt.support.atomic import PathLike


@dataclass(frozen=True, kw_only=True)
class OptionRecord:
    @classmethod
    def among(cls, keywords: Mapping[str, object]) -> Self:
        """The record of those keywords that are its fields."""
        names = {field.name for field in fields(cls)}
        return cls(**{name: value for name, value in keywords.items() if name in names})


@dataclass(frozen=True, kw_only=True)
class Timing(OptionRecord):
    """How many rounds there are, and how their attendance and any noise are drawn."""

    rounds: int | None = None
    attendance: float | None = None
    late_share: float = 0
    seed: int = 0
    noise: float | None = None
    persistence: float = 0


@dataclass(frozen=True, kw_only=True)
class Playing(OptionRecord):
    """How each round of a run is played and measured."""

    fill: Fill = "spare"
    user_ties: UserTies = "id"
    objective_gap: bool = False
    progress: bool = False


@dataclass(frozen=True, kw_only=True)
class Keeping(OptionRecord):
    """What is kept of a run, on disk and in its result."""

    out: PathLike | None = None
    format: Format = "csv"
    keep_lists: bool | None = False
    keep_grants: bool = False
    """Whether the result holds each round's grants, from which a model in hindsight can start."""


@dataclass(frozen=True, kw_only=True)
class ModelChoices(OptionRecord):
    """The options that state one of the exact models of lists."""

    max_variance: float | None = None
    value: Value = "discounted"
    floor: Floor = "none"
    measure: str | OwnMeasure | None = None
    level: float | None = None
    groups: object = None
    columns: ColumnNames | None = None


@dataclass(frozen=True, kw_only=True)
class PlaceChoices(OptionRecord):
    """The terms on which real places are handed out. Its tables are as the user gave them."""

    places: int = 1
    users: "Users | None" = None
    fixed: object = None
    barred: object = None
    keep: object = None
    anywhere: bool = False
    even: bool = False
    columns: ColumnNames | None = None
