"""Options that mean the same in every command, under the names that the Python API gives them."""

import functools
import inspect
import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from fastopt.analysis.model_table import MODELS
from fastopt.cli.signatures import flag, taking
from fastopt.core.options import CONTROLS, OF_ROUNDS, OPTIONS, PLACING
from fastopt.simulation.method_table import METHODS
from fastopt.support.errors import InputError

Json = Annotated[bool, typer.Option("--json", help="Print JSON in place of a table.")]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw a figure: .png, .svg or .pdf.")
]
Report = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write one self-contained HTML page.")
]
UsersFlag = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Who attends. By default all do.")
]

_METHOD_NAMES = ", ".join(METHODS)
_MODEL_NAMES = ", ".join(MODELS)
_OWN = "or your own as file.py:function. Parameters follow in brackets, as in mine(eta=2)"
MethodFlag = Annotated[str, typer.Option(metavar="NAME", help=f"One of {_METHOD_NAMES}, {_OWN}.")]
MethodsFlag = Annotated[
    str | None, typer.Option(metavar="A,B", help=f"all, or some of {_METHOD_NAMES}, {_OWN}.")
]
ModelFlag = Annotated[str, typer.Option(metavar="NAME", help=f"One of {_MODEL_NAMES}.")]

SOLVING = ("solver", "fairness_weight", "penalty", "form", *CONTROLS)
_OF_ONE_MODEL = ("max_variance", "value", "floor", "measure", "level", "groups")
STATING = (*PLACING, "rounds", "attendance", "seed", *SOLVING, *_OF_ONE_MODEL)
RUNNING = (*(name for name in OF_ROUNDS if name not in PLACING), *SOLVING, "objective_gap")


def option(metavar: str, text: str) -> object:
    return typer.Option(metavar=metavar, help=text)


def shared(*names: str, **defaults: object) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the named options, some with other defaults. `taking` says how they arrive."""
    flags = [_shared_flag(name) for name in names]
    flags += [_shared_flag(name).replace(default=value) for name, value in defaults.items()]
    add_flags = taking(*flags)

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def with_solver_options_parsed(*arguments: object, **options: Any) -> None:
            if "solver_options" in options:
                options["solver_options"] = _solver_options_in(options["solver_options"])
            command(*arguments, **options)

        return add_flags(with_solver_options_parsed)

    return decorate


def _shared_flag(name: str) -> inspect.Parameter:
    """The flag for one entry of the table of options."""
    entry = OPTIONS[name]
    assert entry.flag is not None
    default = entry.default
    if entry.flag.kind is float and isinstance(default, int):
        default = float(default)
    panel = "Rounds" if name in OF_ROUNDS else "Exact models"
    return flag(name, entry.flag.kind, entry.flag.placeholder, entry.flag.help, panel, default)


def _solver_options_in(texts: list[str] | None) -> dict[str, object] | None:
    """Parse the values of --solver-options."""
    if not texts:
        return None
    options = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(
                f"--solver-options takes NAME=VALUE, such as presolve=off, not {text!r}."
            )
        options[name] = _value_in(value)
    return options


def _value_in(text: str) -> object:
    """A truth value or anything that JSON can spell, or else the text itself."""
    if text in ("True", "False"):
        return text == "True"
    try:
        return json.loads(text)
    except ValueError:
        return text


def numbers_in(text: str, flag: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",") if part.strip()]
    except ValueError:
        raise InputError(f"{flag} takes numbers with commas between them, not {text!r}.") from None
