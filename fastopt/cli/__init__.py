"""The command line: a thin layer over the public API. It imports nothing heavy until it runs."""

import inspect
from collections.abc import Callable
from typing import Annotated

import typer

import fastopt
from fastopt.analysis.model_table import MODELS
from fastopt.cli import (
    assign,
    audit,
    bench,
    exact,
    inspecting,
    instance_commands,
    live,
    paper,
    reviews,
    simulate,
    studies,
)
from fastopt.cli.failures import reported_in_one_line
from fastopt.cli.help_text import PlainCommand, PlainGroup
from fastopt.cli.terminal import logged_as_notes
from fastopt.simulation.method_table import METHODS
from fastopt.support.interrupts import exit_past_cancelled_solvers
from fastopt.support.wording import on_the_command_line

app = typer.Typer(
    cls=PlainGroup, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)
_PANELS: dict[str, list[Callable[..., None]]] = {
    "Check your files": [inspecting.inspect],
    "Simulate": [simulate.compare, simulate.run, audit.audit],
    "Hand out real places": [assign.assign],
    "Solve exactly": [exact.solve, exact.frontier, exact.seats, exact.export],
    "Run live": [live.next_round, live.status, live.explain, live.amend, live.undo, live.forget],
    "Get instances": [
        instance_commands.instances,
        instance_commands.fetch,
        instance_commands.verify,
        instance_commands.generate,
        reviews.from_reviews,
    ],
    "Experiment": [bench.bench, studies.summarise, studies.worst_case, paper.reproduce],
}


def _epilog(command: Callable[..., None]) -> str:
    """The end of a command's help, which describes the methods or models that it takes."""
    parameters = inspect.signature(command).parameters
    if "model" in parameters and "solver" in parameters:
        lines = [f"{name}: {model.description}" for name, model in MODELS.items()]
    elif "method" in parameters or "methods" in parameters:
        lines = [f"{name}: {method.description}" for name, method in METHODS.items()]
    else:
        lines = []
    return "\n\n".join(lines)


def _add_commands() -> None:
    for panel, commands in _PANELS.items():
        for command in commands:
            # The function of `next` is `next_round`, so as not to shadow the built-in.
            name = command.__name__.removesuffix("_round").replace("_", "-")
            add = app.command(
                name, cls=PlainCommand, rich_help_panel=panel, epilog=_epilog(command)
            )
            add(command)


_add_commands()


def _print_version(wanted: bool) -> None:
    if wanted:
        print(fastopt.__version__)
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Fair recommendation under capacity limits: exact optima, heuristics, and their gaps."""


def main(args: list[str] | None = None) -> None:
    """Exit with 2 for bad input, 1 for no solution or no room, and 130 after Ctrl-C."""
    try:
        with logged_as_notes(), reported_in_one_line(), on_the_command_line():
            app(args, prog_name="fastopt")
    except SystemExit as stop:
        if isinstance(stop.code, int) and (stop.code == 130 or args is None):
            exit_past_cancelled_solvers(stop.code)
        raise
