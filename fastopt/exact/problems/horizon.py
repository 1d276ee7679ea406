"""The best outcome of several rounds, and a schedule that reaches it."""

import math
from collections.abc import Iterator
from copy import deepcopy
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from fastopt.algorithms.ceilings import shares_for
from fastopt.algorithms.horizon_search import HorizonSearch
from fastopt.algorithms.lagrangian.horizon import HorizonRelaxation
from fastopt.algorithms.lagrangian.subproblem import MOST_OPTIONS
from fastopt.algorithms.outer_approximation import OuterApproximation, are_steep
from fastopt.core.fill_limits import FillLimits
from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.core.requirements import Requirement
from fastopt.core.rounds import Allocation, Round
from fastopt.exact.problem import Algorithm, Context, Grants, Models, ModelSize, Tables, heuristic
from fastopt.exact.problems.columns import all_columns, choices_of, size_of_columns
from fastopt.exact.problems.many_rounds import PricedTimelineProblem, timeline_of
from fastopt.support.arrays import Floats, Ids, Ints
from fastopt.support.deadline import Deadline
from fastopt.support.display import Formula
from fastopt.support.errors import InputError
from fastopt_models.data import Cuts

# A lower cap has no finite price.
_LOWEST_PRICED_CAP = 1e-9
_HEAVY_WEIGHT = 100.0
_HAS_NO_SUBSETS = (
    "horizon has no form subsets, so it is solved in the compact one. Its exact form is "
    "`form='columns'`."
)


