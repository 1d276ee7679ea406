"""No command replaces its own input, or somebody's file in an output folder, without --force."""

import functools
import inspect
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from fastopt.cli.signatures import declare, flag
from fastopt.support.atomic import expanded, refuse_a_database
from fastopt.support.errors import InputError

Replaced: TypeAlias = Callable[[Path, str | None], Mapping[Path, bool]]
"""From --out and --format to the files that would be replaced, and whether each may be."""

_OTHER_OUTPUTS = ("plot", "report", "unplaced", "latex")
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


def named_file(out: Path, _format: str | None) -> dict[Path, bool]:
    """The one file that --out names. To name a file is to ask to have it replaced."""
    return {out: True}


def model_files(out: Path, _format: str | None) -> dict[Path, bool]:
    """An exported model, and the table of its variables."""
    from fastopt.analysis.exporting import variables_path

    return {out: True, variables_path(out): True}


def tables(*names: str) -> Replaced:
    """Files in the --out folder, replaceable if fastopt wrote them. A name may hold `{format}`."""

    def replaced(out: Path, format: str | None) -> dict[Path, bool]:
        from fastopt.output.own_files import is_own_file

        paths = [out / name.format(format=format) for name in names]
        return {path: is_own_file(path) for path in paths if _is_file(path)}

    return replaced


def run_files(out: Path, format: str | None) -> dict[Path, bool]:
    """The tables of a run, and those of an earlier run that it would remove."""
    from fastopt.output.run_folder import TABLES, earlier_run

    assert format is not None
    outdated = {out / name: True for name in earlier_run(out, format)}
    new_tables = tables(*(f"{name}.{{format}}" for name in TABLES))
    return {**new_tables(out, format), **outdated}


def instance_files(out: Path, _format: str | None) -> dict[Path, bool]:
    """The files of an instance's folder."""
    from fastopt.inputs.saving import files_replaced_in

    return files_replaced_in(out)


class _Output(NamedTuple):
    """A file that a command would write, and the name of the flag that asks for it."""

    flag: str
    path: Path
    is_replaceable: bool = True


@dataclass(frozen=True)
class _Inputs:
    """What a command reads: files, instances by name or folder, and perhaps a ledger."""

    paths: list[Path]
    instances: list[str]
    ledger: Path | None

    def files(self) -> Iterator[Path]:
        """Every file that is read, but for the ledger. A folder stands for its Parquet parts."""
        from fastopt.inputs.folder import find_folder, input_files

        paths = [expanded(path) for path in self.paths]
        for instance in self.instances:
            paths += input_files(find_folder(instance))
        for path in paths:
            if path.is_dir():
                yield from path.rglob("*.parquet")
            else:
                yield path


def guarded(
    replaced: Replaced = named_file,
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Check a command's output files before it reads or works, and add --force."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def with_guard(*, force: bool = False, **arguments: Any) -> None:
            outputs = [
                _Output(name, expanded(arguments[name]))
                for name in _OTHER_OUTPUTS
                if arguments.get(name)
            ]
            if arguments.get("out") is not None:
                outputs += _outputs_at(
                    expanded(arguments["out"]), arguments.get("format"), replaced
                )
            _check_distinct(outputs)
            inputs = _inputs_among(**arguments)
            for output in outputs:
                _check_replacing(output, inputs, force)
            command(**arguments)

        return declare(with_guard, [*inspect.signature(command).parameters.values(), _FORCE])

    return decorate


def _outputs_at(out: Path, format: str | None, replaced: Replaced) -> list[_Output]:
    files = {out: True, **replaced(out, format)}
    return [_Output("out", path, is_replaceable) for path, is_replaceable in files.items()]


def _inputs_among(
    source: str | None = None,
    instances: Sequence[str] = (),
    generate: bool = False,
    ledger: Path | None = None,
    **others: object,
) -> _Inputs:
    """Pick the inputs out of the arguments of any command."""
    names = [source]
    if not generate:  # With --generate, the instances are families, and have no files.
        names += instances
    values = [others.get(name) for name in _INPUT_FILES]
    return _Inputs(
        paths=[value for value in values if isinstance(value, Path)],  # --users can be a count.
        instances=[name for name in names if name],
        ledger=ledger,
    )


def _check_distinct(outputs: list[_Output]) -> None:
    for first, second in combinations(outputs, 2):
        if first.flag != second.flag and _are_one(first.path, second.path):
            raise InputError(
                f"--{second.flag} and --{first.flag} would both write {first.path}. "
                "Give each its own file."
            )


def _check_replacing(output: _Output, inputs: _Inputs, force: bool) -> None:
    """Refuse to replace a ledger at all, and an input or a foreign file without --force."""
    path = output.path
    if inputs.ledger is not None and _are_one(path, expanded(inputs.ledger)):
        raise InputError(f"Writing {path} would overwrite the ledger. Give another file.")
    refuse_a_database(path)
    if force or not _is_file(path):
        return
    cure = "Write somewhere else, or give --force."
    if any(_are_one(path, file) for file in inputs.files()):
        raise InputError(f"This would replace {path}, which is an input. {cure}")
    if not output.is_replaceable:
        raise InputError(f"This would replace {path}, which fastopt did not write. {cure}")


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 (Path.is_file raises on a long name)


def _are_one(path: Path, other: Path) -> bool:
    """Whether two paths name one file, also through links or in another letter case."""
    try:
        return path.samefile(other)
    except OSError:
        return os.path.realpath(path) == os.path.realpath(other)
