"""The best whole lists: substitutes have value too, and every place uses capacity."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd

from fastopt.algorithms.min_cost_flow import Network
from fastopt.core.evaluation import evaluate
from fastopt.core.fill_limits import FillLimits
from fastopt.core.instance import Instance
from fastopt.core.proof import Status, relative_gap
from fastopt.core.raw_result import RawResult
from fastopt.core.requirements import Requirement
from fastopt.core.rounds import Method, Round
from fastopt.exact.problem import (
    GRANT_IS_BINARY,
    Algorithm,
    Context,
    Grants,
    Models,
    ModelSize,
    PricedProblem,
    Tables,
    heuristic,
)
from fastopt.output.lists import Lists, lists_of, make_lists
from fastopt.support.arrays import Bools, Floats, Ints, sum_by
from fastopt.support.deadline import Deadline
from fastopt.support.display import Formula
from fastopt.support.errors import OutOfTimeError
from fastopt.support.jit import kernel
from fastopt.support.selection import best_of_each


class WholeList(PricedProblem):
    """`pairs` are the candidates of the attending users."""

    name = "whole-list"
    quotas_are_limits = True

    def __init__(self, instance: Instance, round: Round, value: str) -> None:
        everyone, active = instance.candidate_pairs(), round.active
        self._discounted: Floats = everyone.value
        if value == "score":
            everyone = replace(everyone, value=instance.rating)
        self._value_of_entry: Floats = everyone.value
        present = active[everyone.user]
        super().__init__(everyone if active.all() else everyone.where(present), instance.capacity)
        self._instance, self._round, self._length = instance, round, instance.list_length
        self._entries = np.flatnonzero(present)

    @classmethod
    def stated(cls, context: Context) -> Self:
        return cls(*context.day, context.choices.value)

    def tables(
        self, grants: Grants, fill_limits: FillLimits | None, bound: float | None, context: Context
    ) -> Tables:
        instance, round, chosen = self._instance, self._round, np.flatnonzero(grants)
        user, entries = self.pairs.user[chosen], self._entries[chosen]
        length = np.bincount(user, minlength=instance.n_users)
        whole = lists_of(instance, round.number, round.active, entries, length)
        in_top_n = entries[entries - instance.offsets[user] < instance.top_n]
        rivals = None if bound is None else partial(_rivals, context, self._value_of_entry, bound)
        return Tables(float(self._discounted[in_top_n].sum()), lists=whole.frame, heuristics=rivals)

    def warm_start(self, method: Method) -> Grants:
        return self.grants_in(_lists_by(method, self._instance, self._round, "spare").frame())

    @property
    def own_indexes(self) -> dict[str, pd.DataFrame]:
        return {"length": self.user_table()}

    @property
    def maths(self) -> list[Formula]:
        return [
            Formula("max sum_ij w_ij x_ij", "the value of the whole lists"),
            Formula("sum_j x_ij <= N", "each list has at most N places"),
            Formula("sum_i x_ij <= c_j", "no service goes beyond its capacity"),
            GRANT_IS_BINARY,
        ]

    @property
    def size(self) -> ModelSize:
        return ModelSize(len(self.pairs), 3 * len(self.pairs), "Use `solver='flow'`.")

    def build(self, models: Models, deadline: Deadline) -> Any:
        return models("whole_list").build(self.market, self._length)

    @cached_property
    def network(self) -> Network:
        """Each user sends N units to the sink, through services or directly as empty places."""
        pairs = self.pairs
        sink = pairs.n_users + pairs.n_services
        places = np.minimum(np.diff(pairs.offsets), self._length)
        return Network.of_gains(
            tail=np.concatenate([pairs.user, np.arange(sink)]),
            head=np.concatenate([pairs.service + pairs.n_users, np.full(sink, sink)]),
            capacity=np.concatenate(
                [np.ones(len(pairs), np.int64), places, np.minimum(self.quota, pairs.demand)]
            ),
            gain=np.concatenate([pairs.value, np.zeros(sink)]),
            supply=np.concatenate([places, np.zeros(pairs.n_services, np.int64), [-places.sum()]]),
        )

    def algorithms(self, solver: str, requirements: list[Requirement]) -> list[Algorithm]:
        flow = Algorithm("min-cost flow", "flow", self._solve_as_flow)
        return [flow] if solver in ("auto", "flow") and not requirements else []

    def _solve_as_flow(self, deadline: Deadline) -> RawResult:
        try:
            flow = self.network.best_flow(deadline)
        except OutOfTimeError:
            return RawResult("flow", Status.UNKNOWN, "stopped")
        grants = flow[: len(self.pairs)].astype(np.float64)
        return RawResult("flow", Status.OPTIMAL, "OPTIMAL", grants, self.network.bound(flow))

    def estimates(self, deadline: Deadline) -> Iterator[RawResult]:
        yield self._solve_as_flow(deadline)

    def prices(self) -> Floats:
        potential = self.network.potentials(self.network.best_flow())[self.pairs.n_users :]
        prices: Floats = (potential[-1] - potential[:-1]) / self.network.scale
        return prices.clip(min=0)

    def seat_prices(self) -> Floats:
        """The lowest prices that prove the optimum. Each is what one more seat would add."""
        network, pairs = self.network, self.pairs
        gain = -network.costs_from(len(network.supply) - 1, network.best_flow()) / network.scale
        return np.where(self.quota < pairs.demand, gain[pairs.n_users : -1].clip(min=0), 0)

    def bound_at(self, prices: Floats, grants: Grants) -> float:
        """Each user takes their best list at these prices. Below 0, a price on a limit is void."""
        pairs, prices = self.pairs, np.maximum(prices, 0)
        surplus = np.maximum(pairs.value - prices[pairs.service], 0)
        taken = best_of_each(surplus, pairs.offsets, np.full(pairs.n_users, self._length))
        return float(prices @ np.minimum(self.quota, pairs.demand) + surplus[taken].sum())

    def is_valid(self, grants: Grants) -> bool:
        return not self.violation(grants)

    def violation(self, grants: Grants, rounding: float = 0) -> str:
        lengths = sum_by(self.pairs.user, grants, self.pairs.n_users)
        if lengths.max(initial=0) > self._length:
            user = self.pairs.user_ids[lengths.argmax()]
            return f"{user} has {lengths.max():g} places, and a list has at most {self._length}"
        return super().violation(grants, rounding)

    def fallbacks(self) -> Iterator[RawResult]:
        pairs = self.pairs
        order = np.argsort(-pairs.value, kind="stable")
        places = np.full(pairs.n_users, self._length)
        yield heuristic(
            _take_while_room(order, pairs.user, pairs.service, places, self.quota.copy())
        )

    @cached_property
    def loose_bound(self) -> float:
        """Everybody's best list, capacities aside."""
        return float(self.pairs.value[self.pairs.rank <= self._length].sum())


def _rivals(context: Context, value_of_entry: Floats, bound: float) -> pd.DataFrame:
    rows = []
    for name in ("planned", "f-fast", "d-fast", "greedy", "random"):
        lists = _lists_by(context.method(name), *context.day, context.fill)
        objective = float(value_of_entry[lists.entries].sum())
        rows.append(
            (name, objective, relative_gap(objective, bound), lists.short, lists.overbooked)
        )
    return pd.DataFrame(rows, columns=["method", "objective", "gap", "short_lists", "overbooked"])


def _lists_by(method: Method, instance: Instance, round: Round, fill: str) -> Lists:
    return make_lists(instance, evaluate(round, method(round)), fill)


@kernel
def _take_while_room(order: Ints, user: Ints, service: Ints, places: Ints, room: Ints) -> Bools:
    taken = np.zeros(len(order), dtype=np.bool_)
    for pair in order:
        if places[user[pair]] > 0 and room[service[pair]] > 0:
            taken[pair] = True
            places[user[pair]] -= 1
            room[service[pair]] -= 1
    return taken
