"""The handle through which users read and change a model, by user and service id."""

from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Protocol, TypeAlias, Unpack

import numpy as np
import pandas as pd

from fastopt.core.options import ControlOptions, checked
from fastopt.core.requirements import Requirement
from fastopt.core.rounds import Round
from fastopt.exact.additions import AtMost
from fastopt.exact.attempt import Native
from fastopt.exact.model_view import table_of, view_of
from fastopt.exact.own_variables import add_variables
from fastopt.exact.problem import Problem
from fastopt.exact.solvers.interface import Expression, Range
from fastopt.exact.whole_model import WholeModel
from fastopt.support.arrays import Floats, Ints, entries_of
from fastopt.support.atomic import PathLike
from fastopt.support.display import Displayed, View, few
from fastopt.support.errors import InputError, check_number, check_whole

if TYPE_CHECKING:
    from fastopt import Evaluation, Method, Run, Solution

Selection: TypeAlias = str | Iterable[str] | None


class Owner(Protocol):
    """What knows a model's instance, and so can turn its answer into lists and files."""

    def solve(self, check: bool, progress: bool, controls: ControlOptions) -> "Solution": ...

    def export(self, path: PathLike) -> pd.DataFrame: ...

    def evaluate(self, answer: object) -> "Evaluation": ...

    def relaxed_duals(self) -> pd.DataFrame: ...


