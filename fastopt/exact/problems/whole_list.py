"""The best whole lists: substitutes have value too, and every place uses capacity."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
import pandas as pd

from fastopt.algorithms.min_cost_flow import Network
from fastopt.core.evaluation import evaluate
from fastopt.core.instance import Instance
from fastopt.core.options import Value
from fastopt.core.pairs import Pairs
from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.core.requirements import Requirement
from fastopt.core.rounds import Method, Round
from fastopt.exact.attempt import Algorithm, Attempt, Models, Native, heuristic
from fastopt.exact.grant_space import Grants, GrantSpace
from fastopt.exact.priced_problem import PricedProblem
from fastopt.exact.problem import GRANT_IS_BINARY, Answer, Context, ModelSize, Rival, Tables
from fastopt.exact.violations import Violation, violations_in
from fastopt.output.lists import Lists, lists_of, make_lists
from fastopt.support.arrays import Bools, Floats, Ints, sum_by
from fastopt.support.deadline import Deadline
from fastopt.support.display import Formula
from fastopt.support.errors import OutOfTimeError
from fastopt.support.jit import kernel
from fastopt.support.selection import best_of_each


@dataclass(frozen=True, eq=False)
class WholeList(PricedProblem):
    """The most value in lists of at most N places. Any candidate of an attending user can be in."""

    instance: Instance
    round: Round
    value: Value

    name = "whole-list"

    @classmethod
    def stated(cls, context: Context) -> Self:
        return cls(*context.day, context.choices.value)

    def attempt(self) -> Attempt:
        return WholeListAttempt(self)

    @cached_property
    def _discounted(self) -> Pairs:
        return self.instance.candidate_pairs()

    @cached_property
    def _candidates(self) -> Pairs:
        """The candidates of all users, at the value that counts here."""
        if self.value == "score":
            return replace(self._discounted, value=self.instance.rating)
        return self._discounted

    @cached_property
    def space(self) -> GrantSpace:
        pairs = self._candidates
        if not self.round.active.all():
            pairs = pairs.where(self.round.active[pairs.user])
        return GrantSpace.of_one_round(pairs, self.instance.capacity, quotas_are_limits=True)

    def tables(self, answer: Answer, context: Context) -> Tables:
        instance = self.instance
        active = self.round.active
        chosen = np.flatnonzero(answer.grants)
        user = self.space.pairs.user[chosen]
        entries = np.flatnonzero(active[self._discounted.user])[chosen]
        length = np.bincount(user, minlength=instance.n_users)
        whole = lists_of(instance, self.round.number, active, entries, length)
        in_top_n = entries[entries - instance.offsets[user] < instance.top_n]
        quality = float(self._discounted.value[in_top_n].sum())
        rivals = partial(_rivals, context, self._candidates.value)
        return Tables(quality, lists=whole.frame, heuristics=rivals)

    def warm_start(self, method: Method) -> Grants:
        return self.space.grants_in(_lists_by(method, self.instance, self.round, "spare").frame())

    @property
    def own_indexes(self) -> dict[str, pd.DataFrame]:
        return {"length": self.space.user_table()}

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
        return ModelSize(len(self.space.pairs), 3 * len(self.space.pairs), "Use `solver='flow'`.")

    @cached_property
    def network(self) -> Network:
        """Each user sends N units to the sink, through services or directly as empty places."""
        pairs = self.space.pairs
        sink = pairs.n_users + pairs.n_services
        places = np.minimum(np.diff(pairs.offsets), self.instance.list_length)
        return Network.of_gains(
            tail=np.concatenate([pairs.user, np.arange(sink)]),
            head=np.concatenate([pairs.service + pairs.n_users, np.full(sink, sink)]),
            capacity=np.concatenate(
                [np.ones(len(pairs), np.int64), places, np.minimum(self.space.quota, pairs.demand)]
            ),
            gain=np.concatenate([pairs.value, np.zeros(sink)]),
            supply=np.concatenate([places, np.zeros(pairs.n_services, np.int64), [-places.sum()]]),
        )

    def prices(self) -> Floats:
        potential = self.network.potentials(self.network.best_flow())[self.space.pairs.n_users :]
        prices: Floats = (potential[-1] - potential[:-1]) / self.network.scale
        return prices.clip(min=0)

    def seat_prices(self) -> Floats:
        """The lowest prices that prove the optimum. Each is what one more seat would add."""
        network = self.network
        pairs = self.space.pairs
        gain = -network.costs_from(len(network.supply) - 1, network.best_flow()) / network.scale
        return np.where(self.space.quota < pairs.demand, gain[pairs.n_users : -1].clip(min=0), 0)

    def bound_at(self, prices: Floats, grants: Grants) -> float:
        """Each user takes their best list at these prices. Below 0, a price on a limit is void."""
        pairs = self.space.pairs
        prices = np.maximum(prices, 0)
        surplus = np.maximum(pairs.value - prices[pairs.service], 0)
        taken = best_of_each(
            surplus, pairs.offsets, np.full(pairs.n_users, self.instance.list_length)
        )
        return float(prices @ np.minimum(self.space.quota, pairs.demand) + surplus[taken].sum())

    def is_valid(self, grants: Grants) -> bool:
        return not self.violation(grants)

    def violation(self, grants: Grants, rounding: float = 0) -> str:
        pairs = self.space.pairs
        most = self.instance.list_length
        lengths = sum_by(pairs.user, grants, pairs.n_users)
        if lengths.max(initial=0) > most:
            user = pairs.user_ids[lengths.argmax()]
            return f"{user} has {lengths.max():g} places, and a list has at most {most}"
        return super().violation(grants, rounding)

    def violations(self, grants: Grants) -> list[Violation]:
        pairs = self.space.pairs
        lengths = sum_by(pairs.user, grants, pairs.n_users)
        too_long = violations_in("length", pairs.user_ids, lengths, "<=", self.instance.list_length)
        return super().violations(grants) + too_long

    @cached_property
    def loose_bound(self) -> float:
        """Everybody's best list, capacities aside."""
        return float(
            self.space.pairs.value[self.space.pairs.rank <= self.instance.list_length].sum()
        )


