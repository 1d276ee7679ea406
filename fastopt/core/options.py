"""The options that public functions share: their types, their defaults, and their checks."""

import functools
import inspect
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import (
    TYPE_CHECKING,
    Any,
    Literal,
    NamedTuple,
    TypeAlias,
    TypedDict,
    TypeVar,
    cast,
    get_args,
)

from fastopt.support.atomic import PathLike
from fastopt.support.errors import InputError, check_choice, check_number, check_whole
from fastopt.support.limits import MAX_ROUNDS, MAX_THREADS
from fastopt.support.measure_table import LONG_RUN_MEASURES, MeasureName
from fastopt.support.wording import worded

if TYPE_CHECKING:
    import pandas as pd

    from fastopt import Assignment, Ledger, Method, Run, Solution

Function = TypeVar("Function", bound=Callable[..., Any])

Duplicates: TypeAlias = Literal["error", "last", "sum"]
Fill: TypeAlias = Literal["spare", "paper", "none"]
Floor: TypeAlias = Literal["none", "lottery"]
Form: TypeAlias = Literal["auto", "subsets", "compact", "columns"]
FollowingRule: TypeAlias = Literal["behind", "pfair"]
Format: TypeAlias = Literal["csv", "parquet", "xlsx"]
Layout: TypeAlias = Literal["long", "wide", "bare"]
Names: TypeAlias = Literal["numbers", "ids"]
Penalty: TypeAlias = Literal["squared", "absolute", "worst"]
Period: TypeAlias = Literal["round", "day", "week", "month"]
Solver: TypeAlias = Literal["auto", "highs", "cpsat", "flow", "pricing"]
Ties: TypeAlias = Literal["id", "random", "spread"]
UserTies: TypeAlias = Literal["id", "random"]
Value: TypeAlias = Literal["discounted", "score"]
Constraints: TypeAlias = Callable[[Any], object]
"""A function that is handed each `fastopt.Model` before it is solved."""
OwnMeasure: TypeAlias = Callable[[Any], Any]
"""A function from a `fastopt.Model` to a linear expression that is higher when fairer."""
Groups: TypeAlias = "PathLike | pd.DataFrame | Mapping[Any, Any]"
ColumnNames: TypeAlias = Mapping[str, str | Sequence[str]]
"""From `table.role` to the header of its column, or to several."""
Start: TypeAlias = "str | Method | Solution | pd.DataFrame"
Fixed: TypeAlias = "PathLike | pd.DataFrame | Mapping[str, object] | Iterable[tuple[str, str]]"
Users: TypeAlias = "PathLike | pd.DataFrame | Iterable[object]"

DEFAULT_TOLERANCE = 0.1
RECENT = 5
"""In how many latest rounds a user must have been seen, to count as current."""
# Past this, quality vanishes beside the penalty in double precision.
MAX_WEIGHT = 1e6
# Past this, the ratios of one user's ratings near the limits of double precision.
MAX_NOISE = 10


class ControlOptions(TypedDict, total=False):
    """The options that change how a model is solved, and never the model."""

    time_limit: float | None
    gap: float
    threads: int
    start: "Start | None"
    solver_options: Mapping[str, object] | None
    log: bool


CONTROLS = tuple(ControlOptions.__annotations__)


PLACING = ("places", "fixed", "barred", "keep", "anywhere", "even")
"""The options that only `assign` has."""


class SolverOptions(ControlOptions, total=False):
    solver: Solver | str
    fairness_weight: float
    penalty: Penalty
    form: Form
    constraints: Constraints | None


class MethodOptions(SolverOptions, total=False):
    """The options of the built-in methods."""

    queue_weight: float


