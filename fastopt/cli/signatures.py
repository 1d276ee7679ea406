"""Options that are declared once, as data, and given to several commands."""

import inspect
from collections.abc import Callable, Iterable
from typing import Annotated, Any, TypeVar

import typer

Command = TypeVar("Command", bound=Callable[..., object])


def flag(
    name: str, kind: Any, metavar: str | None, text: str, panel: str | None, default: object = None
) -> inspect.Parameter:
    """An option named after the keyword that it feeds, shown in one panel of the help."""
    spelling = f"--{name.replace('_', '-')}"
    option = typer.Option(spelling, metavar=metavar, help=text, rich_help_panel=panel)
    if default is None:
        kind = kind | None
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option]
    )


def taking(*flags: inspect.Parameter) -> Callable[[Command], Command]:
    """Give a command these options, after its own.

    Each arrives in the command's keyword-only parameter of that name, or else in its `**options`.
    """

    def decorate(command: Command) -> Command:
        parameters = inspect.signature(command).parameters.values()
        own = [each for each in parameters if each.kind == each.POSITIONAL_OR_KEYWORD]
        return declare(command, [*own, *flags])

    return decorate


def declare(command: Command, parameters: Iterable[inspect.Parameter]) -> Command:
    """Show Typer these parameters. It reads both the signature and the annotations."""
    signature = inspect.Signature(list(parameters))
    vars(command)["__signature__"] = signature
    command.__annotations__ = {name: each.annotation for name, each in signature.parameters.items()}
    return command
