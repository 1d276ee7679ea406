"""A method as the user chose it: built in or their own, with its label and its own options."""

import inspect
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Literal, TypeAlias, cast

from fastopt.core.evaluation import Outcome
from fastopt.core.options import DEFAULTS, SolverOptions, notes_on_ignored
from fastopt.core.rounds import Method
from fastopt.core.settings import Settings
from fastopt.simulation.method_table import METHODS, USUAL, BuiltInMethod, MethodName
from fastopt.simulation.user_ties import notes_on_ids
from fastopt.support.errors import InputError, check_choice

Choice: TypeAlias = MethodName | Method
Choices: TypeAlias = (
    str | Iterable[Choice | Literal["all"]] | Mapping[str, Choice | tuple[Choice, SolverOptions]]
)


@dataclass(frozen=True)
class Contender:
    label: str
    method: str | Method
    options: SolverOptions = field(default_factory=lambda: SolverOptions())

    def __post_init__(self) -> None:
        if not callable(self.method):
            check_choice("method", self.method, METHODS)
        for name in self.options:
            check_choice(f"option of {self.label}", name, SolverOptions.__annotations__)
        Settings(**self.options)

    @classmethod
    def of(cls, method: str | Method) -> "Contender":
        return cls(name_of(method), method)

    @property
    def built_in(self) -> BuiltInMethod | None:
        return None if callable(self.method) else METHODS[self.method]

    @property
    def described(self) -> tuple[str, str]:
        """What it does, and whose it is. A function is described by its docstring."""
        if self.built_in is None:
            own = inspect.unwrap(cast(Method, self.method))
            text = inspect.getdoc(own) if inspect.isfunction(own) else None
            return " ".join((text or "No description.").partition("\n\n")[0].split()), "Your own"
        given = ", ".join(f"{k} {v}" for k, v in self.options.items() if isinstance(v, str | Real))
        description = self.built_in.description
        if given:
            description += f" With {given}."
        return description, self.built_in.source

    def uses(self, option: str) -> bool:
        return self.built_in is not None and option in self.built_in.options

    def settings_beside(self, shared: Settings) -> Settings:
        """Its settings among other methods. It passes over constraints that it cannot keep to."""
        if not self.uses("constraints"):
            shared = replace(shared, constraints=None)
        return Settings.among({**vars(shared), **self.options})

    def make(self, settings: Settings) -> Method:
        if callable(self.method):
            return self.method
        if settings.constraints is not None and not self.uses("constraints"):
            raise InputError(
                f"{self.method} cannot keep to added constraints. Use ilp or fair-ilp."
            )
        return METHODS[self.method].make(settings)

    def notes_on_ids(self, method: Method, outcome: Outcome) -> tuple[str, ...]:
        is_known = self.built_in is not None and self.built_in.goes_by_id
        return notes_on_ids(method, outcome.round, outcome.allocation) if is_known else ()

    def notes_on_ignored(self, settings: Settings) -> tuple[str, ...]:
        used = self.built_in.options if self.built_in else ()
        return notes_on_ignored(self.label, used, **vars(settings))


def name_of(method: str | Callable[..., object]) -> str:
    return method if isinstance(method, str) else getattr(method, "__name__", type(method).__name__)


def contenders_in(methods: Choices | None) -> list[Contender]:
    """Check them all now, so that a misspelt last one does not waste the runs before it."""
    chosen: Iterable[str | Method]
    if isinstance(methods, Mapping):
        contenders = [
            Contender(str(label), *(each if isinstance(each, tuple) else (each,)))
            for label, each in methods.items()
        ]
    else:
        if isinstance(methods, str):
            chosen = [name.strip() for name in methods.split(",") if name.strip()]
        else:
            chosen = USUAL if methods is None else methods
        named = (METHODS if method == "all" else [method] for method in chosen)
        contenders = [Contender.of(method) for each in named for method in each]
    if not contenders:
        raise InputError(f"No method was named. Choose from: {', '.join(METHODS)}.")
    label, count = Counter(each.label for each in contenders).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{count} methods are called {label!r}. Give each name once or, in Python, pass a "
            "dict from labels to methods."
        )
    return contenders


def with_time_to_plan(methods: Choices) -> Choices:
    """For where the shared time limit is a short one, meant for each of many small solves."""
    chosen: dict[str, tuple[Choice, SolverOptions]] = {}
    for each in contenders_in(methods):
        options = each.options.copy()
        if each.uses("time_limit") and not each.uses("solver"):
            options = SolverOptions(time_limit=DEFAULTS["time_limit"]) | options
        chosen[each.label] = cast(Choice, each.method), options
    return chosen
