"""The best outcome of several rounds, and a schedule that reaches it."""

import math
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np

from fastopt.algorithms.ceilings import shares_for
from fastopt.algorithms.horizon_search import HorizonSearch
from fastopt.algorithms.lagrangian.horizon import HorizonRelaxation
from fastopt.algorithms.outer_approximation import OuterApproximation, are_steep
from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.core.requirements import Requirement
from fastopt.exact.attempt import Algorithm, Attempt, Models, Native, heuristic
from fastopt.exact.grant_space import Grants
from fastopt.exact.problem import Answer, Context, ModelSize, Tables, Traits
from fastopt.exact.problems.columns import all_columns, size_of_columns
from fastopt.exact.problems.many_rounds import PricedTimelineProblem, timeline_of
from fastopt.exact.problems.penalised import (
    LAGRANGIAN,
    PenalisedAttempt,
    can_choose_alone,
    is_route_free,
)
from fastopt.exact.problems.schedule import Schedule
from fastopt.exact.violations import Violation
from fastopt.support.arrays import Floats, Ids, Ints
from fastopt.support.deadline import Deadline
from fastopt.support.display import Formula
from fastopt.support.errors import InputError

# A lower cap has no finite price.
_LOWEST_PRICED_CAP = 1e-9
_HEAVY_WEIGHT = 100.0
_HAS_NO_SUBSETS = (
    "horizon has no form subsets, so it is solved in the compact one. Its exact form is "
    "`form='columns'`."
)


