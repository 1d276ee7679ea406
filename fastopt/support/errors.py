"""The errors that fastopt raises on purpose, and the argument checks that raise them."""

import difflib
import importlib
import math
import warnings
from collections.abc import Collection
from numbers import Integral, Real
from types import ModuleType

from fastopt.support.wording import worded

_MOST_LISTED = 50
_PACKAGE_OF_EXTRA = {
    "cluster": "distributed",
    "explore": "plotly",
    "plot": "matplotlib",
    "predict": "scikit-surprise",
    "stats": "scipy",
}


class FastoptError(Exception):
    """Base of every error whose message is written for the user."""

    def __init__(self, *parts: object) -> None:
        super().__init__(*(worded(part) if isinstance(part, str) else part for part in parts))


class InputError(FastoptError, ValueError):
    """Bad data or arguments. The message names the cause and the cure."""


class SolveError(FastoptError):
    """A round has no allocation: its model is infeasible, or the solver found none."""


class OutOfTimeError(Exception):
    """Work was given up at its deadline. Whoever set the deadline uses what is at hand."""


class RefutedClaimWarning(RuntimeWarning):
    """A bound or an `infeasible` was refuted by a valid answer: a fault of fastopt or a solver."""


def report_refuted(claim: str) -> str:
    """Warn, and return the words for the result's note."""
    text = f"{claim} That claim was set aside. This is a fault of fastopt: please report it."
    warnings.warn(text, RefutedClaimWarning, stacklevel=2)
    return text


def check_choice(what: str, value: object, choices: Collection[str]) -> None:
    if isinstance(value, str) and value in choices:
        return
    close = difflib.get_close_matches(str(value), choices, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    if len(choices) <= _MOST_LISTED:
        cure = f"Choose from: {', '.join(choices)}"
    else:
        cure = "Check its spelling"
    raise InputError(f"Unknown {what} {value!r}.{hint} {cure}.")


def check_whole(what: str, value: object, at_least: int, at_most: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < at_least:
        raise InputError(f"{what} must be a whole number of at least {at_least}, not {value!r}.")
    if int(value) > at_most:
        raise InputError(f"{what} is more than the limit of {at_most:,}. Lower it.")


def check_number(what: str, value: object, at_least: float, at_most: float = math.inf) -> None:
    if isinstance(value, Real) and math.isfinite(value) and at_least <= float(value) <= at_most:
        return
    span = f"from {at_least:g} to {at_most:g}" if at_most < math.inf else f"of {at_least:g} or more"
    raise InputError(f"{what} must be a finite number {span}, not {value!r}.")


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {module.partition('.')[0]}, of the extra {extra!r}. "
            f"Run: pip install {_PACKAGE_OF_EXTRA[extra]}"
        ) from error