class ModelOptions(SolverOptions, total=False):
    """The options that state one exact model."""

    top_n: int | None
    rounds: int | None
    attendance: float | None
    users: "Users | None"
    seed: int
    after: "Run | Assignment | Ledger | None"
    max_variance: float | None
    value: Value
    floor: Floor
    measure: MeasureName | OwnMeasure | None
    level: float | None
    groups: "Groups | None"
    places: int
    fixed: "Fixed | None"
    barred: "Fixed | Assignment | None"
    keep: "Fixed | Assignment | None"
    anywhere: bool
    even: bool
    columns: ColumnNames | None


class AssignOptions(ControlOptions, total=False):
    users: "Users | None"
    fixed: "Fixed | None"
    barred: "Fixed | Assignment | None"
    keep: "Fixed | Assignment | None"
    anywhere: bool
    even: bool
    columns: ColumnNames | None
    seed: int
    fairness_weight: float
    solver: Solver | str
    constraints: Constraints | None


class RunOptions(MethodOptions, total=False):
    rounds: int | None
    top_n: int | None
    attendance: float | None
    late_share: float
    noise: float | None
    persistence: float
    seed: int
    fill: Fill
    user_ties: UserTies
    objective_gap: bool
    progress: bool


class KeepingOptions(RunOptions, total=False):
    out: PathLike | None
    format: Format
    keep_lists: bool | None


def _check_solver(what: str, name: object) -> None:
    if name in get_args(Solver):
        return
    import pyomo.environ as pyo

    if not (isinstance(name, str) and name in pyo.SolverFactory):
        check_choice(what, name, [*get_args(Solver), "cbc", "glpk", "gurobi", "scip"])


def _check_time_limit(what: str, seconds: object) -> None:
    if not (isinstance(seconds, Real) and float(seconds) > 0):
        raise InputError(f"{what} must be above 0 seconds, not {seconds!r}.")


def _check_attendance(what: str, share: object) -> None:
    check_number(what, share, 0, 1)
    if share == 0:
        raise InputError("With `attendance=0` nobody ever comes. Give a share above 0.")


def _check_constraints(what: str, constraints: object) -> None:
    if not callable(constraints):
        raise InputError(f"{what} must be a function that takes a fastopt.Model.")


def _check_solver_options(what: str, options: object) -> None:
    if not (isinstance(options, Mapping) and all(isinstance(name, str) for name in options)):
        raise InputError(f"{what} must be a dict from the solver's option names to values.")


def _check_columns(what: str, columns: object) -> None:
    if not (isinstance(columns, Mapping) and all(isinstance(key, str) for key in columns)):
        raise InputError(f"{what} must be a dict such as {{'capacities.service': 'Club'}}.")


def _one_of(kind: object) -> Callable[[str, object], None]:
    return functools.partial(check_choice, choices=get_args(kind))


def _whole(at_least: int, at_most: float = math.inf) -> Callable[[str, object], None]:
    return functools.partial(check_whole, at_least=at_least, at_most=at_most)


def _number(*limits: float) -> Callable[[str, object], None]:
    return lambda what, value: check_number(what, value, *limits)


class Flag(NamedTuple):
    """How the command line takes an option that several commands share."""

    kind: object
    placeholder: str | None
    help: str


class Option(NamedTuple):
    """One option: its default, its check, its name in a message, and its flag."""

    default: object = None
    check: Callable[[str, object], None] | None = None
    what: str = ""
    flag: Flag | None = None


