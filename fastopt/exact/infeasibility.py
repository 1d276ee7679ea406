"""Confirming that a model is infeasible, and naming a smallest set of conflicting constraints."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import highspy
import numpy as np

from fastopt.algorithms.highs import Rows, linear_program, run_highs
from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.core.requirements import Requirement
from fastopt.exact.additions import Additions
from fastopt.exact.grant_space import GrantSpace
from fastopt.exact.problem import MAX_VARIABLES
from fastopt.exact.solvers.interface import Added
from fastopt.exact.whole_model import WholeModel, identity_of
from fastopt.support.arrays import Bools, Floats, sum_by
from fastopt.support.deadline import Deadline
from fastopt.support.display import few

# A longer list helps nobody, so its further members are not tested.
_MOST_NAMED = 12
_MOST_SMALLER_SETS = 100
_MOST_PAIRS_FOR_SMALLER_SETS = 2000
# Enough for a small LP, also where the solve has used up its time.
_LEAST_SECONDS = 0.1


class Shortfall(NamedTuple):
    grants: Floats
    prices: Floats  # per requirement
    supply: float
    """The most that the requirements' sums can reach together, each times its price."""
    is_proven: bool
    """Whether that is less than their limits ask for: a Farkas certificate, checked here."""
    lacks_takers: Bools  # per quota


