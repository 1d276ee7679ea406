"""A user's own function, class or object: which parameters it takes, and how a run gets it."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, TypeAlias
from weakref import WeakValueDictionary

from fastopt.core.rounds import Allocation
from fastopt.support.errors import InputError

Code: TypeAlias = Callable[..., Any]
"""A function, a class or an object that can be called. Only its answers are checked."""

_BY_KEYWORD = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
_objects_in_use: WeakValueDictionary[int, object] = WeakValueDictionary()


class Wrapper(ABC):
    """Our own layer around a user's code. Parameters go through it, to that code."""

    code: Code

    @abstractmethod
    def around(self, fresh: Code) -> Code:
        """What serves one run, given what its code has made for that run."""


class Stateless:
    """Marks an object of ours that keeps nothing from one round to the next but caches."""


def name_of(code: str | Code) -> str:
    return code if isinstance(code, str) else getattr(code, "__name__", type(code).__name__)


def innermost(code: Code) -> Code:
    while isinstance(code, Wrapper):
        code = code.code
    return code


def fresh(code: Code, parameters: Mapping[str, object]) -> Code:
    """What serves one run: a new object of a class, or else the code with its parameters."""
    if isinstance(code, Wrapper):
        return code.around(fresh(code.code, parameters))
    if is_class(code):
        made: Code = code(**parameters)
        return made
    return partial(code, **parameters) if parameters else code


def is_class(code: Code) -> bool:
    """A subclass of `Allocation` is none here: like a function, it turns a round into an answer."""
    return inspect.isclass(code) and not issubclass(code, Allocation)


def check_can_be_called(code: Code, label: str) -> None:
    own = innermost(code)
    if is_class(own) and "__call__" not in dir(own):
        raise InputError(f"The class {label} has no __call__. Give it one, which takes the round.")


class Parameters:
    """The keywords that a class is made with, or that a function takes after its first argument."""

    def __init__(self, code: Code) -> None:
        own = innermost(code)
        declared: list[inspect.Parameter] = []
        with suppress(TypeError, ValueError):  # compiled code may have no signature
            declared = list(inspect.signature(own).parameters.values())
        self.takes_any = any(each.kind == each.VAR_KEYWORD for each in declared)
        if not is_class(own):
            declared = declared[1:]
        by_keyword = [each for each in declared if each.kind in _BY_KEYWORD]
        self.names = [each.name for each in by_keyword]
        # A decorator shows the signature of what it wraps, and may itself supply the rest.
        is_decorated = hasattr(own, "__wrapped__")
        self.required = [
            each.name for each in by_keyword if each.default is each.empty and not is_decorated
        ]


def state_holder(code: Code) -> object | None:
    """The object that would carry state from one run into the next, if there is one."""
    own = inspect.unwrap(innermost(code))
    while isinstance(own, partial):
        own = own.func
    holder = own.__self__ if inspect.ismethod(own) else own
    is_plain = inspect.isroutine(holder) or inspect.isclass(holder) or isinstance(holder, Stateless)
    return None if is_plain else holder


def is_reused(code: Code) -> bool:
    """Count one more run for this code, and say whether its object has served a run before."""
    holder = state_holder(code)
    if holder is None:
        return False
    if _objects_in_use.get(id(holder)) is holder:
        return True
    with suppress(TypeError):  # an object with __slots__ has no weak references
        _objects_in_use[id(holder)] = holder
    return False
