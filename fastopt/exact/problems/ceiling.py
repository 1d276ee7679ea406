"""The highest quality at which everybody is treated fairly, or as fairly as attendance allows."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fastopt.algorithms.ceilings import shares_for
from fastopt.algorithms.ceilings.floored import FlooredShares, floored_shares
from fastopt.core.fill_limits import FillLimits
from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.core.requirements import Requirement
from fastopt.core.timeline import Timeline
from fastopt.core.tolerances import SLACK
from fastopt.exact.problem import Algorithm, Context, Grants, Models, ModelSize, Tables, heuristic
from fastopt.exact.problems.many_rounds import PricedTimelineProblem, timeline_of
from fastopt.support.arrays import Floats, Ids, sum_by
from fastopt.support.deadline import Deadline
from fastopt.support.display import Formula, debt_note
from fastopt.support.errors import InputError


class Ceiling(PricedTimelineProblem):
    """A grant here is a share: of all rounds on a fixed user set, and otherwise of one."""

    name = "ceiling"
    is_integral = False

    def __init__(self, timeline: Timeline) -> None:
        super().__init__(timeline, most_grants=1)
        self.plan, self.needs_presolve_off = shares_for(timeline), not timeline.is_fixed
        self.unused_options = ("rounds",) * timeline.is_fixed  # then it is about the long run
        self._models_debt: float | None = None

    @classmethod
    def stated(cls, context: Context) -> "Ceiling":
        kind = FlooredCeiling if context.choices.floor == "lottery" else Ceiling
        return kind(timeline_of(context.attendance, context.settings.seconds))

    def tables(
        self, grants: Grants, fill_limits: FillLimits | None, bound: float | None, context: Context
    ) -> Tables:
        debt, shares = self._least_debt, self.pair_table()
        shares.insert(2, "share", grants)
        variance = self.timeline.variance(grants) if debt else 0.0
        return Tables(self.objective(grants), variance, shares, debt, notes=(debt_note(debt),))

    @property
    def own_indexes(self) -> dict[str, pd.DataFrame]:
        return dict.fromkeys(["fair", "floor", "above", "below"], self.user_table())

    @property
    def maths(self) -> list[Formula]:
        quality, fairness, quota = self._maths_of_rounds("y")
        fair = Formula("F_i = 0", "everybody is treated fairly")
        if not self.timeline.is_fixed:
            fair = Formula("sum_i T_i |F_i| <= D", "D is the least debt that can be had")
        share = Formula("0 <= y <= 1", "how often user i gets service j, as a share")
        return [Formula(f"max {quality}", "quality per round"), fairness, fair, quota, share]

    @property
    def size(self) -> ModelSize:
        terms = 3 * len(self.pairs) * (1 if self.timeline.is_fixed else 2)
        return ModelSize(len(self.pairs), terms, "Use `solver='flow'`.")

    def prepare(self, deadline: Deadline) -> None:
        if not self.timeline.is_fixed:  # for the least debt
            self.plan.solve_within(deadline)

    def build(self, models: Models, deadline: Deadline) -> Any:
        timeline = self.timeline
        if timeline.is_fixed:
            return models("ceiling").build(self.market, self.plan.even_share)
        from fastopt.exact.solvers.pyomo.contrib import HighsBackend

        # The model finds its own least debt, so that it can check the flow's.
        module, data = models("hindsight_ceiling"), (self.market, self.fairness, timeline.attended)
        least = HighsBackend().solve(module.build_least_debt(*data), deadline)
        if least.status == Status.OPTIMAL and least.grants is not None:
            self._models_debt = timeline.debt(least.grants.clip(0, 1))
        debt = timeline.debt(self.plan.shares) if self._models_debt is None else self._models_debt
        return module.build(*data, debt + 1e-10)

    def algorithms(self, solver: str, requirements: list[Requirement]) -> list[Algorithm]:
        flow = Algorithm("min-cost flow", "flow", self._solve_as_flow)
        return [flow] if solver in ("auto", "flow") and not requirements else []

    @property
    def _least_debt(self) -> float:
        """Where no route has found it, only no debt at all is known to be the least."""
        return (self._models_debt or 0.0) if self.plan.debt is None else self.plan.debt

    def _solve_as_flow(self, deadline: Deadline) -> RawResult:
        plan = self.plan
        if plan.solve_within(deadline).flow is None:
            return RawResult("flow", Status.UNKNOWN, "stopped", bound=plan.bound)
        return RawResult("flow", Status.OPTIMAL, "OPTIMAL", plan.shares, plan.bound)

    def estimates(self, deadline: Deadline) -> Iterator[RawResult]:
        yield self._solve_as_flow(deadline)

    def is_valid(self, grants: Grants) -> bool:
        return not self.violation(grants)

    def violation(self, grants: Grants, rounding: float = 0) -> str:
        if missed_quota := super().violation(grants, rounding):
            return missed_quota
        timeline = self.timeline
        users = self.pairs.n_users
        blur = rounding * sum_by(self.pairs.user, self.fairness.step, users)
        if timeline.is_fixed:
            fairness = timeline.fairness(grants * timeline.most)
            is_unfair = abs(fairness) >= SLACK + blur
            if not is_unfair.any():
                return ""
            user = (abs(fairness) * is_unfair).argmax()
            return f"{self.pairs.user_ids[user]} has a fairness of {fairness[user]:.3g}, and not 0"
        excess = timeline.debt(grants) - self._least_debt
        if excess < SLACK * max(users / 100, 1) + timeline.attended @ blur:
            return ""
        return f"the debt is {excess:.3g} above the least, which is {self._least_debt:.9g}"

    def fallbacks(self) -> Iterator[RawResult]:
        yield heuristic(self.plan.even_share)

    @property
    def priced_ids(self) -> Ids:
        return self.pairs.user_ids

    def prices(self) -> Floats:
        self.plan.solve_within(Deadline(math.inf))
        return self.plan.prices

    def seat_prices(self) -> Floats | None:
        """They are not unique: adding a constant to each user's price on fairness shifts them too.

        We take the constant that makes the users' prices average 0.
        """
        timeline, slots = self.timeline, self.slots
        weight = timeline.attended * (
            sum_by(slots.user, slots.contested_under(self.quota), slots.n_users) > 0
        )
        price = self.prices() * (weight > 0)
        price = price - weight * price.sum() / max(weight.sum(), 1)
        net = self.quality_per_grant - price[slots.user] * self.fairness.step
        per_slot = slots.best_turned_away(net, self.quota)
        prices: Floats = per_slot.reshape(self.pairs.n_services, -1).sum(axis=1)
        return prices

    def seat_gains(self, services: Iterable[int]) -> Floats:
        """Capacity also changes everybody's fair share, so each takes a solve."""
        attendance, gains = self.timeline.attendance, []
        instance, now = attendance.instance, self.objective(self.plan.shares)
        for service in services:
            more = {instance.service_ids[service]: instance.capacity[service] + 1}
            other = Ceiling(
                timeline_of(replace(attendance, instance=instance.with_capacities(more)))
            )
            gains.append(other.objective(other.plan.shares) - now)
        return np.array(gains)

    def bound_at(self, prices: Floats, grants: Grants) -> float:
        """The least debt is no more than that of the grants."""
        timeline = self.timeline
        return timeline.priced_ceiling(prices, 0 if timeline.is_fixed else timeline.debt(grants))


