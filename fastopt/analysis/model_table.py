"""The exact models. Help, notes and docs all read them from here.

`--help` must be quick, so a model's code is imported only when the model is stated.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from fastopt.core.options import PLACING

ModelName: TypeAlias = Literal[
    "ilp", "fair-ilp", "ceiling", "horizon", "whole-list", "assign", "long-run", "leximin", "nash"
]


@dataclass(frozen=True, kw_only=True)
class BuiltInModel:
    name: ModelName
    description: str
    source: str
    problem: str
    """Its subclass of `Problem`, below the package `fastopt`."""
    options: tuple[str, ...] = ()
    """Those that it uses, beyond the solver, its controls and constraints."""
    is_one_round: bool = True
    has_records: bool = True
    """Whether the library keeps its best-known values."""


_ALL = (
    BuiltInModel(
        name="ilp",
        description="The round of highest quality.",
        source="Wu, Cao and Xu",
        problem="exact.problems.ilp:IlpProblem",
        options=("fill",),
    ),
    BuiltInModel(
        name="fair-ilp",
        description="The round of highest quality less a weighted penalty on unfairness.",
        source="fastopt",
        problem="exact.problems.fair_ilp:FairIlpProblem",
        options=("fill", "fairness_weight", "penalty", "form"),
    ),
    BuiltInModel(
        name="ceiling",
        description="The highest quality at which all are treated as fairly as can be.",
        source="fastopt",
        problem="exact.problems.ceiling:Ceiling",
        options=("rounds", "floor"),
        is_one_round=False,
    ),
    BuiltInModel(
        name="horizon",
        description="The best schedule of several rounds, with unfairness weighted or capped.",
        source="fastopt",
        problem="exact.problems.horizon:Horizon",
        options=("fill", "fairness_weight", "rounds", "max_variance", "form"),
        is_one_round=False,
    ),
    BuiltInModel(
        name="whole-list",
        description="The best whole lists of one round, in which substitutes have value too.",
        source="fastopt",
        problem="exact.problems.whole_list:WholeList",
        options=("fill", "value"),
    ),
    BuiltInModel(
        name="assign",
        description="Real places in one round: as many as the rules allow, fairly and by wish.",
        source="fastopt",
        problem="assignment.problem:AssignProblem",
        options=("fairness_weight", *PLACING),
        has_records=False,
    ),
    BuiltInModel(
        name="long-run",
        description="The highest quality with any one measure of fairness held at a level.",
        source="fastopt",
        problem="exact.problems.long_run:LongRun",
        options=("rounds", "measure", "level", "groups"),
        is_one_round=False,
        has_records=False,
    ),
    BuiltInModel(
        name="leximin",
        description="The shares that raise the lowest quality of any user, then the next lowest.",
        source="Fair division",
        problem="exact.problems.leximin:Leximin",
        options=("rounds",),
        is_one_round=False,
        has_records=False,
    ),
    BuiltInModel(
        name="nash",
        description="The shares with the highest geometric mean of the users' quality.",
        source="Fair division",
        problem="exact.problems.nash:Nash",
        options=("rounds",),
        is_one_round=False,
        has_records=False,
    ),
)
MODELS: Mapping[str, BuiltInModel] = {model.name: model for model in _ALL}
LIST_MODELS = tuple(model.name for model in _ALL if model.has_records)
