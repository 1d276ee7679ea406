"""An instance folder: where it is, and what its instance.toml says."""

import difflib
import os
import re
import tomllib
from dataclasses import dataclass, fields
from pathlib import Path
from typing import get_args

from fastopt.core.instance import DEFAULT_TOP_N
from fastopt.core.options import Period
from fastopt.inputs.formats.decoding import to_utf8
from fastopt.inputs.formats.packing import read_bytes
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.table import listed
from fastopt.support.errors import InputError, check_choice, check_number, check_whole
from fastopt.support.library import builtin_folders

FORMAT_VERSION = 2
"""Format 2 adds timelines. Any other instance is still saved as format 1."""
MANIFEST = "instance.toml"
RATINGS = "ratings"
CAPACITIES = "capacities"
ARRIVALS = "arrivals"

_FORMATS = "csv|tsv|txt|jsonl|ndjson|json|trec|run|parquet|pq|xlsx|xlsm|npy|npz|[st]o[ci]|cat"
_SUFFIX = rf"(\.({_FORMATS}))?(\.gz)?"


@dataclass(frozen=True)
class Manifest:
    name: str = "instance"
    description: str = ""
    top_n: int = DEFAULT_TOP_N
    conversion_rate: float = 1.0
    verbatim_ids: bool = False
    period: Period | None = None
    timezone: str | None = None
    labels: list[str] | None = None
    """Those of the rounds of a saved timeline."""

    def __post_init__(self) -> None:
        check_whole("top_n", self.top_n, at_least=1)
        check_rate("conversion_rate", self.conversion_rate)
        if not isinstance(self.name, str) or not isinstance(self.description, str):
            raise InputError("name and description must be text. Put them in quotes.")
        if not isinstance(self.verbatim_ids, bool):
            raise InputError("verbatim_ids must be true or false, without quotes.")
        if self.period is not None:
            check_choice("period", self.period, get_args(Period))
        if self.labels is not None and not _are_labels(self.labels):
            raise InputError("labels must be a list of distinct texts, one for each round.")


def _are_labels(labels: object) -> bool:
    if not (isinstance(labels, list) and all(isinstance(label, str) for label in labels)):
        return False
    return 0 < len(set(labels)) == len(labels)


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
    name = os.fspath(source)
    builtins = builtin_folders(real=True)
    folder = Path(name).expanduser()
    if name in builtins and not (folder.is_dir() and files_of(folder, RATINGS)):
        return builtins[name]
    if os.path.isdir(folder):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        return folder
    if os.path.lexists(folder):
        raise InputError(f"{name} is a file, not an instance folder. Give it with `ratings`.")
    close = difflib.get_close_matches(name, builtins, n=1)
    hint = f"Did you mean {close[0]!r}?" if close else "Check the path."
    raise InputError(f"There is no folder or built-in instance {name!r}. {hint}")


def files_of(folder: Path, part: str) -> list[Path]:
    """The folder's files for one part of an instance, in whichever formats."""
    paths = _entries(folder)
    named = [path for path in paths if re.fullmatch(part + _SUFFIX, path.name, re.IGNORECASE)]
    return [path for path in named if not path.is_dir() or any(path.rglob("*.parquet"))]


def input_files(folder: Path) -> list[Path]:
    """The folder's TOML files, and then its files for each part."""
    files = [path for path in _entries(folder) if path.suffix.lower() == ".toml"]
    for part in (RATINGS, CAPACITIES, ARRIVALS):
        files += files_of(folder, part)
    return files


def find_file(folder: Path, part: str) -> Path | None:
    paths = files_of(folder, part)
    if len(paths) > 1:
        raise InputError(
            f"{folder}: {listed(path.name for path in paths)} could each be the {part}. "
            f"Remove all but one, or choose with `{part}`."
        )
    return paths[0] if paths else None


def read_manifest(folder: Path, reading: Reading) -> Manifest:
    name = folder.resolve().name
    path = next((path for path in _entries(folder) if path.name.lower() == MANIFEST), None)
    if path is None:
        return Manifest(name)
    text = to_utf8(read_bytes(path), str(path), reading).decode()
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
            check_choice(
                "setting", key, ["format_version", *(each.name for each in fields(Manifest))]
            )
        return Manifest(**{"name": name, **settings})
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}. Correct the TOML.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError as error:
        raise InputError(
            f"Cannot list {folder}: {error.strerror}. Check its permissions."
        ) from None
