"""The argument and flags with which every command names its instance."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from fastopt.cli.display import note

Result = TypeVar("Result")

_INPUT = "Input"
_READING = "Reading files (detected where not given)"


def _flag(
    name: str, kind: Any, metavar: str | None, text: str, panel: str, default: object = None
) -> inspect.Parameter:
    flag = f"--{name.replace('_', '-')}"
    option = typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel)
    optional = kind | None if default is None else kind
    annotation: Any = Annotated[optional, option]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


# Each is named after the keyword of `load` that it feeds.
_FLAGS = (
    _flag("ratings", Path, "FILE", "Rows of user, service and rating, or a matrix.", _INPUT),
    _flag("capacities", Path, "FILE", "Rows of service and capacity.", _INPUT),
    _flag("capacity", int, "K", "One capacity for every service.", _INPUT),
    _flag("default_capacity", int, "K", "The capacity of services that are not listed.", _INPUT),
    _flag("conversion_rate", float, "SHARE", "Capacity becomes floor(seats / rate).", _INPUT),
    _flag("arrivals", Path, "FILE", "Rows of round and user: who attends when.", _INPUT),
    _flag("top_n", int, "N", "List length: 5, unless the instance sets its own.", _INPUT),
    _flag("rescale", bool, None, "Make logits or dot products positive scores.", _INPUT, False),
    _flag("ties", str, "id|random", "What orders a user's equal ratings.", _INPUT, "id"),
    _flag("layout", str, "long|wide", "A row per pair, or a row per user.", _READING),
    _flag("user_column", str, "NAME", "The column of user ids.", _READING),
    _flag("service_column", str, "NAME", "The column of service ids.", _READING),
    _flag("rating_column", str, "NAME", "The column of scores.", _READING),
    _flag("capacity_column", str, "NAME", "The column of capacities.", _READING),
    _flag("encoding", str, "NAME", "For files that are not Unicode, such as cp1252.", _READING),
    _flag("delimiter", str, "CHAR", "What separates cells: a character, or tab.", _READING),
    _flag("decimal", str, "CHAR", "The decimal mark: a point or a comma.", _READING),
    _flag("sheet", str, "NAME", "The sheet to take from a workbook.", _READING),
    _flag("capacity_sheet", str, "NAME", "The sheet that holds the capacities.", _READING),
)


def takes_instance(
    default: str | None = None,
) -> Callable[[Callable[..., Result]], Callable[..., Result]]:
    """Replace a command's first parameter by the INSTANCE argument and the reading flags.

    The command receives the loaded instance: `default`, where the user names no input. Its own
    `seed` parameter, if it has one, also seeds `--ties random`.
    """

    def decorate(command: Callable[..., Result]) -> Callable[..., Result]:
        @functools.wraps(command)
        def with_instance(source: str | None = None, **arguments: Any) -> Result:
            from fastopt.inputs import load  # Here, so that --help does not wait for pandas.

            options = {flag.name: arguments.pop(flag.name, flag.default) for flag in _FLAGS}
            if source is None and options["ratings"] is None:
                source = default
            instance = load(source, seed=arguments.get("seed") or 0, **options)
            for remark in instance.notes:
                note(f"Note: {remark}")
            return command(instance, **arguments)

        _, *own = inspect.signature(command).parameters.values()
        own = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in own]
        parameters = [_source_argument(default), *own, *_FLAGS]
        # Typer reads both, and could not resolve the first parameter's "Instance".
        vars(with_instance)["__signature__"] = inspect.Signature(parameters)
        with_instance.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_instance

    return decorate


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