class FlooredCeiling(Ceiling):
    """With nobody below what a lottery would give them."""

    def __init__(self, timeline: Timeline) -> None:
        if not timeline.is_fixed:
            raise InputError(
                "`floor='lottery'` needs a fixed user set. Leave it out, or run the method assured."
            )
        super().__init__(timeline)
        self._lottery = self._quality_of(self.plan.even_share)

    @property
    def maths(self) -> list[Formula]:
        floor = Formula("sum_j w_ij (y_ij - p_j) >= 0", "nobody would do better in a lottery")
        return [*super().maths, floor]

    @property
    def size(self) -> ModelSize:
        return ModelSize(len(self.pairs), 4 * len(self.pairs), "Leave out `floor`.")

    def build(self, models: Models, deadline: Deadline) -> Any:
        return models("ceiling").build(self.market, self.plan.even_share, is_floored=True)

    def algorithms(self, solver: str, requirements: list[Requirement]) -> list[Algorithm]:
        direct = Algorithm("one linear program", "highs", self._solve_directly)
        return [direct] if solver == "auto" and not requirements else []

    def estimates(self, deadline: Deadline) -> Iterator[RawResult]:
        self.plan.solve_within(deadline)
        yield heuristic(None, self.plan.bound)

    def seat_prices(self) -> None:
        return None

    def is_valid(self, grants: Grants) -> bool:
        is_floored = np.all(self._quality_of(grants) > self._lottery - 1e-6)
        return bool(is_floored) and super().is_valid(grants)

    def _solve_directly(self, deadline: Deadline) -> RawResult:
        plan = floored_shares(self.pairs, self.quota, deadline)
        if plan is None:
            return RawResult("lp", Status.UNKNOWN, "stopped")
        return RawResult("lp", Status.OPTIMAL, "optimal", plan.shares, self._bound_of(plan))

    def _bound_of(self, plan: FlooredShares) -> float:
        """With a price on each user's fairness and floor, the services separate."""
        pairs, even = self.pairs, self.plan.even_share
        step = (even > 0) / np.maximum(even, 1e-300)
        net = pairs.value * (1 + plan.floor_price[pairs.user])
        net += plan.fairness_price[pairs.user] * step
        due = plan.floor_price @ self._lottery + plan.fairness_price[pairs.user] @ (even > 0)
        return float(net[pairs.best_per_service(net, self.quota)].sum() - due)

    def _quality_of(self, grants: Grants) -> Floats:
        return sum_by(self.pairs.user, self.pairs.value * grants, self.pairs.n_users)
