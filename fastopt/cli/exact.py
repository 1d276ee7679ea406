"""The commands that solve one model."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import fastopt
from fastopt.cli.display import Column, print_fields, print_json
from fastopt.cli.instance_options import takes_instance
from fastopt.cli.options import SOLVING, Json, shared

if TYPE_CHECKING:
    from fastopt.instance import Instance

_FIELDS = (
    Column("model", "model"),
    Column("status", "status"),
    Column("objective", "objective", "z.6f"),
    Column("bound", "bound", "z.6f"),
    Column("gap", "gap", ".4%"),
    Column("quality", "quality", ".6f"),
    Column("variance", "variance", "z.6f"),
    Column("solver", "solver"),
    Column("seconds", "seconds", ".2f"),
    Column("note", "note"),
)


@takes_instance()
@shared("attendance", "seed", "fill", *SOLVING)
def solve(
    instance: "Instance",
    model: Annotated[str, typer.Option(metavar="NAME", help="ilp or fair-ilp.")] = "ilp",
    json: Json = False,
    **options: Any,
) -> None:
    """Solve one model exactly, and show its status and bound."""
    solution = fastopt.solve(instance, model, **options)
    if json:
        print_json(solution.summary())
    else:
        print_fields(solution.summary(), _FIELDS)
