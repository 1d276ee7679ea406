"""The highest quality at which everybody is treated fairly, or as fairly as attendance allows."""

import math
from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from fastopt.algorithms.ceilings import Shares, shares_for
from fastopt.algorithms.ceilings.floored import FlooredShares, floored_shares
from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.core.requirements import Requirement
from fastopt.core.tolerances import SLACK
from fastopt.exact.aims import OrderedAims, RankedAim
from fastopt.exact.attempt import Algorithm, Attempt, Models, Native, heuristic
from fastopt.exact.grant_space import Grants
from fastopt.exact.problem import Answer, Context, ModelSize, PricedRows, Tables, Traits
from fastopt.exact.problems.many_rounds import PricedTimelineProblem, timeline_of
from fastopt.exact.violations import Violation, violations_in
from fastopt.support.arrays import Floats, sum_by
from fastopt.support.deadline import Deadline
from fastopt.support.display import Formula, debt_note


class Ceiling(PricedTimelineProblem):
    """A grant here is a share: of all rounds on a fixed user set, and otherwise of one.

    In hindsight, the least debt is an aim that ranks above the quality.
    """

    name = "ceiling"
    is_in_shares = True

    @classmethod
    def stated(cls, context: Context) -> "Ceiling":
        timeline = timeline_of(context.attendance, context.settings.seconds)
        return FlooredCeiling(timeline) if context.choices.floor == "lottery" else Ceiling(timeline)

    def attempt(self) -> Attempt:
        return CeilingAttempt(self) if self.timeline.is_fixed else HindsightAttempt(self)

    @property
    def traits(self) -> Traits:
        if self.timeline.is_fixed:
            return Traits(unused_options=("rounds",))  # Then it is about the long run.
        return Traits(needs_presolve_off=True)

    def is_valid(self, grants: Grants) -> bool:
        return not (self.space.missed_quota(grants) or self._unfairness(grants))

    def violation(self, grants: Grants, rounding: float = 0) -> str:
        broken = self.space.missed_quota(grants, rounding) or self._unfairness(grants, rounding)
        if broken or self.timeline.is_fixed:
            return broken
        return self.excess_debt(grants, self._optimum.debt or 0.0, rounding)

    def violations(self, grants: Grants) -> list[Violation]:
        timeline = self.timeline
        broken = super().violations(grants)
        if not timeline.is_fixed:
            return broken
        fairness = timeline.fairness(grants * timeline.most)
        return broken + violations_in("fair", timeline.pairs.user_ids, fairness, "==", 0)

    def priced_rows(self, grants: Grants) -> dict[str, PricedRows]:
        rows = {name: PricedRows(name) for name in ("quota", "fair", "floor", "debt")}
        # In hindsight, to aim at a fairness above 0 is to lower the limit of this row.
        return rows | {"measured": PricedRows("fair", -1.0 * self.timeline.attended)}

    def _unfairness(self, grants: Grants, rounding: float = 0) -> str:
        """On a fixed user set, a user whose fairness is not 0. Empty if there is none."""
        timeline = self.timeline
        if not timeline.is_fixed:
            return ""
        fairness = timeline.fairness(grants * timeline.most)
        is_unfair = abs(fairness) >= SLACK + self._blur(rounding)
        if not is_unfair.any():
            return ""
        user = (abs(fairness) * is_unfair).argmax()
        return f"{timeline.pairs.user_ids[user]} has a fairness of {fairness[user]:.3g}, and not 0"

    def excess_debt(self, grants: Grants, least: float, rounding: float = 0) -> str:
        """How far their debt lies above the least. Empty if it does not."""
        timeline = self.timeline
        excess = timeline.debt(grants) - least
        allowed = SLACK * max(timeline.pairs.n_users / 100, 1)
        if excess < allowed + timeline.attended @ self._blur(rounding):
            return ""
        return f"the debt is {excess:.3g} above the least, which is {least:.9g}"

    def _blur(self, rounding: float) -> Floats:
        """Per user: how far rounded shares can move their fairness."""
        pairs = self.timeline.pairs
        return rounding * sum_by(pairs.user, self.fairness.step, pairs.n_users)

    def tables(self, answer: Answer, context: Context) -> Tables:
        (debt,) = answer.levels
        shares = self.share_table(answer.grants)
        variance = self.timeline.variance(answer.grants) if debt else 0.0
        quality = self.objective(answer.grants)
        return Tables(quality, variance, shares, debt, notes=(debt_note(debt),))

    @property
    def own_indexes(self) -> dict[str, pd.DataFrame]:
        return dict.fromkeys(["fair", "floor", "above", "below"], self.space.user_table())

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
        pairs = len(self.timeline.pairs)
        terms_per_pair = 3 if self.timeline.is_fixed else 6
        return ModelSize(pairs, terms_per_pair * pairs, "Use `solver='flow'`.")

    @cached_property
    def _optimum(self) -> Shares:
        """The plan as a flow finds it, with no time limit. No solve reads this."""
        plan = shares_for(self.timeline)
        plan.solve_within(Deadline(math.inf))
        return plan

    def prices(self) -> Floats:
        return self._optimum.prices

    def bound_at(self, prices: Floats, grants: Grants) -> float:
        """The least debt is no more than that of the grants."""
        timeline = self.timeline
        return timeline.priced_ceiling(prices, 0 if timeline.is_fixed else timeline.debt(grants))

    def seat_prices(self) -> Floats | None:
        """They are not unique: adding a constant to each user's price on fairness shifts them too.

        We take the constant that makes the users' prices average 0.
        """
        space = self.space
        slots = space.slots
        has_choice = sum_by(slots.user, slots.contested_under(space.quota), slots.n_users) > 0
        weight = self.timeline.attended * has_choice
        price = self.prices() * (weight > 0)
        price = price - weight * price.sum() / max(weight.sum(), 1)
        net = space.quality_per_grant - price[slots.user] * self.fairness.step
        per_slot = slots.best_turned_away(net, space.quota)
        return sum_by(self.timeline.service_of, per_slot, space.pairs.n_services)

    def seat_gains(self, services: Iterable[int]) -> Floats:
        """Capacity also changes everybody's fair share, so each gain takes a solve."""
        attendance = self.timeline.attendance
        instance = attendance.instance
        now = self.objective(self._optimum.shares)
        gains = []
        for service in services:
            more = {instance.service_ids[service]: instance.capacity[service] + 1}
            roomier = replace(attendance, instance=instance.with_capacities(more))
            other = Ceiling(timeline_of(roomier))
            gains.append(other.objective(other._optimum.shares) - now)
        return np.array(gains)


