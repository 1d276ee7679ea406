"""A method as the user chose it: built in or their own, with its label and its own options."""

import inspect
import logging
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Literal, TypeAlias

from fastopt.core.evaluation import Outcome
from fastopt.core.options import DEFAULTS, MethodOptions, notes_on_ignored
from fastopt.core.rounds import Method
from fastopt.core.settings import Settings
from fastopt.simulation import own_code
from fastopt.simulation.method_table import METHODS, BuiltInMethod, MethodName, usual_methods
from fastopt.simulation.method_text import name_and_parameters, spelt, split_methods
from fastopt.simulation.own_code import Code, name_of
from fastopt.simulation.user_ties import notes_on_ids
from fastopt.support.errors import InputError, check_choice

_log = logging.getLogger(__name__)

_STATE_LEAKS = (
    "warning: one object serves several runs, so any state that it keeps leaks from each into the "
    "next. Give its class, which is made afresh for each run."
)
_OPTIONS = tuple(MethodOptions.__annotations__)


@dataclass(frozen=True)
class Contender:
    """`options` has the parameters of a user's own code, and any options of the exact models."""

    label: str
    method: str | Code
    options: Mapping[str, object] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if callable(self.method):
            self._check_own(self.method)
        else:
            check_choice("method", self.method, METHODS)
            for name in self.options:
                check_choice(f"option of {self._name}", name, _OPTIONS)
        self.settings_alone(Settings())

    def _check_own(self, code: Code) -> None:
        own_code.check_can_be_called(code, self._name)
        declared = own_code.Parameters(code)
        for name in self.options.keys() - self.parameters.keys() - set(_OPTIONS):
            if not declared.names:
                raise InputError(f"{self._name} takes no parameters. Leave out {name!r}.")
            check_choice(f"parameter of {self._name}", name, declared.names)
        for name in declared.required:
            if name not in self.parameters:
                raise InputError(
                    f"{self._name} needs its parameter {name!r}. Give it a value, or a default."
                )

    @classmethod
    def of(cls, choice: object, label: str | None = None) -> "Contender":
        """One method in any of its forms. Without a label, it goes by its name and parameters."""
        if isinstance(choice, Contender):
            return choice
        if isinstance(choice, Mapping):
            if len(choice) != 1:
                raise InputError(
                    f"This takes one method, and the dict has {len(choice)}. Give one."
                )
            ((name, only),) = choice.items()
            return cls.of(only, str(name))
        method, options = _with_options(choice)
        if label is None:
            label = f"{name_of(method)}({spelt(options)})" if options else name_of(method)
        return cls(label, method, options)

    @property
    def _name(self) -> str:
        """The label without any parameters, for a message about those."""
        return self.label.removesuffix(f"({spelt(self.options)})")

    @property
    def built_in(self) -> BuiltInMethod | None:
        return None if callable(self.method) else METHODS[self.method]

    @cached_property
    def parameters(self) -> dict[str, object]:
        """The options that go to the user's own code. It has the first claim on a name."""
        if not callable(self.method):
            return {}
        declared = own_code.Parameters(self.method)
        return {
            name: value
            for name, value in self.options.items()
            if name in declared.names or (declared.takes_any and name not in _OPTIONS)
        }

    @property
    def described(self) -> tuple[str, str]:
        """What it does, and whose it is. A function or a class is described by its docstring."""
        if callable(self.method):
            description, source = _docstring_of(self.method), "Your own"
        else:
            description, source = METHODS[self.method].description, METHODS[self.method].source
        given = ", ".join(f"{k} {v}" for k, v in self.options.items() if isinstance(v, str | Real))
        return f"{description} With {given}." if given else description, source

    def uses(self, option: str) -> bool:
        return self.built_in is not None and option in self.built_in.options

    def settings_alone(self, shared: Settings) -> Settings:
        """The shared settings, with its own in their place."""
        own = {name: value for name, value in self.options.items() if name not in self.parameters}
        return Settings.among({**vars(shared), **own})

    def settings_beside(self, shared: Settings) -> Settings:
        """Its settings among other methods. It passes over constraints that it cannot keep to."""
        if not self.uses("constraints"):
            shared = replace(shared, constraints=None)
        return self.settings_alone(shared)

    def make(self, settings: Settings) -> Method:
        """The method for one run."""
        if callable(self.method):
            return own_code.fresh(self.method, self.parameters)
        if settings.constraints is not None and not self.uses("constraints"):
            raise InputError(
                f"{self.method} cannot keep to added constraints. Use ilp or fair-ilp."
            )
        return METHODS[self.method].make(settings)

    @property
    def is_object(self) -> bool:
        """Whether it is an object of the user's, whose state outlasts a run."""
        return callable(self.method) and own_code.state_holder(self.method) is not None

    @property
    def is_class(self) -> bool:
        return callable(self.method) and own_code.is_class(own_code.innermost(self.method))

    def notes_on_reuse(self) -> tuple[str, ...]:
        """Call this once for each run."""
        is_reused = callable(self.method) and own_code.is_reused(self.method)
        return (_STATE_LEAKS,) if is_reused else ()

    def notes_on_ids(self, method: Method, outcome: Outcome) -> tuple[str, ...]:
        is_known = self.built_in is not None and self.built_in.goes_by_id
        return notes_on_ids(method, outcome.round, outcome.allocation) if is_known else ()

    def notes_on_ignored(self, settings: Settings) -> tuple[str, ...]:
        used = self.built_in.options if self.built_in else ()
        return notes_on_ignored(self.label, used, **vars(settings))


