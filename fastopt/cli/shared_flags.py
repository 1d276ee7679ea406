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
from fastopt.core.options import CONTROLS, DEFAULTS, OF_ROUNDS, OPTIONS, PLACING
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
_OWN = "or your own as file.py:function"
MethodFlag = Annotated[str, typer.Option(metavar="NAME", help=f"One of {_METHOD_NAMES}, {_OWN}.")]
MethodsFlag = Annotated[
    str | None, typer.Option(metavar="A,B", help=f"all, or some of {_METHOD_NAMES}, {_OWN}.")
]
ModelFlag = Annotated[str, typer.Option(metavar="NAME", help=f"One of {_MODEL_NAMES}.")]

SOLVING = ("solver", "fairness_weight", "penalty", "form", *CONTROLS)
_OF_ONE_MODEL = ("max_variance", "value", "floor", "measure", "level", "groups")
STATING = (*PLACING, "rounds", "attendance", "seed", *SOLVING, *_OF_ONE_MODEL)
RUNNING = (*(name for name in OF_ROUNDS if name not in PLACING), *SOLVING, "objective_gap")


def option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def shared(*names: str, **defaults: Any) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the named options, some with other defaults, as its `**options`."""
    changed = (_shared_flag(name).replace(default=value) for name, value in defaults.items())
    declare = taking(*map(_shared_flag, names), *changed)

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def with_values(*arguments: Any, **options: Any) -> None:
            if "solver_options" in options:
                options["solver_options"] = _options_in(options["solver_options"] or []) or None
            command(*arguments, **options)

        return declare(with_values)

    return decorate


def _shared_flag(name: str) -> inspect.Parameter:
    default, _, _, shown = OPTIONS[name]
    assert shown is not None
    default = float(DEFAULTS[name]) if shown.kind is float and default is not None else default
    return flag(name, *shown, "Rounds" if name in OF_ROUNDS else "Exact models", default)


def _options_in(texts: list[str]) -> dict[str, Any]:
    options = {}
    for text in texts:
        name, is_split, value = text.partition("=")
        if not is_split:
            raise InputError(
                f"--solver-options takes NAME=VALUE, such as presolve=off, not {text!r}."
            )
        try:
            options[name] = json.loads({"True": "true", "False": "false"}.get(value, value))
        except ValueError:
            options[name] = value
    return options


def numbers_in(text: str, flag: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",") if part.strip()]
    except ValueError:
        raise InputError(f"{flag} takes numbers with commas between them, not {text!r}.") from None