class WholeListAttempt(Attempt):
    def __init__(self, problem: WholeList) -> None:
        self._problem = problem

    def build(self, models: Models, deadline: Deadline) -> Native:
        problem = self._problem
        return models("whole_list").build(problem.space.market, problem.instance.list_length)

    def algorithms(self, solver: str, requirements: list[Requirement]) -> list[Algorithm]:
        flow = Algorithm("min-cost flow", "flow", self._solve_as_flow)
        return [flow] if solver in ("auto", "flow") and not requirements else []

    def estimates(self, deadline: Deadline) -> Iterator[RawResult]:
        yield self._solve_as_flow(deadline)

    def _solve_as_flow(self, deadline: Deadline) -> RawResult:
        network = self._problem.network
        try:
            flow = network.best_flow(deadline)
        except OutOfTimeError:
            return RawResult("flow", Status.UNKNOWN, "stopped")
        grants = flow[: len(self._problem.space.pairs)].astype(np.float64)
        return RawResult("flow", Status.OPTIMAL, "OPTIMAL", grants, network.bound(flow))

    def fallbacks(self) -> Iterator[RawResult]:
        pairs = self._problem.space.pairs
        order = np.argsort(-pairs.value, kind="stable")
        places = np.full(pairs.n_users, self._problem.instance.list_length)
        room = self._problem.space.quota.copy()
        yield heuristic(_take_while_room(order, pairs.user, pairs.service, places, room))


def _rivals(context: Context, value_of_entry: Floats) -> list[Rival]:
    instance, round = context.day
    attends = np.repeat(round.active, np.diff(instance.offsets))
    rivals = []
    for name in ("planned", "f-fast", "d-fast", "greedy", "random"):
        lists = _lists_by(context.method(name), instance, round, context.fill)
        shown = np.zeros(len(value_of_entry))
        shown[lists.entries] = 1
        figures: dict[str, object] = {
            "objective": float(value_of_entry[lists.entries].sum()),
            "short_lists": lists.short,
            "overbooked": lists.overbooked,
        }
        rivals.append(Rival(name, shown[attends], figures))
    return rivals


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
