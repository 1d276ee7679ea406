"""Instance folders that hold the arguments of `generate` in place of their data."""

import inspect
import tomllib
from pathlib import Path

import pandas as pd

from fastopt.generators.families import generate
from fastopt.support.errors import InputError, check_choice

RECIPE = "generator.toml"
FORMAT_VERSION = 1


def generated_tables(folder: Path | None) -> dict[str, pd.DataFrame]:
    """The ratings and capacities that the folder's recipe makes. Nothing, if it has none."""
    if folder is None:
        return {}
    path = folder / RECIPE
    if not path.is_file():
        return {}
    try:
        arguments = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        if arguments.pop("format_version", FORMAT_VERSION) != FORMAT_VERSION:
            raise InputError(
                f"This release reads format_version {FORMAT_VERSION}. Upgrade fastopt."
            )
        for name in arguments:
            check_choice("setting", name, inspect.signature(generate).parameters)
        family = arguments.pop("family", None)
        instance = generate(family, **arguments)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}. Correct the file, or remove it.") from None
    return {"ratings": instance.ratings, "capacities": instance.capacities}