class CeilingAttempt(Attempt):
    """On a fixed user set, where nobody need be in debt."""

    def __init__(self, problem: Ceiling) -> None:
        self._problem = problem
        self._plan = shares_for(problem.timeline)

    @property
    def levels(self) -> tuple[float]:
        """The least debt."""
        return (0.0,)

    def algorithms(self, solver: str, requirements: list[Requirement]) -> list[Algorithm]:
        flow = Algorithm("min-cost flow", "flow", self._solve_as_flow)
        return [flow] if solver in ("auto", "flow") and not requirements else []

    def fallbacks(self) -> Iterator[RawResult]:
        yield heuristic(self._plan.even_share)

    def estimates(self, deadline: Deadline) -> Iterator[RawResult]:
        yield self._solve_as_flow(deadline)

    def _solve_as_flow(self, deadline: Deadline) -> RawResult:
        plan = self._plan
        if plan.solve_within(deadline).flow is None:
            return RawResult("flow", Status.UNKNOWN, "stopped", bound=plan.bound)
        return RawResult("flow", Status.OPTIMAL, "OPTIMAL", plan.shares, plan.bound)

    def build(self, models: Models, deadline: Deadline) -> Native:
        return models("ceiling").build(self._problem.space.market, self._plan.even_share)


class HindsightAttempt(CeilingAttempt):
    """The whole model finds its own least debt, so that it can check the flow's."""

    _is_floored = False

    def __init__(self, problem: Ceiling) -> None:
        super().__init__(problem)
        debt_of = problem.timeline.debt
        claim = "the debt cannot be lower"
        aim = RankedAim(lambda grants: -debt_of(grants), -math.inf, 0, claim, is_whole=False)
        self._aims = OrderedAims([aim])

    @property
    def levels(self) -> tuple[float]:
        """The least debt. Where no route has found it, only 0 is known to be the least."""
        if self._plan.debt is not None:
            return (self._plan.debt,)
        return (0.0 if self._aims.doubt else 0.0 - self._aims.floors[0],)

    def admits(self, grants: Grants) -> bool:
        return not self._problem.excess_debt(grants, *self.levels)

    def missed_levels(self, grants: Grants) -> list[Violation]:
        (least,) = self.levels
        excess = self._problem.timeline.debt(grants) - least
        return [] if self.admits(grants) else [Violation("debt", excess, f"<= {least:.12g}")]

    def prepare(self, deadline: Deadline) -> None:
        self._plan.solve_within(deadline)

    def build(self, models: Models, deadline: Deadline) -> Native:
        problem = self._problem
        timeline = problem.timeline
        module = models("hindsight_ceiling")
        data = problem.space.market, problem.fairness, timeline.attended
        floor = {"even_share": self._plan.even_share} if self._is_floored else {}
        self._aims = copy(self._aims)  # A copy of this attempt settles its aim for itself.
        least_debt = partial(self._least_debt, module.build_least_debt(*data, **floor), deadline)
        self._aims.settle([], least_debt, is_valid=lambda _: True)
        best = self._stand_in if self._aims.best is None else self._aims.best
        return module.build(*data, timeline.debt(best) + 1e-10, **floor)

    @property
    def _stand_in(self) -> Grants:
        """Valid shares, whose debt is the limit if the least is not found in time."""
        return self._plan.shares

    def _least_debt(self, native: Native, deadline: Deadline, *_: object) -> RawResult:
        """The shares of least debt, with their worth by that aim. Only proven ones are of use."""
        from fastopt.exact.solvers.pyomo.contrib import HighsBackend

        least = HighsBackend().solve(native, deadline)
        if least.status != Status.OPTIMAL or least.grants is None:
            return RawResult(least.route, Status.UNKNOWN, least.solver_status)
        shares = least.grants.clip(0, 1)
        return replace(least, grants=shares, bound=self._aims.score(shares)[0])