class Horizon(PricedTimelineProblem):
    """Mean quality less `weight * sum(F**2)`, or mean quality at a variance of at most `cap`.

    On a fixed user set, a grant is the number of rounds in which the pair is granted.
    """

    name = "horizon"

    def __init__(
        self,
        search: HorizonSearch,
        weight: float,
        cap: float | None,
        form: str = "auto",
        is_centred: bool = False,
    ) -> None:
        """`is_centred` counts F from its mean, as a cap does. On a fixed user set that is 0."""
        timeline = search.timeline
        super().__init__(timeline, timeline.most)
        self._search, self._form = search, form
        self._weight = weight if cap is None else 0.0
        # A heuristic's own variance must pass as a cap, whatever its last digits.
        self._cap = None if cap is None else cap * (1 + 1e-9) + 1e-14
        self._budget = None if self._cap is None else len(timeline.seen) * self._cap
        self._is_centred = (is_centred or cap is not None) and not timeline.is_fixed
        self.needs_presolve_off, self.has_only_quotas = cap is not None, cap is None
        self._best_known = self._best_of([search.greediest, *search.known])
        self.unused_options = ("fairness_weight",) * (cap is not None)
        self.notes = (_HAS_NO_SUBSETS,) * (form == "subsets")
        if form == "columns" and self._is_centred:
            raise InputError(
                "Where attendance varies, a cap links all users. Use `form='compact'`."
            )

    @classmethod
    def stated(cls, context: Context) -> Self:
        if (settings := context.settings).penalty != "squared":
            raise InputError("horizon weighs the variance, so it takes no `penalty`. Use fair-ilp.")
        timeline = timeline_of(context.attendance, settings.seconds)
        search = HorizonSearch(timeline, shares_for(timeline))
        return cls(search, settings.fairness_weight, context.choices.max_variance, settings.form)

    def tables(
        self, grants: Grants, fill_limits: FillLimits | None, bound: float | None, context: Context
    ) -> Tables:
        timeline = self.timeline
        schedule = _Schedule(grants, timeline.rounds, self.round_of, deepcopy(fill_limits))
        return Tables(
            timeline.quality(grants),
            timeline.tallies(grants).variance,
            schedule=partial(context.run, schedule),
            notes=() if fill_limits is None else fill_limits.notes(context.fill),
        )

    @property
    def infeasibility_advice(self) -> str:
        cure = "No schedule is that fair. Raise `max_variance`, or try other `rounds`."
        return "" if self._cap is None else cure

    @property
    def maths(self) -> list[Formula]:
        quality, *rules = self._maths_of_rounds("n")
        rules.append(Formula(f"n = 0 to {self.most_grants}", "how often user i gets service j"))
        if self._cap is not None:
            cap = Formula(f"var(F) <= {self._cap:.6g}", "the cap on unfairness")
            return [Formula(f"max {quality}", "quality per round"), cap, *rules]
        meaning = f"quality less unfairness, at weight {self._weight:g}"
        return [Formula(f"max {quality} - weight sum_i F_i^2", meaning), *rules]

    @cached_property
    def size(self) -> ModelSize:
        if self._form == "columns":
            return size_of_columns(self.slots, self.timeline.quota, self.most_grants)
        pairs, users = len(self.pairs), self.pairs.n_users
        return ModelSize(pairs + 2 * users, 3 * pairs + 27 * users, "Use the ceiling model.")

    def prepare(self, deadline: Deadline) -> None:
        """The local search gives the answer wherever nothing else does, so it goes first."""
        self._search.plan.solve_within(deadline.part(0.4))
        found = self._found(self._search, deadline.part(0.6)).values()
        self._best_known = self._best_of([self._best_known, *found])

    def build(self, models: Models, deadline: Deadline) -> Any:
        timeline, rate, budget, reach = self.timeline, self._weight, None, np.inf
        if self._cap is not None and self._budget is not None:
            # Counting in units of the cap keeps the budget far above the solver's tolerance.
            rate = 1 / max(self._cap, 1e-6)
            budget, reach = rate * self._budget, np.inf if self._is_centred else self._budget**0.5
        line, rates = self.fairness, np.full(self.pairs.n_users, float(rate))
        if self._form == "columns":
            columns = self.columns = all_columns(
                self.slots,
                timeline.quota,
                line,
                timeline.seen,
                self.most_grants,
                lambda _, f: rate * f**2,
            )
            return models("horizon_columns").build(self.market, columns, self.most_grants, budget)
        self._approximation = OuterApproximation(
            self.pairs, line, timeline.seen, rates, self.most_grants, reach, self._is_centred
        )
        cuts = self._approximation.first(near=self._best_known)
        self.is_steep = budget is None and are_steep(cuts)
        return models("horizon").build(
            self.market, line, cuts, self.most_grants, budget, self._is_centred
        )

    def algorithms(self, solver: str, requirements: list[Requirement]) -> list[Algorithm]:
        if requirements or self._lagrangian is None:
            return []
        if solver == "pricing":
            return [Algorithm("Lagrangian relaxation", "pricing", self._estimate)]
        is_free = self._form == "auto" and solver in ("auto", "highs")
        return [Algorithm("Lagrangian relaxation", "highs", self._prove)] if is_free else []

    @property
    def is_approximated(self) -> bool:
        return self._form != "columns"

    def separate(self, grants: Grants) -> Cuts | None:
        return self._approximation.separate(grants) if self.is_approximated else None

    def is_valid(self, grants: Grants) -> bool:
        within_cap = self._cap is None or self.timeline.variance(grants) <= self._cap
        return within_cap and super().is_valid(grants)

    def objective(self, grants: Grants) -> float:
        fairness = self._counted(self.timeline.fairness(grants))
        return self.timeline.quality(grants) - self._weight * float(fairness @ fairness)

    def penalties(self, grants: Grants) -> Floats | None:
        return self._approximation.penalties(grants) if self.is_approximated else None

    def fallbacks(self) -> Iterator[RawResult]:
        yield heuristic(self._best_known)

    def estimates(self, deadline: Deadline) -> Iterator[RawResult]:
        if self._lagrangian is not None:
            yield self._estimate(deadline)
            return
        if self._can_price:
            yield from self._estimates_without_centring(deadline.part(0.8))
        yield heuristic(None, self._bound_at_user_prices(self._user_prices(deadline)))

    @property
    def priced_ids(self) -> Ids:
        """For the weighted model alone."""
        priced = self._lagrangian
        return (
            self.pairs.user_ids
            if priced is None
            else self.slots.service_ids[priced.relaxation.services]
        )

    @property
    def price_weights(self) -> Floats:
        if self._lagrangian is None:
            return super().price_weights
        return 2.0 * self.most_grants * self.slots.demand[self._lagrangian.relaxation.services]

    def prices(self) -> Floats:
        if self._lagrangian is None:
            return self._user_prices(Deadline(math.inf))
        return self._lagrangian.generate_columns(Deadline(math.inf)).dual.price

    def bound_at(self, prices: Floats, grants: Grants) -> float:
        if self._lagrangian is None:
            return self._bound_at_user_prices(prices)
        return self._lagrangian.relaxation.dual_function(prices).bound

    @cached_property
    def _can_price(self) -> bool:
        is_wide = choices_of(self.slots, self.timeline.quota).max(initial=0) > MOST_OPTIONS
        return not is_wide and (self._cap is None or self._cap >= _LOWEST_PRICED_CAP)

    @cached_property
    def _lagrangian(self) -> HorizonRelaxation | None:
        """None where users cannot choose alone, or have too many choices."""
        if self._is_centred or not self._can_price:
            return None
        return HorizonRelaxation(self.timeline, self._weight, self._budget)

    def _estimates_without_centring(self, deadline: Deadline) -> Iterator[RawResult]:
        """As `sum(T_i * F_i)` is 0, the mean square of F is 1 to `slack` times its variance."""
        timeline, weight, budget = self.timeline, self._weight, self._budget
        if len(attended := timeline.attended[timeline.seen]) == 0:
            return
        slack = float(1 + attended.var() / attended.mean() ** 2)
        stricter = HorizonRelaxation(timeline, weight, budget)
        yield heuristic(stricter.estimate(deadline.part(0.6), self.gap_limit)[0].grants)
        looser = HorizonRelaxation(timeline, weight / slack, budget and budget * slack)
        yield heuristic(None, looser.generate_columns(deadline).dual.bound)

    def _estimate(self, deadline: Deadline) -> RawResult:
        assert self._lagrangian is not None
        return self._lagrangian.estimate(deadline, self.gap_limit)[0]

    def _prove(self, deadline: Deadline) -> RawResult:
        assert self._lagrangian is not None
        if not self.is_valid(self._best_known):  # rounding may miss a cap when time is short
            self._search.plan.solve_within(deadline.part(0.1))
            fairest = self._search.for_weight(_HEAVY_WEIGHT, False, deadline.part(0.2))
            self._best_known = self._best_of([self._best_known, fairest])
        known = self.objective(self._best_known) if self.is_valid(self._best_known) else -np.inf
        if known >= self.loose_bound - 1e-12 * abs(self.loose_bound):
            return RawResult(
                "pricing",
                Status.OPTIMAL,
                "fairness costs nothing",
                self._best_known,
                self.loose_bound,
            )
        return self._lagrangian.prove(deadline, known, self.gap_limit)

    def _counted(self, per_user: Floats) -> Floats:
        """As the penalty counts it: 0 for those who never come, and perhaps from the mean."""
        seen, counted = self.timeline.seen, np.zeros(len(per_user))
        counted[seen] = per_user[seen] - (
            per_user[seen].mean() if self._is_centred and len(seen) else 0
        )
        return counted

    def _user_prices(self, deadline: Deadline) -> Floats:
        search, fairness = self._search, self.timeline.fairness
        found = self._found(search.relaxed, deadline.part(0.8))
        guesses = [2 * weight * fairness(counts) for weight, counts in found.items()]
        guesses.append(search.plan.prices - search.plan.prices.mean())
        return min(guesses, key=self._bound_at_user_prices)

    def _bound_at_user_prices(self, prices: Floats) -> float:
        """Any prices on fairness give a bound, as `-w F**2 <= price**2 / 4w - price * F`."""
        prices = self._counted(prices)
        if self._budget is not None:
            worth = math.sqrt(self._budget * (prices @ prices))
        else:
            worth = float(prices @ prices) / (4 * self._weight) if self._weight else np.inf
        return self.timeline.priced_quality(prices) + worth

    def _found(self, search: HorizonSearch, deadline: Deadline) -> dict[float, Floats]:
        if self._cap is None:
            return {self._weight: search.for_weight(self._weight, self._is_centred, deadline)}
        return search.for_cap(self._cap, deadline)

    def _best_of(self, candidates: list[Grants]) -> Grants:
        valid = list(filter(self.is_valid, candidates))
        return (
            max(valid, key=self.objective) if valid else min(candidates, key=self.timeline.variance)
        )


class _Schedule:
    """A method that makes these grants, on a fixed user set as evenly as it can."""

    def __init__(
        self, counts: Grants, rounds: int, round_of: Ints | None, fill_limits: FillLimits | None
    ) -> None:
        self.__name__ = "horizon"
        self._counts, self._rounds, self._round_of = counts, rounds, round_of
        self._fill_limits = fill_limits

    def __call__(self, round: Round) -> Allocation:
        counts, rounds = self._counts, self._rounds
        if self._round_of is not None:
            return Allocation(counts[self._round_of == round.number] > 0, None, self._fill_limits)
        granted = round.history.counts.granted
        owed, rounds_left = counts - granted, rounds - round.history.rounds
        # At most a quota of pairs is owed every remaining round, and at least a quota one.
        urgency = np.select(
            [owed == rounds_left, owed == 0],
            [np.inf, -np.inf],
            counts * round.number / rounds - granted,
        )
        chosen = round.pairs.best_per_service(urgency, round.quota)
        return Allocation(chosen, None, self._fill_limits)