_OneMethod: TypeAlias = MethodName | Code | tuple[MethodName | Code, Mapping[str, object]]
Choice: TypeAlias = _OneMethod | Mapping[str, _OneMethod] | Contender
Choices: TypeAlias = str | Iterable[Choice | Literal["all"]] | Mapping[str, _OneMethod]


def _with_options(choice: object) -> tuple[str | Code, Mapping[str, object]]:
    match choice:
        case str():
            return name_and_parameters(choice)
        case tuple((method,)):
            return _with_options(method)
        case tuple((method, Mapping() as options)):
            method, typed = _with_options(method)
            return method, {**typed, **options}
        case tuple():
            raise InputError("Give a method's parameters as a dict, as in (mine, {'eta': 2}).")
    if not callable(choice):
        check_choice("method", choice, METHODS)
    assert callable(choice)
    return choice, {}


def _docstring_of(code: Code) -> str:
    own = inspect.unwrap(own_code.innermost(code))
    text = own.__doc__ if inspect.isfunction(own) or inspect.isclass(own) else None
    first_paragraph, _, _ = inspect.cleandoc(text or "No description.").partition("\n\n")
    return " ".join(first_paragraph.split())


def contenders_in(methods: Choices | None, is_timeline: bool = False) -> list[Contender]:
    """Check them all now, so that a misspelt last one does not waste the runs before it."""
    if isinstance(methods, Mapping):
        contenders = [Contender.of(each, str(label)) for label, each in methods.items()]
    else:
        listed = _listed(usual_methods(is_timeline) if methods is None else methods)
        contenders = [Contender.of(each) for each in listed]
    if not contenders:
        raise InputError(f"No method was named. Choose from: {', '.join(METHODS)}.")
    label, count = Counter(each.label for each in contenders).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{count} methods are called {label!r}. Give each name once or, in Python, pass a "
            "dict from labels to methods."
        )
    return contenders


def _listed(methods: object) -> list[object]:
    """An entry for each method, with `all` spelt out."""
    match methods:
        case str():
            entries: list[object] = [*split_methods(methods)]
        case tuple((_, Mapping())):
            entries = [methods]
        case Iterable():
            entries = [*methods]
        case _:
            entries = [methods]
    return [each for entry in entries for each in (METHODS if entry == "all" else [entry])]


def warn_of_objects(
    contenders: Iterable[Contender], runs: int, warning: str = _STATE_LEAKS
) -> None:
    """For where each contender is about to serve so many runs, whose notes nobody will see."""
    for each in contenders:
        if each.is_object and runs > 1:
            _log.warning("%s: %s", each.label, warning)


def with_time_to_plan(methods: Choices) -> list[Contender]:
    """For where the shared time limit is a short one, meant for each of many small solves."""
    contenders = []
    for each in contenders_in(methods):
        if each.uses("time_limit") and not each.uses("solver"):
            each = replace(each, options={"time_limit": DEFAULTS["time_limit"], **each.options})
        contenders.append(each)
    return contenders
