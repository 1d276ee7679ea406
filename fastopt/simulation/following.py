"""Any plan of shares as a method."""

import os
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from fastopt.core.options import ColumnNames, FollowingRule, checked
from fastopt.core.pairs import Pairs
from fastopt.core.rounds import Allocation, Method, Round
from fastopt.heuristics import pfair
from fastopt.heuristics.plans import behind_plan
from fastopt.inputs.shares import GivenShares
from fastopt.inputs.sources import TableSource
from fastopt.inputs.tables.reading import Reading
from fastopt.simulation.own_code import Stateless
from fastopt.support.arrays import Floats, Ints, sum_by
from fastopt.support.display import counted, few
from fastopt.support.errors import InputError

if TYPE_CHECKING:
    from fastopt import Solution

_STRAYS = (
    "warning: a pair is a whole grant or more from its share. pfair rules that out only where "
    "every round has had the users, lists and capacities of the plan, and has followed it."
)


@checked
def follow(
    solution: "Solution | TableSource",
    *,
    rule: FollowingRule = "behind",
    encoding: str | None = None,
    columns: ColumnNames | None = None,
) -> Method:
    """A method that follows a plan, by giving each pair its share of the rounds.

    A pair that the plan lacks gets the share that a lottery would give it. Where the lists or the
    capacities no longer fit the plan, a note says so, and every quota is still handed out.

    Args:
        solution: One that has `shares`, or a file or DataFrame of user, service and share, such
            as `Frontier.shares` gives. Shares that are given by round are averaged. A plan for a
            timeline is refused, and so is a solution in hindsight of any model but `ceiling`.
        rule: With `behind`, each service takes those furthest behind their share. With `pfair`, no
            pair is ever a whole grant from its share, as long as the round repeats.
        encoding, columns: For that table, as in `load`.

    >>> plan = fastopt.solve("lunch-hour", "long-run", measure="worst_lottery_ratio", level=1.2)
    >>> result = fastopt.run("lunch-hour", fastopt.follow(plan), rounds=200)
    >>> round(result.summary()["worst_lottery_ratio"], 1)
    1.2
    """
    is_table = isinstance(solution, str | os.PathLike | pd.DataFrame)
    source = solution if is_table else getattr(solution, "shares", None)
    if source is None:
        raise InputError(
            "There are no shares to follow. Give a solution of long-run, leximin, nash or ceiling "
            "that has an answer, or a table of user, service and share."
        )
    given = GivenShares(source, Reading(encoding=encoding, columns=columns))
    # Plans of `ceiling` for changing attendance have always been averaged.
    is_of_shares_alone = getattr(solution, "model", "ceiling") != "ceiling" and not is_table
    if given.has_periods or (is_of_shares_alone and given.has_rounds):
        raise InputError(
            "This plan was made in hindsight, so it has seen the future, and no method may follow "
            "it. Solve a plan for one round that repeats, such as instance.at(1)."
        )
    return _Follower(given, rule)


class _Matched(NamedTuple):
    """The plan for one set of lists and quotas."""

    pairs: Pairs
    quota: Ints
    shares: Floats
    parts: Ints
    """The shares as `pfair` takes them. Empty under the other rule."""
    notes: tuple[str, ...]


class _Follower(Stateless):
    __name__ = "follow"

    def __init__(self, given: GivenShares, rule: FollowingRule) -> None:
        self._given = given
        self._rule = rule
        self._matched: _Matched | None = None

    def __call__(self, round: Round) -> Allocation:
        plan = self._plan_for(round)
        attends = round.active[plan.pairs.user]
        if self._rule == "behind":
            behind = behind_plan(round, plan.shares[attends])
            return Allocation(round.pairs.best_per_service(behind, round.quota), notes=plan.notes)
        parts = plan.parts[attends]
        granted = pfair.pfair_grants(round, parts)
        notes = (*plan.notes, _STRAYS) if pfair.strays(round, parts, granted) else plan.notes
        return Allocation(granted, notes=notes)

    def _plan_for(self, round: Round) -> _Matched:
        pairs = round.all_pairs
        quota = np.minimum(round.capacity, pairs.demand)
        last = self._matched
        if last is not None and last.pairs is pairs and np.array_equal(last.quota, quota):
            return last
        planned = self._given.of(pairs)
        notes = _notes_on_fit(pairs, planned, quota)
        shares = np.where(np.isnan(planned), pairs.even_share(quota), planned)
        parts = np.zeros(0, np.int64)
        if self._rule == "pfair":
            parts = pfair.in_parts(pairs, shares, quota)
        self._matched = _Matched(pairs, quota, shares, parts, notes)
        return self._matched


def _notes_on_fit(pairs: Pairs, planned: Floats, quota: Ints) -> tuple[str, ...]:
    if len(pairs) and np.isnan(planned).all():
        raise InputError("The plan has none of these users' top-N. Give one of this instance.")
    total = sum_by(pairs.service, np.nan_to_num(planned), pairs.n_services)
    faults = []
    if missing := int(np.isnan(planned).sum()):
        faults.append(f"a lottery's share stands in for {counted(missing, 'missing pair')}")
    if (is_off := abs(total - quota) > 0.01 * np.maximum(quota, 1)).any():
        faults.append(f"its shares miss the quota of {few(np.sort(pairs.service_ids[is_off]))}")
    note = (
        f"warning: the plan does not fit these lists and capacities: {', and '.join(faults)}. Its "
        "level is no longer assured, so solve it again."
    )
    return (note,) if faults else ()
