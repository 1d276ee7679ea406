"""The argument and flags with which every command names its instance."""

import functools
import inspect
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

import fastopt
from fastopt.cli.signatures import declare, flag
from fastopt.cli.terminal import note
from fastopt.support.errors import InputError

if TYPE_CHECKING:
    from fastopt.inputs.sources import FileAndOptions

Result = TypeVar("Result")

_INPUT = "Input"
_READING = "Reading files (detected where not given)"


# Each is named after the keyword of `load` that it feeds.
_INPUT_FLAGS = (
    flag("ratings", Path, "FILE", "Rows of user, service and rating; a matrix; or a form.", _INPUT),
    flag("capacities", Path, "FILE", "Rows of service and capacity.", _INPUT),
    flag("capacity", int, "K", "One capacity for every service.", _INPUT),
    flag("default_capacity", int, "K", "The capacity of services that are not listed.", _INPUT),
    flag("conversion_rate", float, "SHARE", "Capacity becomes floor(seats / rate).", _INPUT),
    flag("arrivals", Path, "FILE", "Rows of round and user: who attends when.", _INPUT),
    flag("top_n", int, "N", "List length: 5, unless the instance sets its own.", _INPUT),
    flag("ranks", bool, None, "The values are ranks: 1 is the favourite.", _INPUT, False),
    flag("scores", bool, None, "The values are scores: the highest is.", _INPUT, False),
    flag("rescale", bool, None, "Make logits or dot products positive scores.", _INPUT, False),
    flag("ties", str, "id|random|spread", "What orders a user's equal ratings.", _INPUT, "id"),
    flag("duplicates", str, "error|last", "For a user with two rows.", _INPUT, "error"),
    flag("categories", int, "K", "Keep only the first K of PrefLib's categories.", _INPUT),
)
_HEADER_OPTION = typer.Option(
    "--header/--no-header",
    help="Whether a first row that could be either is a header.",
    rich_help_panel=_READING,
    show_default=False,
)
_HEADER_FLAG = inspect.Parameter(
    "header",
    inspect.Parameter.KEYWORD_ONLY,
    default=None,
    annotation=Annotated[bool | None, _HEADER_OPTION],
)
COLUMN_FLAGS = (
    flag(
        "column",
        list[str],
        "TABLE.ROLE=HEADER",
        "Give a column its role, as in capacities.service=Club. Can be repeated.",
        _READING,
    ),
    flag("user_column", str, "NAME", "The column of user ids, in any table.", _READING),
    flag("encoding", str, "NAME", "For files that are not Unicode, such as cp1252.", _READING),
    flag("delimiter", str, "CHAR", "What separates cells: a character, or tab.", _READING),
    _HEADER_FLAG,
    flag(
        "sheet",
        list[str],
        "[TABLE=]NAME",
        "The sheet to take from a workbook. Repeat it for a later table, as in barred=Conflicts.",
        _READING,
    ),
)
READING_FLAGS = (
    *COLUMN_FLAGS,
    flag(
        "layout",
        str,
        "long|wide|bare",
        "A row per pair, or per user, or that with no ids.",
        _READING,
    ),
    flag("service_column", str, "NAME", "The column of service ids, in any table.", _READING),
    flag("rating_column", str, "NAME", "The column of scores.", _READING),
    flag("capacity_column", str, "NAME", "The column of capacities.", _READING),
    flag("decimal", str, "CHAR", "The decimal mark: a point or a comma.", _READING),
    flag("capacity_sheet", str, "NAME", "The sheet that holds the capacities.", _READING),
)
_FLAGS = (*_INPUT_FLAGS, *READING_FLAGS)
# The flags of the tables that are read after the instance, and which table each is.
_LATER = {
    "users": "users",
    "fixed": "fixed",
    "barred": "barred",
    "keep": "keep",
    "groups": "groups",
    "lists": "lists",
    "against": "lists",
}
_FOR_LATER = ("columns", "user_column", "service_column", "duplicates")


