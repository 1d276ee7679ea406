"""The commands that make, list and check benchmark instances."""

from pathlib import Path
from typing import Annotated, Any

import typer

import fastopt
from fastopt.cli.display import note, working
from fastopt.cli.options import shared


def _count(text: str) -> Any:
    return typer.Option(metavar="K", help=text, show_default=False)


@shared("seed")
def generate(
    family: Annotated[
        str,
        typer.Argument(
            metavar="FAMILY",
            help="synthetic-1 to -4, synthetic-phoenix, synthetic-toronto, hard or skewed.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the instance.")],
    users: Annotated[int | None, _count("For skewed. By default 1,000.")] = None,
    services: Annotated[int | None, _count("For skewed. By default a tenth of the users.")] = None,
    candidates: Annotated[int | None, _count("How many services each user rates.")] = None,
    top_n: Annotated[int | None, _count("List length: 5, or 3 in hard.")] = None,
    **options: Any,
) -> None:
    """Make up a seeded instance, and save it as a folder."""
    with working(f"Generating {family}"):
        instance = fastopt.generate(
            family, users=users, services=services, candidates=candidates, top_n=top_n, **options
        )
        fastopt.save(instance, out)
    note(f"Wrote {out} ({instance})")
