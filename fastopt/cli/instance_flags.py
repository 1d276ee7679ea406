"""The argument and flags with which every command names its instance."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

import fastopt
from fastopt.cli.reading_flags import (
    LATER_TABLES,
    READING_FLAGS,
    LaterReading,
    columns_in,
    sheets_in,
)
from fastopt.cli.signatures import declare, flag
from fastopt.cli.terminal import note
from fastopt.support.wording import worded

if TYPE_CHECKING:
    from fastopt.core.instance import Instance
    from fastopt.inputs.sources import FileAndOptions

Result = TypeVar("Result")

_INPUT = "Input"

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
    flag(
        "duplicates", str, "error|last|sum", "For a user or a pair with two rows.", _INPUT, "error"
    ),
    flag("period", str, "round|day|week|month", "Replay a log, with a round for each.", _INPUT),
    flag(
        "timezone",
        str,
        "NAME",
        "Where a day begins, such as Europe/Berlin. By default UTC.",
        _INPUT,
    ),
    flag("categories", int, "K", "Keep only the first K of PrefLib's categories.", _INPUT),
)
_TOP_N_FLAGS = ("top_n", "ties")


def takes_instance(
    default: str | None = None, is_optional: bool = False, has_top_n: bool = True
) -> Callable[[Callable[..., Result]], Callable[..., Result]]:
    """Replace a command's first parameter by the INSTANCE argument and the reading flags.

    The command receives the loaded instance: `default`, where the user names no input, or None
    if it `is_optional`. Its own `seed` parameter, if it has one, also seeds `--ties random`.
    Unless it `has_top_n`, the flags and the notes about the top-N are left out.
    """
    flags = [*_INPUT_FLAGS, *READING_FLAGS]
    if not has_top_n:
        flags = [each for each in flags if each.name not in _TOP_N_FLAGS]

    def decorate(command: Callable[..., Result]) -> Callable[..., Result]:
        @functools.wraps(command)
        def with_instance(source: str | None = None, **arguments: Any) -> Result:
            # Take the input flags out. What stays in `arguments` is the command's own.
            inputs = {each.name: arguments.pop(each.name, each.default) for each in flags}
            reading = LaterReading(
                columns=columns_in(inputs.pop("column")),
                sheets=sheets_in(inputs.pop("sheet")),
                user_column=inputs["user_column"],
                service_column=inputs["service_column"],
                encoding=inputs["encoding"],
                delimiter=inputs["delimiter"],
                header=inputs["header"],
                duplicates=inputs["duplicates"],
            )

            # The command gets each later table's path together with the options for reading it.
            paths = {
                name: arguments[name] for name in LATER_TABLES if arguments.get(name) is not None
            }
            later_files = reading.files(paths, ratings=inputs["ratings"] or source or default)
            arguments.update(later_files)
            reading.warn_of_unused_sheets(paths)
            columns = reading.columns_for_load(later_files)
            reading.warn_of_unused_columns(paths)

            if source is None and inputs["ratings"] is None:
                if is_optional:
                    return command(None, **arguments)
                source = default
            instance = fastopt.load(
                source,
                seed=arguments.get("seed") or 0,
                columns=columns,
                sheet=reading.sheets.for_any_table,
                **inputs,
            )
            if "lists" in paths:
                arguments["lists"] = _with_period(arguments["lists"], inputs)
            _print_notes(instance, has_top_n, has_lists="lists" in paths)
            return command(instance, **arguments)

        _instance, *own = inspect.signature(command).parameters.values()
        own = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in own]
        return declare(with_instance, [_source_argument(default), *own, *flags])

    return decorate


def _with_period(lists: "FileAndOptions", inputs: dict[str, object]) -> "FileAndOptions":
    """The lists of an audit are cut into the same periods as the instance."""
    from fastopt.inputs.sources import FileAndOptions

    cutting = {name: inputs[name] for name in ("period", "timezone")}
    return FileAndOptions(lists.path, {**lists.options, **cutting})


def _print_notes(instance: "Instance", has_top_n: bool, has_lists: bool) -> None:
    from fastopt.inputs.loading import NO_PERIODS

    for remark in instance.notes:
        if has_lists and remark == worded(NO_PERIODS):  # The lists may have the periods.
            continue
        is_about_top_n = f" top-{instance.top_n} " in remark
        if has_top_n or not is_about_top_n:
            note(f"Note: {remark}")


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