def takes_instance(
    default: str | None = None, is_optional: bool = False, has_top_n: bool = True
) -> Callable[[Callable[..., Result]], Callable[..., Result]]:
    """Replace a command's first parameter by the INSTANCE argument and the reading flags.

    The command receives the loaded instance: `default`, where the user names no input, or None
    if it `is_optional`. Its own `seed` parameter, if it has one, also seeds `--ties random`.
    Unless it `has_top_n`, the flags and the notes about the top-N are left out.
    """
    flags = [each for each in _FLAGS if has_top_n or each.name not in ("top_n", "ties")]

    def decorate(command: Callable[..., Result]) -> Callable[..., Result]:
        @functools.wraps(command)
        def with_instance(source: str | None = None, **arguments: Any) -> Result:
            typed = {each.name: arguments.pop(each.name, each.default) for each in flags}
            options = with_columns(typed)
            paths = {name: arguments[name] for name in _LATER if arguments.get(name) is not None}
            later = _later_files(paths, typed["ratings"] or source or default, typed)
            arguments |= later
            options["columns"] = _columns_beside(later, options)
            if source is None and options["ratings"] is None:
                if is_optional:
                    return command(None, **arguments)
                source = default
            instance = fastopt.load(source, seed=arguments.get("seed") or 0, **options)
            for remark in instance.notes:
                if has_top_n or f" top-{instance.top_n} " not in remark:
                    note(f"Note: {remark}")
            return command(instance, **arguments)

        _, *own = inspect.signature(command).parameters.values()
        own = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in own]
        return declare(with_instance, [_source_argument(default), *own, *flags])

    return decorate


def with_columns(options: dict[str, Any]) -> dict[str, Any]:
    """The options as `load` takes them: `columns` in place of each --column, and one `sheet`."""
    columns: dict[str, list[str]] = {}
    for text in options["column"] or ():
        key, is_split, header = text.partition("=")
        if not is_split or "." not in key:
            raise InputError(
                f"--column takes TABLE.ROLE=HEADER, such as capacities.service=Club, not {text!r}."
            )
        if header not in columns.setdefault(key, []):
            columns[key].append(header)
    others = {name: each for name, each in options.items() if name != "column"}
    return others | {"columns": columns, "sheet": _sheets_in(options["sheet"]).get(None)}


def _sheets_in(texts: list[str] | None) -> dict[str | None, str]:
    """The title that --sheet gives for each later table, and under None the one for any table."""
    sheets: dict[str | None, str] = {}
    for text in texts or ():
        what, is_split, title = text.partition("=")
        if is_split and what in _LATER.values():
            sheets[what] = title
        else:
            sheets[None] = text
    return sheets


def with_flags(
    path: Path, what: str, typed: dict[str, Any], others: Collection[object] = ()
) -> "FileAndOptions":
    """A later table's file, with the flags that bear on it. `others` are the other files."""
    from fastopt.inputs.later_files import FileOptions, options_for
    from fastopt.inputs.sources import FileAndOptions

    options = with_columns(typed)
    sheets = _sheets_in(typed["sheet"])
    of_files = FileOptions(
        encoding=options["encoding"],
        delimiter=options["delimiter"],
        header=options["header"],
        sheet={what: sheets[what]} if what in sheets else options["sheet"],
    )
    of_columns = {name: options[name] for name in _FOR_LATER if name in options}
    return FileAndOptions(path, of_columns | options_for(path, what, of_files, others))


def _later_files(
    paths: Mapping[str, Path], ratings: Path | str | None, typed: dict[str, Any]
) -> dict[str, "FileAndOptions"]:
    files = {}
    for name, path in paths.items():
        others = [other for key, other in paths.items() if _LATER[key] != _LATER[name]]
        files[name] = with_flags(path, _LATER[name], typed, [ratings, *others])
    given = {_LATER[name] for name in paths}
    for what in _sheets_in(typed["sheet"]):
        if what is not None and what not in given:
            note(f"Note: warning: --sheet names a sheet for {what!r}, a table that was not given.")
    return files


def _columns_beside(
    later: Mapping[str, "FileAndOptions"], options: Mapping[str, Any]
) -> dict[str, list[str]]:
    """`load` must know of a shorthand that is meant for a later table, or it would refuse it."""
    from fastopt.inputs.sources import shorthands_in

    columns = dict(options["columns"])
    for name, file in later.items():
        columns = shorthands_in(file, _LATER[name]) | columns
    absent = {*_LATER.values()} - {_LATER[name] for name in later}
    for key in (key for key in columns if key.partition(".")[0] in absent):
        note(f"Note: warning: {key} names a column of a table that was not given.")
    return columns


def _source_argument(default: str | None) -> inspect.Parameter:
    text = "A built-in name, or a folder with ratings.csv and capacities.csv."
    if default is not None:
        text += f" With no input: {default}."
    argument = typer.Argument(metavar="[INSTANCE]", help=text, show_default=False)
    return inspect.Parameter(
        "source",
        inspect.Parameter.POSITIONAL_OR_KEYWORD,
        default=None,
        annotation=Annotated[str | None, argument],
    )
