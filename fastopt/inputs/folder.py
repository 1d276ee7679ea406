"""An instance folder: where it is, and what its instance.toml says."""

import difflib
import os
import tomllib
from dataclasses import dataclass
from pathlib import Path

from fastopt.errors import InputError, check_choice, check_number, check_whole
from fastopt.inputs.decoding import to_utf8
from fastopt.inputs.sources import read_bytes
from fastopt.instance import DEFAULT_TOP_N
from fastopt.library import builtin_folders

FORMAT_VERSION = 1
MANIFEST = "instance.toml"
RATINGS = "ratings.csv"
CAPACITIES = "capacities.csv"
ARRIVALS = "arrivals.csv"

_KEYS = ("format_version", "name", "description", "top_n", "conversion_rate", "verbatim_ids")


@dataclass(frozen=True)
class Manifest:
    name: str = "instance"
    description: str = ""
    top_n: int = DEFAULT_TOP_N
    conversion_rate: float = 1.0
    verbatim_ids: bool = False

    def __post_init__(self) -> None:
        check_whole("top_n", self.top_n, at_least=1)
        check_rate("conversion_rate", self.conversion_rate)
        if not isinstance(self.name, str) or not isinstance(self.description, str):
            raise InputError("name and description must be text. Put them in quotes.")
        if not isinstance(self.verbatim_ids, bool):
            raise InputError("verbatim_ids must be true or false, without quotes.")


def check_rate(what: str, rate: float) -> None:
    check_number(what, rate, at_least=0, at_most=1)
    if rate == 0:
        raise InputError(f"{what} must be above 0: it is the share of offers that are taken up.")


def find_folder(source: object) -> Path:
    """The folder of that path or, where that holds no instance, the built-in of that name."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"The source must be a built-in name or a folder, not a {type(source).__name__}. "
            "Pass data as load(ratings=..., capacities=...)."
        )
    name, builtins = os.fspath(source), builtin_folders()
    folder = Path(name).expanduser()
    if name in builtins and not (folder / RATINGS).exists():
        return builtins[name]
    if os.path.isdir(folder):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        return folder
    if os.path.lexists(folder):
        raise InputError(f"{name} is a file, not an instance folder. Give it with --ratings.")
    close = difflib.get_close_matches(name, builtins, n=1)
    hint = f"Did you mean {close[0]!r}?" if close else "Check the path."
    raise InputError(f"There is no folder or built-in instance {name!r}. {hint}")


def read_manifest(folder: Path) -> Manifest:
    path, name = folder / MANIFEST, folder.resolve().name
    if not path.exists():
        return Manifest(name)
    text = to_utf8(read_bytes(path), str(path), encoding=None).decode()
    try:
        settings = tomllib.loads(text)
        version = settings.pop("format_version", FORMAT_VERSION)
        check_whole("format_version", version, at_least=1)
        if version > FORMAT_VERSION:
            raise InputError(
                f"format_version {version} is newer than the {FORMAT_VERSION} that this release "
                "reads. Upgrade fastopt."
            )
        # Tables are left to other tools, but a misspelt setting must not go unnoticed.
        settings = {key: value for key, value in settings.items() if not isinstance(value, dict)}
        for key in settings:
            check_choice("setting", key, _KEYS)
        return Manifest(**{"name": name, **settings})
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}. Correct the TOML.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