@dataclass(frozen=True, eq=False)
class Horizon(PricedTimelineProblem):
    """Mean quality less `weight * sum(F**2)`, or mean quality at a variance of at most a cap.

    On a fixed user set, a grant is the number of rounds in which the pair is granted.
    """

    fairness_weight: float
    max_variance: float | None
    form: str = "auto"
    counts_from_mean: bool = False
    """Whether the penalty counts F from its mean, as a cap does. On a fixed user set that is 0."""

    name = "horizon"
    is_in_shares = False

    def __post_init__(self) -> None:
        if self.form == "columns" and self.is_centred:
            raise InputError(
                "Where attendance varies, a cap links all users. Use `form='compact'`."
            )

    @classmethod
    def stated(cls, context: Context) -> Self:
        settings = context.settings
        if settings.penalty != "squared":
            raise InputError("horizon weighs the variance, so it takes no `penalty`. Use fair-ilp.")
        timeline = timeline_of(context.attendance, settings.seconds)
        return cls(timeline, settings.fairness_weight, context.choices.max_variance, settings.form)

    def attempt(self) -> Attempt:
        return HorizonAttempt(self, self.new_search())

    def new_search(self) -> HorizonSearch:
        return HorizonSearch(self.timeline, shares_for(self.timeline))

    @property
    def weight(self) -> float:
        """A cap takes the place of the weight."""
        return self.fairness_weight if self.max_variance is None else 0.0

    @property
    def cap(self) -> float | None:
        """A heuristic's own variance must pass as a cap, whatever its last digits."""
        return None if self.max_variance is None else self.max_variance * (1 + 1e-9) + 1e-14

    @property
    def budget(self) -> float | None:
        """The cap on the sum of squares."""
        return None if self.cap is None else len(self.timeline.seen) * self.cap

    @property
    def is_centred(self) -> bool:
        """Whether F is counted from a mean that need not be 0."""
        return (self.counts_from_mean or self.cap is not None) and not self.timeline.is_fixed

    @property
    def traits(self) -> Traits:
        notes = (_HAS_NO_SUBSETS,) if self.form == "subsets" else ()
        if self.cap is None:
            return Traits(has_only_quotas=True, notes=notes)
        return Traits(needs_presolve_off=True, unused_options=("fairness_weight",), notes=notes)

    def is_valid(self, grants: Grants) -> bool:
        is_within_cap = self.cap is None or self.timeline.variance(grants) <= self.cap
        return is_within_cap and super().is_valid(grants)

    def violations(self, grants: Grants) -> list[Violation]:
        broken = super().violations(grants)
        variance = self.timeline.variance(grants)
        if self.cap is not None and variance > self.cap:
            limit = f"<= {self.max_variance:.12g}"
            broken.append(Violation("max_variance", variance - self.cap, limit))
        return broken

    def objective(self, grants: Grants) -> float:
        fairness = self._counted(self.timeline.fairness(grants))
        return self.timeline.quality(grants) - self.weight * float(fairness @ fairness)

    def _counted(self, per_user: Floats) -> Floats:
        """As the penalty counts it: 0 for those who never come, and perhaps from the mean."""
        seen = self.timeline.seen
        centre = per_user[seen].mean() if self.is_centred and len(seen) else 0
        counted = np.zeros(len(per_user))
        counted[seen] = per_user[seen] - centre
        return counted

    def tables(self, answer: Answer, context: Context) -> Tables:
        timeline = self.timeline
        limits = answer.fill_limits
        schedule = Schedule(answer.grants, timeline.rounds, self.space.round_of, deepcopy(limits))
        return Tables(
            timeline.quality(answer.grants),
            timeline.tallies(answer.grants).variance,
            schedule=partial(context.run, schedule),
            notes=() if limits is None else limits.notes(context.fill),
        )

    @property
    def infeasibility_advice(self) -> str:
        cure = "No schedule is that fair. Raise `max_variance`, or try other `rounds`."
        return "" if self.cap is None else cure

    @property
    def maths(self) -> list[Formula]:
        quality, *rules = self._maths_of_rounds("n")
        most = self.space.most_grants
        rules.append(Formula(f"n = 0 to {most}", "how often user i gets service j"))
        if self.cap is not None:
            cap = Formula(f"var(F) <= {self.cap:.6g}", "the cap on unfairness")
            return [Formula(f"max {quality}", "quality per round"), cap, *rules]
        meaning = f"quality less unfairness, at weight {self.weight:g}"
        return [Formula(f"max {quality} - weight sum_i F_i^2", meaning), *rules]

    @cached_property
    def size(self) -> ModelSize:
        timeline = self.timeline
        if self.form == "columns":
            return size_of_columns(timeline.slots, timeline.quota, timeline.most)
        pairs = len(timeline.pairs)
        users = timeline.pairs.n_users
        return ModelSize(pairs + 2 * users, 3 * pairs + 27 * users, "Use the ceiling model.")

    @cached_property
    def can_be_priced(self) -> bool:
        has_finite_price = self.cap is None or self.cap >= _LOWEST_PRICED_CAP
        return has_finite_price and can_choose_alone(self.timeline.slots, self.timeline.quota)

    @cached_property
    def lagrangian(self) -> HorizonRelaxation | None:
        """None where users cannot choose alone. The prices are then on users, and not on slots."""
        if self.is_centred or not self.can_be_priced:
            return None
        return HorizonRelaxation(self.timeline, self.weight, self.budget)

    @property
    def priced_ids(self) -> Ids:
        """For the weighted model alone."""
        if self.lagrangian is None:
            return super().priced_ids
        return self.timeline.slots.service_ids[self.lagrangian.relaxation.services]

    @property
    def price_weights(self) -> Floats:
        if self.lagrangian is None:
            return super().price_weights
        demand = self.timeline.slots.demand[self.lagrangian.relaxation.services]
        return 2.0 * self.timeline.most * demand

    def prices(self) -> Floats:
        never = Deadline(math.inf)
        if self.lagrangian is None:
            return self.user_prices(self.new_search(), never)
        return self.lagrangian.generate_columns(never).dual.price

    def bound_at(self, prices: Floats, grants: Grants) -> float:
        if self.lagrangian is None:
            return self.bound_at_user_prices(prices)
        return self.lagrangian.relaxation.dual_function(prices).bound

    def user_prices(self, search: HorizonSearch, deadline: Deadline) -> Floats:
        """The best of a few guesses at prices on fairness."""
        found = self.found_by(search.relaxed, deadline.part(0.8))
        guesses = [2 * weight * self.timeline.fairness(counts) for weight, counts in found.items()]
        guesses.append(search.plan.prices - search.plan.prices.mean())
        return min(guesses, key=self.bound_at_user_prices)

    def bound_at_user_prices(self, prices: Floats) -> float:
        """Any prices on fairness give a bound, as `-w F**2 <= price**2 / 4w - price * F`."""
        prices = self._counted(prices)
        if self.budget is not None:
            worth = math.sqrt(self.budget * (prices @ prices))
        else:
            worth = float(prices @ prices) / (4 * self.weight) if self.weight else np.inf
        return self.timeline.priced_quality(prices) + worth

    def found_by(self, search: HorizonSearch, deadline: Deadline) -> dict[float, Floats]:
        """The counts that a local search finds, by the weight at which it found them."""
        if self.cap is None:
            return {self.weight: search.for_weight(self.weight, self.is_centred, deadline)}
        return search.for_cap(self.cap, deadline)


