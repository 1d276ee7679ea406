"""--method and --methods, which also take the address of a function or a class."""

from collections import Counter
from typing import TYPE_CHECKING, cast

from fastopt.simulation.method_table import METHODS, MethodName
from fastopt.simulation.method_text import name_and_parameters, split_methods

if TYPE_CHECKING:
    from fastopt.simulation.contenders import Choice, Choices


def method_in(text: str) -> "Choice":
    """Parse --method."""
    (method,) = _chosen([text])
    return method


def methods_in(text: str | None) -> "Choices | None":
    """Parse --methods."""
    return None if text is None else _chosen(split_methods(text))


def _chosen(texts: list[str]) -> list["Choice"]:
    """The methods, with each address imported.

    A function goes by its name, or by its whole address where that name is taken.
    """
    from fastopt.simulation.imported_method import ImportedMethod

    calls = [name_and_parameters(text) for text in texts]
    own = {name: ImportedMethod(name) for name, _ in calls if ":" in name}
    uses = Counter([*METHODS, *(method.__name__ for method in own.values())])
    for address, method in own.items():
        if uses[method.__name__] > 1:
            method.__name__ = address
    chosen: list[Choice] = []
    for name, parameters in calls:
        # The Python API refuses a name that is not a method's.
        named = own[name] if name in own else cast("MethodName", name)
        chosen.append((named, parameters) if parameters else named)
    return chosen