class Model(Displayed):
    """An exact model, to read, change and solve. `build` returns one, and `constraints` gets one.

    `variable`, `objective` and the `require` methods work with every solver. For anything else, use
    `native`. fastopt checks each answer against what you add, and names the constraints that clash.

    A grant is 0 or 1, but in `horizon` it counts rounds, and in `ceiling` and `long-run` it is a
    share of them.
    """

    def __init__(self, built: WholeModel, owner: Owner | None = None) -> None:
        self._built = built
        self._additions = built.additions
        self._given_owner = owner

    @checked
    def solve(
        self, *, check: bool = False, progress: bool = False, **controls: Unpack[ControlOptions]
    ) -> "Solution":
        """Solve the model as it stands. The options are those of `solve`, for this call alone."""
        return self._owner.solve(check, progress, controls)

    def export(self, path: PathLike) -> pd.DataFrame:
        """Write the model as it stands, with ids in its names. Otherwise as `fastopt.export`."""
        return self._owner.export(path)

    def evaluate(
        self, answer: "Run | Solution | str | Method | PathLike | pd.DataFrame"
    ) -> "Evaluation":
        """Judge an answer by this model: its constraints, its objective and its bound.

        That solves the model as it stands. Your own variables take the best values that the
        answer's grants allow.

        Args:
            answer: A `Run`, a `Solution` or a method. Or a DataFrame or file of user and service,
                with round and share where needed. A model of one round takes that round of a run.

        >>> model = fastopt.build("four-diners", "ilp")
        >>> model.require_grants("bob", "grill", at_least=1)
        >>> model.evaluate("greedy").violations.values.tolist()
        [['grants of grill to bob', 1.0, '>= 1']]
        """
        return self._owner.evaluate(answer)

    def relaxed_duals(self) -> pd.DataFrame:
        """As `Solution.duals`, for the linear program in which whole variables may be fractions."""
        return self._owner.relaxed_duals()

    @property
    def round(self) -> Round | None:
        """The round that is being solved, with its history. None for the other models."""
        return self._problem.single_round

    @property
    def pairs(self) -> pd.DataFrame:
        """The pairs that can be granted: user, service, value. Row `k` is `native.grant[k]`.

        Where rounds differ, the models of many rounds have a row for each round too.
        """
        table = self._problem.space.pair_table()
        table.insert(2, "value", self._problem.space.pairs.value)
        return table

    @property
    def users(self) -> list[str]:
        """The users who attend and have something that can be granted."""
        pairs = self._problem.space.pairs
        return list(pairs.user_ids[np.diff(pairs.offsets) > 0])

    @property
    def services(self) -> list[str]:
        """The services that can be granted to somebody."""
        pairs = self._problem.space.pairs
        return sorted(pairs.service_ids[pairs.demand > 0])

    def variable(
        self,
        name: str,
        over: Iterable[Hashable] | None = None,
        lower: float | None = 0,
        upper: float | None = None,
        integer: bool = False,
    ) -> Expression:
        """Add a variable of your own or, with `over`, a dict that has one for each of those keys.

        They work in `require` and in the objective, and `Solution.values` has their values.
        None is no bound. CP-SAT takes only whole variables, and a million in place of no bound.

        >>> model = fastopt.build("four-diners", "ilp")
        >>> fewest = model.variable("fewest", integer=True)
        >>> for user in model.users:
        ...     own = model.pairs.query("user == @user")["service"]
        ...     model.require(sum(model.grant(user, each) for each in own) - fewest, at_least=0)
        >>> model.objective = fewest
        >>> model.solve().values("fewest")
        1.0
        """
        own = add_variables(self._built, name, over, Range(lower, upper, bool(integer)))
        return own.members[0] if own.keys is None else dict(zip(own.keys, own.members, strict=True))

    @property
    def variables(self) -> pd.DataFrame:
        """Each variable: name, family, user, service, lower, upper, whole, and its latest value."""
        return table_of(self._built, self._built.adapter.variables())

    @property
    def constraints(self) -> pd.DataFrame:
        """Each constraint: name, family, user, service, and its text."""
        return table_of(self._built, self._built.adapter.constraints())

    @property
    def native(self) -> Native:
        """The Pyomo `ConcreteModel` or the CP-SAT `CpModel`. Once taken, it is solved whole."""
        self._additions.is_opaque = True
        return self._built.adapter.native

    @property
    def objective(self) -> Expression:
        """The expression that is maximised. Assign another to it, or add to it with `+=`."""
        self._additions.reads_fairness = True
        return self._built.adapter.objective

    @objective.setter
    def objective(self, expression: Expression) -> None:
        self._built.adapter.objective = expression

    def quality(self, users: Selection = None, services: Selection = None) -> Expression:
        """The quality per round that these users get from these services, as an expression."""
        pairs, _ = self._select(*self._codes(users, services))
        return self._built.adapter.weighted_sum(pairs, self._problem.space.quality_per_grant[pairs])

    def fairness(self, user: str) -> Expression:
        """A user's Top-N Fairness after the model's last round, as an expression."""
        if (line := self._problem.fairness) is None:
            raise InputError(
                f"{self._problem.name} has no Top-N Fairness. Use model.quality(user)."
            )
        self._additions.reads_fairness = True
        users, _ = self._codes([user], None)
        pairs, _ = self._select(users, None)
        raised = self._built.adapter.weighted_sum(pairs, line.step[pairs])
        return raised + line.base[users].item()

    def grant(self, user: str, service: str, round: int | None = None) -> Expression:
        """The solver's variable for one pair, or the sum of its variables over the rounds.

        In hindsight, where each round has variables of its own, `round` picks one, from 1.
        """
        positions = self._positions(user, service)
        if round is not None:
            positions = self._in_round(
                positions, round, f"{service!r} cannot be granted to {user!r}"
            )
        first, *others = (self.native.grant[k] for k in positions.tolist())
        return sum(others, first)

    def require_grants(
        self,
        users: Selection = None,
        services: Selection = None,
        *,
        at_least: float | None = None,
        at_most: float | None = None,
    ) -> None:
        """Limit the total grants of these services to these users. None stands for all.

        Fills count against `at_most` too, so `at_most=0` keeps a service out of a list.
        """
        codes = self._codes(users, services)
        pairs, whom = self._select(*codes)
        self._require(f"grants {whom}", pairs, np.ones(len(pairs)), at_least, at_most)
        if at_most is not None:
            label = self._additions.requirements[-1].label
            self._additions.at_most.append(AtMost(*codes, pairs, at_most, label))

    def require_quality(self, users: Selection = None, *, at_least: float) -> None:
        """Put a floor under these users' total quality per round."""
        pairs, whom = self._select(*self._codes(users, None))
        self._require(
            f"quality {whom}", pairs, self._problem.space.quality_per_grant[pairs], at_least
        )

    def require(
        self,
        amounts: Mapping[tuple[str, str], float] | Expression,
        *,
        at_least: float | None = None,
        at_most: float | None = None,
        name: str = "a sum",
    ) -> None:
        """Limit a weighted sum: an amount for each (user, service), or any linear expression."""
        if not isinstance(amounts, Mapping):
            for label, sign, limit in _sides(name, at_least, at_most, largest=1e15):
                self._built.adapter.require_at_least(
                    amounts if sign > 0 else -amounts, limit, label
                )
                self._additions.is_opaque = True
            return
        positions = [self._positions(*pair) for pair in amounts]
        for amount in amounts.values():
            check_number(f"Each amount in {name}", amount, -1e6, 1e6)
        pairs = np.concatenate([np.zeros(0, np.int64), *positions])
        each = np.repeat(np.array([*amounts.values()], float), [len(own) for own in positions])
        self._require(name, pairs, each, at_least, at_most)

    def _require(
        self,
        what: str,
        pairs: Ints,
        amounts: Floats,
        at_least: float | None,
        at_most: float | None = None,
    ) -> None:
        for label, sign, limit in _sides(what, at_least, at_most):
            self._additions.requirements.append(
                Requirement(
                    label, pairs, sign * amounts, limit, not self._problem.space.is_integral
                )
            )

    def _view(self) -> View:
        return view_of(self._built)

    @property
    def _problem(self) -> Problem:
        return self._built.problem

    @property
    def _owner(self) -> Owner:
        if self._given_owner is None:
            raise InputError(
                "The caller of a constraints function solves the model. To solve, export or "
                "evaluate one yourself, use fastopt.build."
            )
        return self._given_owner

    def _codes(self, users: Selection, services: Selection) -> tuple[Ints | None, Ints | None]:
        return (
            None if users is None else _codes(self._user_index, users, "user"),
            None if services is None else _codes(self._service_index, services, "service"),
        )

    def _select(self, users: Ints | None, services: Ints | None) -> tuple[Ints, str]:
        pairs = self._problem.space.pairs
        whom = "to all users" if users is None else f"to {few(pairs.user_ids[users])}"
        if services is not None:
            whom = f"of {few(pairs.service_ids[services])} {whom}"
        return entries_of(pairs.offsets, pairs.service, users, services), whom

    def _positions(self, user: str, service: str) -> Ints:
        chosen, _ = self._select(*self._codes([user], [service]))
        if len(chosen) == 0:
            raise InputError(
                f"{service!r} cannot be granted to {user!r} here: the user is absent, or does not "
                "list it. model.pairs shows the pairs that can."
            )
        return chosen

    def _in_round(self, positions: Ints, round: int, refusal: str) -> Ints:
        check_whole("The round (`round`)", round, at_least=1)
        round_of = self._problem.space.round_of
        if round_of is None:
            raise InputError(
                "This model has no variable for each round of a pair. Leave out `round`."
            )
        chosen: Ints = positions[round_of[positions] == round]
        if len(chosen) == 0:
            raise InputError(f"{refusal} in round {round}. model.pairs shows the pairs that can.")
        return chosen

    @cached_property
    def _user_index(self) -> dict[str, int]:
        return {name: code for code, name in enumerate(self._problem.space.pairs.user_ids)}

    @cached_property
    def _service_index(self) -> dict[str, int]:
        return {name: code for code, name in enumerate(self._problem.space.pairs.service_ids)}


def _sides(
    what: str, at_least: float | None, at_most: float | None, largest: float = 1e7
) -> list[tuple[str, int, float]]:
    """For each limit: its label, and the sign and the number that make it a lower one."""
    if at_least is None and at_most is None:
        raise InputError(f"The constraint on {what} has no limit. Give at_least or at_most.")
    sides = []
    for limit, sign, sense in ((at_least, 1, ">="), (at_most, -1, "<=")):
        if limit is not None:
            check_number(f"The limit on {what}", limit, -largest, largest)
            sides.append((f"{what} {sense} {float(limit):.12g}", sign, sign * float(limit)))
    return sides


def _codes(index: dict[str, int], ids: str | Iterable[str], kind: str) -> Ints:
    names = list(ids) if isinstance(ids, Iterable) and not isinstance(ids, str) else [ids]
    for name in names:
        if name not in index:
            raise InputError(f"A constraint names the unknown {kind} {name!r}. Ids are text.")
    return np.array(sorted({index[name] for name in names}), dtype=np.int64)
