"""No command replaces its own input, or somebody's file in an output folder, without --force."""

import functools
import inspect
import os
from collections.abc import Callable, Iterator, Mapping
from itertools import combinations
from pathlib import Path
from typing import Any, TypeAlias

from fastopt.cli.signatures import declare, flag
from fastopt.support.atomic import expanded, refuse_a_database
from fastopt.support.errors import InputError

Replaced: TypeAlias = Callable[[Path, Mapping[str, Any]], Mapping[Path, bool]]
"""From --out and the other arguments to the files that would go, and whether each may."""

_INPUT_FILES = (
    "ratings",
    "capacities",
    "arrivals",
    "users",
    "fixed",
    "barred",
    "keep",
    "reviews",
    "businesses",
    "lists",
    "groups",
    "against",
    "table",
)
_FORCE = flag("force", bool, None, "Replace even an input, or a file of your own.", None, False)


def named_file(out: Path, _: Mapping[str, Any]) -> dict[Path, bool]:
    """Naming a file is asking to have it replaced."""
    return {out: True}


def model_files(out: Path, _: Mapping[str, Any]) -> dict[Path, bool]:
    from fastopt.analysis.exporting import variables_path

    return {out: True, variables_path(out): True}


def tables(*names: str) -> Replaced:
    def replaced(out: Path, arguments: Mapping[str, Any]) -> dict[Path, bool]:
        from fastopt.output.own_files import is_own_file

        paths = (out / name.format_map(arguments) for name in names)
        return {path: is_own_file(path) for path in paths if os.path.isfile(path)}  # noqa: PTH113

    return replaced


def run_files(out: Path, arguments: Mapping[str, Any]) -> dict[Path, bool]:
    from fastopt.output.run_folder import TABLES, earlier_run

    outdated = dict.fromkeys((out / name for name in earlier_run(out, arguments["format"])), True)
    return {**tables(*(f"{name}.{{format}}" for name in TABLES))(out, arguments), **outdated}


def instance_files(out: Path, _: Mapping[str, Any]) -> dict[Path, bool]:
    from fastopt.inputs.saving import files_replaced_in

    return files_replaced_in(out)


def guarded(
    replaced: Replaced = named_file,
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Check a command's output files before it reads or works, and add --force."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def with_guard(*, force: bool = False, **arguments: Any) -> None:
            named = {name: arguments.get(name) for name in ("plot", "report", "unplaced", "latex")}
            targets = [(name, expanded(path), True) for name, path in named.items() if path]
            if arguments.get("out") is not None:
                files = {(out := expanded(arguments["out"])): True} | {**replaced(out, arguments)}
                targets += [("out", *each) for each in files.items()]
            for (name, path, _), (other, other_path, _) in combinations(targets, 2):
                if name != other and _are_one(path, other_path):
                    raise InputError(
                        f"--{other} and --{name} would both write {path}. Give each its own file."
                    )
            for _, path, is_replaceable in targets:
                _check(path, is_replaceable, arguments, force)
            command(**arguments)

        return declare(with_guard, [*inspect.signature(command).parameters.values(), _FORCE])

    return decorate


def _check(path: Path, is_replaceable: bool, arguments: Mapping[str, Any], force: bool) -> None:
    if arguments.get("ledger") and _are_one(path, expanded(arguments["ledger"])):
        raise InputError(f"Writing {path} would overwrite the ledger. Give another file.")
    refuse_a_database(path)
    if force or not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a long name)
        return
    cure = "Write somewhere else, or give --force."
    if any(_are_one(path, source) for source in _inputs(arguments)):
        raise InputError(f"This would replace {path}, which is an input. {cure}")
    if not is_replaceable:
        raise InputError(f"This would replace {path}, which fastopt did not write. {cure}")


def _inputs(arguments: Mapping[str, Any]) -> Iterator[Path]:
    from fastopt.inputs.folder import find_folder, input_files

    paths = [expanded(each) for each in map(arguments.get, _INPUT_FILES) if isinstance(each, Path)]
    several = [] if arguments.get("generate") else arguments.get("instances", [])
    for source in filter(None, [arguments.get("source"), *several]):
        paths += input_files(find_folder(source))
    for path in paths:
        yield from path.rglob("*.parquet") if path.is_dir() else [path]


def _are_one(path: Path, other: Path) -> bool:
    """Also through links, and where the file system ignores case."""
    try:
        return path.samefile(other)
    except OSError:
        return os.path.realpath(path) == os.path.realpath(other)