# fmt: off
OF_ROUNDS = {
    "rounds": Option(None, _whole(1, MAX_ROUNDS), "The number of rounds",
        Flag(int, "T", "How many rounds. By default 50, or as the arrivals say.")),
    "attendance": Option(None, _check_attendance, "The share of users who attend",
        Flag(float, "SHARE", "Share of users in each round. By default all.")),
    "late_share": Option(0, _number(0, 1), "The share of late users",
        Flag(float, "SHARE", "Share of users who join after the first round.")),
    "noise": Option(None, _number(0, MAX_NOISE), "The noise",
        Flag(float, "SD", "Vary every rating from round to round, by this much. Try 0.3.")),
    "persistence": Option(0, _number(0, 1), "The persistence",
        Flag(float, "SHARE", "How much of the noise lasts from one round to the next.")),
    "seed": Option(0, _whole(0), "The seed", Flag(int, "K", "Seed of every random draw.")),
    "fill": Option("spare", _one_of(Fill), "fill rule",
        Flag(str, "RULE", "How empty places are filled: spare, paper or none.")),
    "user_ties": Option("id", _one_of(UserTies),
        flag=Flag(str, "id|random", "What decides between users who rank alike.")),
    "queue_weight": Option(1.0, _number(0, MAX_WEIGHT), "The queue weight",
        Flag(float, "W", "How much a user's shortfall from a lottery adds to their claims.")),
    "places": Option(1, _whole(1), "The number of places",
        Flag(int, "K", "For assign: the most places that a user can get.")),
    "fixed": Option(
        flag=Flag(Path, "FILE", "For assign: rows of user and service, settled in advance.")),
    "barred": Option(
        flag=Flag(Path, "FILE", "For assign: rows of user and service that must not be.")),
    "keep": Option(
        flag=Flag(Path, "FILE", "For assign: published places, to change as little as can be.")),
    "anywhere": Option(False,
        flag=Flag(bool, None, "For assign: also place users in services that they did not list.")),
    "even": Option(False,
        flag=Flag(bool, None, "For assign: share the places evenly before weighing the wishes.")),
    "tolerance": Option(DEFAULT_TOLERANCE, _number(0), "The tolerance",
        Flag(float, "F", "How near 0 fairness must be for a fair status to hold.")),
}
_OF_EXACT_MODELS = {
    "solver": Option("auto", _check_solver,
        flag=Flag(str, "NAME", "auto, highs, cpsat, flow, pricing, or another Pyomo solver.")),
    "fairness_weight": Option(1.0, _number(0, MAX_WEIGHT), "The fairness weight",
        Flag(float, "W", "How much fairness counts. At 0 it plays no part.")),
    "penalty": Option("squared", _one_of(Penalty),
        flag=Flag(str, "NAME", "How unfairness is priced: squared, absolute or worst.")),
    "form": Option("auto", _one_of(Form),
        flag=Flag(str, "NAME", "auto, or a whole model: subsets, columns or compact.")),
    "max_variance": Option(None, _number(0), "The cap on variance",
        Flag(float, "V", "For horizon: a cap in place of the weight.")),
    "value": Option("discounted", _one_of(Value),
        flag=Flag(str, "NAME", "For whole-list: discounted or score.")),
    "floor": Option("none", _one_of(Floor),
        flag=Flag(str, "none|lottery", "For ceiling: leave nobody below a lottery.")),
    "measure": Option(
        flag=Flag(str, "NAME", f"For long-run: {', '.join(LONG_RUN_MEASURES)}.")),
    "level": Option(None, _number(-1e9, 1e9), "The level",
        Flag(float, "L", "For long-run: the floor or the cap on the measure.")),
    "groups": Option(flag=Flag(Path, "FILE", "Rows of user and group, as group_gap needs.")),
    "time_limit": Option(60.0, _check_time_limit, "The time limit",
        Flag(float, "SECONDS", "Limit for each solve; inf for none.")),
    "gap": Option(0.0, _number(0, 0.99), "The gap, a share such as 0.01",
        Flag(float, "SHARE", "Stop once proven within this share of the optimum.")),
    "threads": Option(1, _whole(1, MAX_THREADS), "The number of threads",
        Flag(int, "K", "Threads for the solver of a whole model.")),
    "start": Option(flag=Flag(str, "METHOD", "Start from this method's answer.")),
    "solver_options": Option(None, _check_solver_options, "The solver's options",
        Flag(list[str], "NAME=VALUE", "One of the solver's own. Can be repeated.")),
    "log": Option(False,
        flag=Flag(bool, None, "Write each step and the solver's log to standard error.")),
    "objective_gap": Option(False,
        flag=Flag(bool, None, "Also measure each round's gap to fair-ilp.")),
    "constraints": Option(None, _check_constraints, "The constraints"),
}
# fmt: on
OPTIONS = {
    **OF_ROUNDS,
    **_OF_EXACT_MODELS,
    "categories": Option(None, _whole(1), "The number of categories"),
    "columns": Option(None, _check_columns),
    "duplicates": Option("error", _one_of(Duplicates)),
    "format": Option("csv", _one_of(Format)),
    "layout": Option(None, _one_of(Layout)),
    "min_rounds": Option(None, _whole(1), "The least number of rounds"),
    "names": Option("numbers", _one_of(Names)),
    "period": Option(None, _one_of(Period)),
    "progress": Option(False),
    "recent": Option(RECENT, _whole(1), "The number of recent rounds"),
    "rule": Option("behind", _one_of(FollowingRule)),
    "ties": Option("id", _one_of(Ties)),
    "top_n": Option(None, _whole(1), "N"),
    "workers": Option(None, _whole(1), "The number of workers"),
}
DEFAULTS: Mapping[str, Any] = {
    k: each.default for k, each in OPTIONS.items() if each.default is not None
}