class FlooredCeiling(Ceiling):
    """The ceiling with nobody below what a lottery would give them. That ranks above the debt."""

    def attempt(self) -> Attempt:
        return FlooredAttempt(self) if self.timeline.is_fixed else FlooredHindsightAttempt(self)

    @cached_property
    def lottery_value(self) -> Floats:
        return self._quality_of(self.timeline.slots.even_share(self.timeline.quota))

    def _quality_of(self, grants: Grants) -> Floats:
        pairs = self.timeline.pairs
        return sum_by(pairs.user, pairs.value * grants, pairs.n_users)

    def is_valid(self, grants: Grants) -> bool:
        is_floored = np.all(self._quality_of(grants) > self.lottery_value - 1e-6)
        return bool(is_floored) and super().is_valid(grants)

    def violations(self, grants: Grants) -> list[Violation]:
        users = self.timeline.pairs.user_ids
        below = violations_in("floor", users, self._quality_of(grants), ">=", self.lottery_value)
        return super().violations(grants) + below

    @property
    def maths(self) -> list[Formula]:
        floor = "sum_j w_ij (y_ij - p_j) >= 0"
        if not self.timeline.is_fixed:
            floor = "sum_jt w_ijt (y_ijt - q_jt / d_jt) >= 0"
        return [*super().maths, Formula(floor, "nobody would do better in a lottery")]

    @property
    def size(self) -> ModelSize:
        pairs = len(self.timeline.pairs)
        return ModelSize(pairs, super().size.terms + pairs, "Leave out `floor`.")

    def seat_prices(self) -> None:
        return None


class FlooredHindsightAttempt(HindsightAttempt):
    """No flow knows the floor, so the whole model alone finds the least debt and the shares."""

    _is_floored = True

    @property
    def levels(self) -> tuple[float]:
        best = self._aims.best
        debt = self._problem.timeline.debt(self._stand_in if best is None else best)
        return (debt if debt > SLACK else 0.0,)

    @property
    def doubt(self) -> str:
        return self._aims.doubt if self.levels[0] else ""

    @property
    def _stand_in(self) -> Grants:
        return self._plan.even_share

    def algorithms(self, solver: str, requirements: list[Requirement]) -> list[Algorithm]:
        return []

    def estimates(self, deadline: Deadline) -> Iterator[RawResult]:
        return iter(())

    def prepare(self, deadline: Deadline) -> None:
        """There is no flow to solve."""


class FlooredAttempt(CeilingAttempt):
    def __init__(self, problem: FlooredCeiling) -> None:
        super().__init__(problem)
        self._space = problem.space
        self._lottery_value = problem.lottery_value

    def algorithms(self, solver: str, requirements: list[Requirement]) -> list[Algorithm]:
        direct = Algorithm("one linear program", "highs", self._solve_directly)
        return [direct] if solver == "auto" and not requirements else []

    def estimates(self, deadline: Deadline) -> Iterator[RawResult]:
        self._plan.solve_within(deadline)
        yield heuristic(None, self._plan.bound)

    def build(self, models: Models, deadline: Deadline) -> Native:
        return models("ceiling").build(self._space.market, self._plan.even_share, is_floored=True)

    def _solve_directly(self, deadline: Deadline) -> RawResult:
        plan = floored_shares(self._space.pairs, self._space.quota, deadline)
        if plan is None:
            return RawResult("lp", Status.UNKNOWN, "stopped")
        return RawResult("lp", Status.OPTIMAL, "optimal", plan.shares, self._bound_of(plan))

    def _bound_of(self, plan: FlooredShares) -> float:
        """With a price on each user's fairness and floor, the services separate."""
        pairs = self._space.pairs
        even = self._plan.even_share
        step = (even > 0) / np.maximum(even, 1e-300)
        net = pairs.value * (1 + plan.floor_price[pairs.user])
        net += plan.fairness_price[pairs.user] * step
        due = plan.floor_price @ self._lottery_value + plan.fairness_price[pairs.user] @ (even > 0)
        return float(net[pairs.best_per_service(net, self._space.quota)].sum() - due)
