"""The handle through which users add their own constraints, by user and service id."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from fastopt.arrays import Floats, Ids, Ints
from fastopt.errors import InputError, check_number
from fastopt.exact.problem import Grants, Problem
from fastopt.rounds import Round

Selection: TypeAlias = str | Iterable[str] | None

SLACK = 1e-6


class Requirement(NamedTuple):
    """The amounts of the granted pairs add up to at least `at_least`."""

    label: str
    pairs: Ints
    amounts: Floats
    at_least: float

    def holds_for(self, grants: Grants) -> bool:
        return bool(self.amounts @ grants[self.pairs] >= self.at_least - SLACK)


class Model:
    """A model that is built and not yet solved. Your `constraints` function is handed one.

    The `require` methods work with every solver. fastopt checks the answer against them, and
    explains them if they cannot be met. For anything else, use `native` and `grant`.

    A grant is 0 or 1, but in `horizon` it counts rounds, and in `ceiling` it is a share of them.
    """

    def __init__(self, problem: Problem, native: Any) -> None:
        self._problem = problem
        self._native = native
        self._requirements: list[Requirement] = []
        self._is_opaque = False

    @property
    def round(self) -> Round | None:
        """The round that is being solved, with its history. None for the other models."""
        return self._problem.round

    @property
    def pairs(self) -> pd.DataFrame:
        """The pairs that can be granted: user, service, value. Row `k` is `native.grant[k]`."""
        pairs = self._problem.pairs
        user, service = pairs.user_ids[pairs.user], pairs.service_ids[pairs.service]
        return pd.DataFrame({"user": user, "service": service, "value": pairs.value})

    @property
    def users(self) -> list[str]:
        """The users who attend and have something that can be granted."""
        pairs = self._problem.pairs
        return list(pairs.user_ids[np.diff(pairs.offsets) > 0])

    @property
    def native(self) -> Any:
        """The Pyomo `ConcreteModel` or the CP-SAT `CpModel`. Leave its objective as it is."""
        self._is_opaque = True
        return self._native

    def grant(self, user: str, service: str) -> Any:
        """The solver's variable for one pair."""
        return self.native.grant[self._position(user, service)]

    def require_grants(
        self,
        users: Selection = None,
        services: Selection = None,
        *,
        at_least: float | None = None,
        at_most: float | None = None,
    ) -> None:
        """Limit the total grants of these services to these users. None stands for all."""
        pairs, whom = self._select(users, services)
        self._require(f"grants {whom}", pairs, np.ones(len(pairs)), at_least, at_most)

    def require_quality(self, users: Selection = None, *, at_least: float) -> None:
        """Put a floor under these users' total quality per round."""
        pairs, whom = self._select(users, None)
        self._require(f"quality {whom}", pairs, self._problem.quality_per_grant[pairs], at_least)

    def require(
        self,
        amounts: Mapping[tuple[str, str], float],
        *,
        at_least: float | None = None,
        at_most: float | None = None,
        name: str = "a sum",
    ) -> None:
        """Limit a weighted sum of grants, given as an amount for each (user, service)."""
        pairs = np.array([self._position(*pair) for pair in amounts], dtype=np.int64)
        for amount in amounts.values():
            check_number(f"Each amount in {name}", amount, -1e6, 1e6)
        self._require(name, pairs, np.array([*amounts.values()], float), at_least, at_most)

    def _require(
        self,
        what: str,
        pairs: Ints,
        amounts: Floats,
        at_least: float | None,
        at_most: float | None = None,
    ) -> None:
        if at_least is None and at_most is None:
            raise InputError(f"The constraint on {what} has no limit. Give at_least or at_most.")
        for limit, sign, sense in ((at_least, 1, ">="), (at_most, -1, "<=")):
            if limit is not None:
                check_number(f"The limit on {what}", limit, -1e7, 1e7)
                label = f"{what} {sense} {limit:g}"
                self._requirements.append(Requirement(label, pairs, sign * amounts, sign * limit))

    def _select(self, users: Selection, services: Selection) -> tuple[Ints, str]:
        pairs = self._problem.pairs
        chosen, whom = np.arange(len(pairs)), "to all users"
        if users is not None:
            codes = _codes(self._user_index, users, "user")
            own = [chosen[pairs.offsets[user] : pairs.offsets[user + 1]] for user in codes]
            chosen, whom = np.concatenate([chosen[:0], *own]), f"to {_few(pairs.user_ids[codes])}"
        if services is not None:
            codes = _codes(self._service_index, services, "service")
            chosen = chosen[np.isin(pairs.service[chosen], codes)]
            whom = f"of {_few(pairs.service_ids[codes])} {whom}"
        return chosen, whom

    def _position(self, user: str, service: str) -> int:
        chosen, _ = self._select([user], [service])
        if len(chosen) == 0:
            raise InputError(
                f"{service!r} cannot be granted to {user!r} here: the user is absent, or does not "
                "list it. model.pairs shows the pairs that can."
            )
        return int(chosen[0])

    @cached_property
    def _user_index(self) -> dict[str, int]:
        return {name: code for code, name in enumerate(self._problem.pairs.user_ids)}

    @cached_property
    def _service_index(self) -> dict[str, int]:
        return {name: code for code, name in enumerate(self._problem.pairs.service_ids)}


class Additions(NamedTuple):
    """What a user's function did to a model."""

    requirements: list[Requirement]
    is_opaque: bool
    """Whether it reached for the native model, whose constraints only the solver can check."""


def additions_to(model: Model) -> Additions:
    return Additions(model._requirements, model._is_opaque)


def _codes(index: dict[str, int], ids: str | Iterable[str], kind: str) -> list[int]:
    names = list(ids) if isinstance(ids, Iterable) and not isinstance(ids, str) else [ids]
    for name in names:
        if name not in index:
            raise InputError(f"A constraint names the unknown {kind} {name!r}. Ids are text.")
    return sorted({index[name] for name in names})


def _few(ids: Ids) -> str:
    return ", ".join(ids[:3]) + (f" and {len(ids) - 3} more" if len(ids) > 3 else "")
