"""A method that is named by where it lies: `file.py:function` or `module:function`."""

import importlib
import importlib.util
import sys
from functools import reduce
from pathlib import Path
from types import ModuleType

from fastopt.core.rounds import Allocation, Round
from fastopt.simulation.own_code import Code, Wrapper
from fastopt.support.errors import InputError


class ImportedMethod(Wrapper):
    """It is pickled as its address, so a worker imports the function for itself."""

    __name__: str

    def __init__(self, address: str, folder: Path | None = None) -> None:
        """Files and modules are looked for in `folder`, by default the current one."""
        self._address = address
        self._folder = folder or Path.cwd()
        place, _, name = address.rpartition(":")
        module = self._imported(place)
        try:
            found: object = reduce(getattr, name.split("."), module)
        except AttributeError:
            raise InputError(f"{place} has no {name!r}. Name a function that it defines.") from None
        if not callable(found):
            raise InputError(
                f"{address} is not a function from a Round to an Allocation, nor a class."
            )
        self.code = found
        self.__name__ = name

    def __call__(self, round: Round) -> Allocation:
        allocation: Allocation = self.code(round)
        return allocation

    def around(self, fresh: Code) -> Code:
        return fresh

    def __reduce__(self) -> tuple[type["ImportedMethod"], tuple[str, Path]]:
        return ImportedMethod, (self._address, self._folder)

    def _imported(self, place: str) -> ModuleType:
        file = self._folder / Path(place).expanduser() if place.endswith(".py") else None
        if file is not None and not file.is_file():
            raise InputError(f"There is no file {place}. Check the path in {self._address}.")
        # Last, so that a file called random.py cannot displace the library.
        if (home := str(self._folder if file is None else file.parent)) not in sys.path:
            sys.path.append(home)
        try:
            return importlib.import_module(place) if file is None else _executed(file)
        except Exception as error:
            raise InputError(
                f"Cannot import {place}: {type(error).__name__}: {error}. "
                "Give a method as file.py:function or module:function."
            ) from error


def _executed(file: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"fastopt_method_{file.stem}", file)
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
