"""Variables of a user's own, in either solver's model, and their values in an answer."""

import math
from collections.abc import Hashable, Iterable
from itertools import islice

import pandas as pd

from fastopt.exact.additions import OwnVariables
from fastopt.exact.problem import MAX_VARIABLES
from fastopt.exact.solvers.interface import Range
from fastopt.exact.whole_model import WholeModel
from fastopt.support.errors import InputError, check_number

FARTHEST = 1_000_000
"""CP-SAT needs both bounds, and gets this in place of none. It loses precision on wider ranges."""
_LARGEST_BOUND = 1e12

STAND_IN_BOUNDS = (
    f"CP-SAT needs both bounds of a variable, and took {FARTHEST:,} either way for a missing one."
)


def add_variables(
    model: WholeModel, name: str, over: Iterable[Hashable] | None, range_: Range
) -> OwnVariables:
    _check_name(name, model)
    _check_range(name, range_)
    keys = None if over is None else _keys_in(over, name)
    stand_ins: tuple[float, ...] = ()
    if model.route == "cpsat":
        if not range_.is_whole:
            raise InputError(
                f"CP-SAT has only whole variables, and {name} is continuous. Give it "
                "`integer=True`, or use `solver='highs'`."
            )
        if range_.lower is None:
            range_ = range_._replace(lower=min(range_.upper or 0, 0) - FARTHEST)
            stand_ins += (range_.lower or 0,)
        if range_.upper is None:
            range_ = range_._replace(upper=max(range_.lower or 0, 0) + FARTHEST)
            stand_ins += (range_.upper or 0,)
    labels = None if keys is None else [_label_of(key) for key in keys]
    # The prefix keeps a user's name apart from those of the model's own parts.
    members = model.adapter.add_variables(f"own_{name}", labels, range_)
    model.additions.is_opaque = True
    model.additions.variables[name] = OwnVariables(keys, members, stand_ins)
    return model.additions.variables[name]


def values_in(model: WholeModel) -> dict[str, "float | pd.Series[float]"]:
    """By name: the values of the user's variables in the answer that the model holds."""
    found: dict[str, float | pd.Series[float]] = {}
    for name, own in model.additions.variables.items():
        values = model.adapter.values_of(own.members)
        if own.keys is None:
            found[name] = float(values[0])
        else:
            found[name] = pd.Series(values, pd.Index(own.keys), dtype=float, name=name)
    return found


def check_stand_in_bounds(model: WholeModel) -> None:
    """Refuse an answer that our own bound has held back, where the objective may want more."""
    for name, own in model.additions.variables.items():
        is_held_back = set(model.adapter.values_of(own.members)) & set(own.stand_in_bounds)
        if is_held_back and model.additions.has_own_objective:
            raise InputError(f"{STAND_IN_BOUNDS} {name} reached it. Give it `lower` and `upper`.")


def _check_name(name: object, model: WholeModel) -> None:
    if not (isinstance(name, str) and name.isidentifier()):
        raise InputError(f"A variable's name is made of letters, digits and _, unlike {name!r}.")
    if name in model.additions.variables:
        raise InputError(f"The model already has a variable {name}. Give this one another name.")


def _check_range(name: str, range_: Range) -> None:
    for side, bound in (("lower", range_.lower), ("upper", range_.upper)):
        if bound is not None:
            check_number(f"The {side} bound of {name}", bound, -_LARGEST_BOUND, _LARGEST_BOUND)
    if range_.lower is None or range_.upper is None:
        return
    least = math.ceil(range_.lower) if range_.is_whole else range_.lower
    if least > range_.upper:
        raise InputError(f"No value of {name} lies between its bounds. Widen them.")


def _keys_in(over: object, name: str) -> list[Hashable]:
    if isinstance(over, str) or not isinstance(over, Iterable):
        raise InputError(f"`over` lists the keys of {name}, such as model.users, unlike {over!r}.")
    keys = list(islice(over, MAX_VARIABLES + 1))
    if len(keys) > MAX_VARIABLES:
        raise InputError(f"{name} has more keys than the limit of {MAX_VARIABLES:,}. Give fewer.")
    if not all(isinstance(key, Hashable) for key in keys) or len(set(keys)) < len(keys):
        raise InputError(f"The keys of {name} must be distinct texts, numbers or tuples.")
    return keys


def _label_of(key: Hashable) -> str:
    return ",".join(map(str, key)) if isinstance(key, tuple) else str(key)
