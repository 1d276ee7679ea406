"""--method and --methods, which also take the address of a function."""

from collections import Counter
from typing import TYPE_CHECKING, cast

from fastopt.simulation.method_table import METHODS, MethodName

if TYPE_CHECKING:
    from fastopt.simulation.contenders import Choice, Choices


def method_in(text: str) -> "Choice":
    """Parse --method."""
    (method,) = _chosen([text])
    return method


def methods_in(text: str | None) -> "Choices | None":
    """Parse --methods. A text without any address is left for the Python API to split."""
    if text is None or ":" not in text:
        return text
    return _chosen([name.strip() for name in text.split(",") if name.strip()])


def _chosen(names: list[str]) -> list["Choice"]:
    """The methods, with each address imported.

    A function goes by its name, or by its whole address where that name is taken.
    """
    from fastopt.simulation.imported_method import ImportedMethod

    own = {name: ImportedMethod(name) for name in names if ":" in name}
    uses = Counter([*METHODS, *(method.__name__ for method in own.values())])
    for address, method in own.items():
        if uses[method.__name__] > 1:
            method.__name__ = address
    # The Python API refuses a name that is not a method's.
    return [own[name] if name in own else cast("MethodName", name) for name in names]