def least_shortfall(
    space: GrantSpace,
    requirements: Sequence[Requirement],
    deadline: Deadline,
    are_limits: bool = False,
) -> Shortfall | None:
    """The grants that miss the requirements by the least, under the quotas and no other rule.

    None where time runs out.
    """
    slots = space.slots
    most = space.most_grants
    pair = np.arange(len(slots))
    are_limits = are_limits or space.quotas_are_limits
    rows = [
        Rows.at_least(each.at_least, np.append(each.pairs, missed), np.append(each.amounts, 1))
        for missed, each in enumerate(requirements, start=len(slots))
    ]
    least = np.zeros_like(space.quota) if are_limits else space.quota
    quotas = Rows(least, space.quota, [(slots.service, pair, 1)])
    is_missed = np.arange(len(slots) + len(rows)) >= len(slots)
    lp = linear_program(1.0 * is_missed, 0, np.where(is_missed, np.inf, most), [*rows, quotas])
    status = run_highs(lp, Deadline(max(deadline.remaining, _LEAST_SECONDS)))
    if status != highspy.HighsModelStatus.kOptimal:
        return None
    solution = lp.getSolution()
    prices, quota_prices = np.split(np.array(solution.row_dual), [len(rows)])
    prices = np.where(prices > 1e-12, prices, 0)
    worth = np.zeros(len(slots))
    demand = 0.0
    for price, each in zip(prices, requirements, strict=True):
        np.add.at(worth, each.pairs, price * each.amounts)
        demand += price * (each.at_least - each.leeway)
    worth = worth.clip(min=0) if are_limits else worth
    taken = slots.best_per_service(worth, np.minimum(space.quota // most, slots.demand))
    supply = most * math.fsum(worth[taken])
    noise = 1e-15 * most * abs(worth).sum()
    grants = np.array(solution.col_value[: len(slots)]).clip(0, most)
    return Shortfall(grants, prices, supply, supply + noise < demand, quota_prices > 1e-9)


class Infeasibility:
    """The user's constraints are numbered: first the requirements, then the native ones."""

    def __init__(self, model: WholeModel, deadline: Deadline) -> None:
        self._model = model
        self._problem = model.problem
        self._deadline = deadline
        self._requirements = model.additions.requirements
        self._answers: dict[frozenset[int], RawResult] = {}
        self._shortfalls: dict[frozenset[int], Shortfall | None] = {}

    def second_answer(self) -> RawResult:
        """From prices that prove the conflict by plain arithmetic, or else from a whole model."""
        return self._answer(self._all)

    def explanation(self) -> str:
        if self._model.attempt.conflict:
            return self._model.attempt.conflict
        self._deadline.say("Looking for the constraints that clash.")
        conflict, is_irreducible = self._irreducible(self._with_a_price(self._all))
        if not conflict:
            return self._problem.infeasibility_advice or (
                "The model has no answer even without the added constraints. Check the bounds of "
                "your own variables, and leave the model's own constraints as they are."
            )
        conflict = self._smaller_than(conflict) if is_irreducible else self._with_a_price(conflict)
        is_cut_short = not is_irreducible and not self._deadline.remaining
        words = self._in_words(conflict)
        return f"{words} With more `time_limit`, fewer may be named." if is_cut_short else words

    @cached_property
    def _native(self) -> list[Added]:
        model = self._model
        if not model.additions.is_opaque:
            return []
        added = model.adapter.added()
        stated = {identity_of(each) for each in model.stated if each is not None}
        return [each for each in added if identity_of(each) not in stated]

    @property
    def _all(self) -> list[int]:
        return list(range(len(self._requirements) + len(self._native)))

    def _with_a_price(self, conflict: list[int]) -> list[int]:
        """Where prices prove the conflict, a constraint without a price has no part in it."""
        shortfall = self._shortfall(conflict)
        if shortfall is None or not shortfall.is_proven:
            return conflict
        return [conflict[k] for k in np.flatnonzero(shortfall.prices)]

    def _irreducible(self, rest: list[int]) -> tuple[list[int], bool]:
        """The last member of the shortest infeasible prefix is needed. Bisection finds it.

        `needed + rest` conflict at every step, so the search may stop at any time.
        """
        needed: list[int] = []
        while rest and len(needed) < _MOST_NAMED and self._deadline.remaining:
            low, high = 0, len(rest)
            length = len(rest) - 1
            while low < high:
                if self._answer([*needed, *rest[:length]]).status == Status.INFEASIBLE:
                    high = length
                else:
                    low = length + 1
                length = (low + high) // 2
            rest = rest[:high]
            if rest:
                needed.append(rest.pop())
        is_sure = all(answer.status != Status.UNKNOWN for answer in self._answers.values())
        return sorted([*needed, *rest]), is_sure and not rest

    def _smaller_than(self, conflict: list[int]) -> list[int]:
        """Other constraints may conflict in a smaller set. Where those are few, all are tried."""
        tried = 0
        is_large = len(self._problem.space.pairs) > _MOST_PAIRS_FOR_SMALLER_SETS
        for size in range(1, len(conflict)):
            tried += math.comb(len(self._all), size)
            if tried > _MOST_SMALLER_SETS or is_large:
                break
            for others in combinations(self._all, size):
                if self._answer(others).status == Status.INFEASIBLE:
                    return list(others)
        return conflict

    def _answer(self, kept: Sequence[int]) -> RawResult:
        """Under these constraints alone. An answer to more of them answers these too."""
        wanted = frozenset(kept)
        for known, answer in self._answers.items():
            if known == wanted or (known > wanted and answer.grants is not None):
                return answer
        self._answers[wanted] = self._by_prices(kept) or self._by_solver(kept)
        return self._answers[wanted]

    def _by_prices(self, kept: Sequence[int]) -> RawResult | None:
        requirements = self._among(kept)
        if (shortfall := self._shortfall(kept)) is None:
            return None
        if shortfall.is_proven:
            return RawResult("lp", Status.INFEASIBLE, "the demand exceeds the supply")
        grants = np.rint(shortfall.grants) if self._problem.space.is_integral else shortfall.grants
        is_valid = self._model.is_valid(grants) and all(r.holds_for(grants) for r in requirements)
        is_all = len(requirements) == len(kept) and not self._model.additions.is_opaque
        return RawResult("lp", Status.FEASIBLE, "", grants) if is_valid and is_all else None

    def _by_solver(self, kept: Sequence[int], quotas_are_limits: bool = False) -> RawResult:
        model = self._whole_model
        if not (model.problem.size.variables <= MAX_VARIABLES and model.fits(self._deadline)):
            return RawResult(model.route, Status.UNKNOWN, "not run")
        if len(self._problem.space.pairs) == 0:
            return RawResult(model.route, Status.FEASIBLE, "not run", np.zeros(0))
        model.adapter  # noqa: B018 (which states the requirements)
        parts = [*model.stated, *self._native]
        wanted = set(kept)
        without = [part for k, part in enumerate(parts) if part is not None and k not in wanted]
        return model.any_answer(self._deadline, without, quotas_are_limits)

    @cached_property
    def _whole_model(self) -> WholeModel:
        """After a fast route it is CP-SAT's, which counts in whole numbers."""
        if (model := self._model).is_built and (
            model.additions.is_opaque or not self._problem.traits.has_only_quotas
        ):
            return model
        solver = "cpsat" if self._problem.space.is_integral else "highs"
        settings = replace(model.settings, solver=solver, solver_options=None)
        rules = self._problem.rules_alone()
        attempt = copy(model.attempt) if rules is self._problem else rules.attempt()
        other = WholeModel(rules, settings, self._deadline, attempt=attempt)
        other.additions = Additions(self._requirements)
        return other

    def _among(self, kept: Sequence[int]) -> list[Requirement]:
        return [self._requirements[k] for k in sorted(kept) if k < len(self._requirements)]

    def _shortfall(self, kept: Sequence[int]) -> Shortfall | None:
        if (key := frozenset(kept)) not in self._shortfalls:
            self._shortfalls[key] = least_shortfall(
                self._problem.space, self._among(kept), self._deadline
            )
        return self._shortfalls[key]

    def _in_words(self, conflict: list[int]) -> str:
        labels = [each.label for each in self._requirements] + [each.label for each in self._native]
        named = "; ".join(labels[k] for k in conflict[:_MOST_NAMED])
        if len(conflict) > _MOST_NAMED:
            named += f"; and {len(conflict) - _MOST_NAMED:,} more"
        shortfall = self._shortfall(conflict)
        requirements = self._among(conflict)
        these, them = (
            ("This constraint", "it") if len(conflict) == 1 else ("These constraints", "one")
        )
        if services := self._short_of_takers(conflict):
            return (
                "Each service must hand out its whole quota: its capacity, or its demand if less. "
                f"There are too few takers for {few(services)} under {these.lower()}: {named}. "
                "Lower the capacity there, or solve whole-list, where a capacity is only a limit."
            )
        is_demand = all((each.amounts >= 0).all() for each in requirements)
        if shortfall and shortfall.is_proven and is_demand and (shortfall.prices == 1).all():
            demand = sum(each.at_least for each in requirements)
            return (
                f"The constraints demand {demand:.12g} in all, and the capacities can supply at "
                f"most {shortfall.supply:.12g}: {named}."
            )
        rules = "the quotas" if self._problem.traits.has_only_quotas else "the model's own rules"
        return f"{these} cannot be met under {rules}: {named}. Loosen {them}."

    def _short_of_takers(self, conflict: list[int]) -> list[str]:
        """The services whose quotas are the cause, in that the conflict ends if they are limits."""
        problem = self._problem
        if not problem.traits.has_only_quotas or self._model.additions.reads_fairness:
            return []
        requirements = self._among(conflict)
        shortfall = least_shortfall(problem.space, requirements, self._deadline, are_limits=True)
        if shortfall is not None and shortfall.is_proven:
            return []
        if (grants := self._by_solver(conflict, quotas_are_limits=True).grants) is None:
            return []
        slots = problem.space.slots
        is_short = sum_by(slots.service, np.rint(grants), slots.n_services) < problem.space.quota
        if (shortfall := self._shortfall(conflict)) is not None and shortfall.is_proven:
            is_short |= shortfall.lacks_takers
        return sorted(set(slots.service_ids[is_short]))