def check_options(**options: object) -> None:
    for name, value in options.items():
        default, check, what, _ = OPTIONS.get(name, Option())
        may_be_none = default is None or name == "time_limit"
        if check is not None and not (value is None and may_be_none):
            check(f"{what} (`{name}`)" if what else f"`{name}`", value)


def checked_with(**defaults: object) -> Callable[[Function], Function]:
    """Check the names and values of a public function's options before it runs.

    Its `**options` are also spelt out in its signature, so that Jupyter completes them. `defaults`
    are for those of them that differ from `DEFAULTS`.
    """

    def decorate(function: Function) -> Function:
        signature = _spelt_out(inspect.signature(function), {**DEFAULTS, **defaults})
        names = [name for name in signature.parameters if name != "self"]

        @functools.wraps(function)
        def with_checks(*arguments: object, **keywords: object) -> object:
            for name in keywords:
                check_choice("option", name, names)
            given = signature.bind(*arguments, **keywords).arguments
            for name, value in given.items():
                is_left_unset = value is None and signature.parameters[name].default is None
                if not is_left_unset:
                    check_options(**{name: value})
            return function(*arguments, **defaults | keywords)

        vars(with_checks)["__signature__"] = signature
        return cast(Function, with_checks)

    return decorate


def checked(function: Function) -> Function:
    return checked_with()(function)


def _spelt_out(signature: inspect.Signature, defaults: Mapping[str, object]) -> inspect.Signature:
    parameters = dict(signature.parameters)
    for gathering in [each for each in parameters.values() if each.kind == each.VAR_KEYWORD]:
        (options,) = get_args(parameters.pop(gathering.name).annotation)
        for name, kind in options.__annotations__.items():
            parameters[name] = inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=defaults.get(name), annotation=kind
            )
    return signature.replace(parameters=list(parameters.values()))


def checked_weights(what: str, numbers: Iterable[float]) -> list[float]:
    numbers = list(numbers)
    for number in numbers:
        check_number(f"Each {what} (`{what}s`)", number, 0, MAX_WEIGHT)
    return numbers


def is_given(option: str, value: object) -> bool:
    """Whether the value differs from the option's default."""
    return value != DEFAULTS[option] if option in DEFAULTS else value is not None


def notes_on_ignored(name: str, used: Collection[str], **given: object) -> tuple[str, ...]:
    """A note on the options that differ from their default, and that `name` does not use."""
    ignored = [f"`{o}`" for o, value in given.items() if o not in used and is_given(o, value)]
    return (worded(f"{name} ignores {', '.join(ignored)}."),) if ignored else ()