class HorizonAttempt(PenalisedAttempt):
    def __init__(self, problem: Horizon, search: HorizonSearch) -> None:
        """Attempts on one timeline can share a `search`, and so start from each other's answers."""
        self._problem = problem
        self._search = search
        self._best_known = self._best_of([search.greediest, *search.known])

    def _best_of(self, candidates: list[Grants]) -> Grants:
        """The best valid candidate or, failing any, the fairest."""
        problem = self._problem
        valid = [each for each in candidates if problem.is_valid(each)]
        if valid:
            return max(valid, key=problem.objective)
        return min(candidates, key=problem.timeline.variance)

    def algorithms(self, solver: str, requirements: list[Requirement]) -> list[Algorithm]:
        if requirements or (lagrangian := self._problem.lagrangian) is None:
            return []
        if solver == "pricing":
            return [Algorithm(LAGRANGIAN, "pricing", partial(self._estimate, lagrangian))]
        if is_route_free(self._problem.form, solver):
            return [Algorithm(LAGRANGIAN, "highs", partial(self._prove, lagrangian))]
        return []

    def _estimate(self, lagrangian: HorizonRelaxation, deadline: Deadline) -> RawResult:
        return lagrangian.estimate(deadline, self.gap_limit)[0]

    def _prove(self, lagrangian: HorizonRelaxation, deadline: Deadline) -> RawResult:
        problem = self._problem
        if not problem.is_valid(self._best_known):  # Rounding may miss a cap when time is short.
            self._search.plan.solve_within(deadline.part(0.1))
            fairest = self._search.for_weight(_HEAVY_WEIGHT, False, deadline.part(0.2))
            self._best_known = self._best_of([self._best_known, fairest])
        best = self._best_known
        known = problem.objective(best) if problem.is_valid(best) else -np.inf
        bound = problem.loose_bound
        if known >= bound - 1e-12 * abs(bound):
            return RawResult("pricing", Status.OPTIMAL, "fairness costs nothing", best, bound)
        return lagrangian.prove(deadline, known, self.gap_limit)

    def fallbacks(self) -> Iterator[RawResult]:
        yield heuristic(self._best_known)

    def estimates(self, deadline: Deadline) -> Iterator[RawResult]:
        problem = self._problem
        if problem.lagrangian is not None:
            yield self._estimate(problem.lagrangian, deadline)
            return
        if problem.can_be_priced:
            yield from self._estimates_without_centring(deadline.part(0.8))
        prices = problem.user_prices(self._search, deadline)
        yield heuristic(None, problem.bound_at_user_prices(prices))

    def _estimates_without_centring(self, deadline: Deadline) -> Iterator[RawResult]:
        """As `sum(T_i * F_i)` is 0, the mean square of F is 1 to `slack` times its variance."""
        problem = self._problem
        timeline = problem.timeline
        attended = timeline.attended[timeline.seen]
        if len(attended) == 0:
            return
        slack = float(1 + attended.var() / attended.mean() ** 2)
        stricter = HorizonRelaxation(timeline, problem.weight, problem.budget)
        yield heuristic(self._estimate(stricter, deadline.part(0.6)).grants)
        wider_budget = None if problem.budget is None else problem.budget * slack
        looser = HorizonRelaxation(timeline, problem.weight / slack, wider_budget)
        yield heuristic(None, looser.generate_columns(deadline).dual.bound)

    def prepare(self, deadline: Deadline) -> None:
        """The local search gives the answer wherever nothing else does, so it goes first."""
        self._search.plan.solve_within(deadline.part(0.4))
        found = self._problem.found_by(self._search, deadline.part(0.6)).values()
        self._best_known = self._best_of([self._best_known, *found])

    def build(self, models: Models, deadline: Deadline) -> Native:
        problem = self._problem
        timeline = problem.timeline
        market = problem.space.market
        fairness = problem.fairness
        users = timeline.seen
        most = timeline.most
        # Counting in units of the cap keeps the budget far above the solver's tolerance.
        rate = problem.weight if problem.cap is None else 1 / max(problem.cap, 1e-6)
        budget = None if problem.budget is None else rate * problem.budget

        def cost(_: Ints, reached: Floats) -> Floats:
            return rate * reached**2

        if problem.form == "columns":
            self.columns = all_columns(timeline.slots, timeline.quota, fairness, users, most, cost)
            return models("horizon_columns").build(market, self.columns, most, budget)
        reach = np.inf if problem.budget is None or problem.is_centred else problem.budget**0.5
        rates = np.full(timeline.pairs.n_users, float(rate))
        tangents = OuterApproximation(
            timeline.pairs, fairness, users, rates, most, reach, problem.is_centred
        )
        cuts = self._first_tangents(tangents, near=self._best_known)
        self.is_steep = budget is None and are_steep(cuts)
        return models("horizon").build(market, fairness, cuts, most, budget, problem.is_centred)

    def penalties(self, grants: Grants) -> Floats | None:
        return None if self._approximation is None else self._approximation.penalties(grants)
